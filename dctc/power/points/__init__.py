"""Operating points: recovering one from a relaxation, checking it, and saving it."""
