"""What an answer is worth: its accuracy, its status, and the certified bound."""
