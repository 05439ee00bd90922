"""The engines. Each folder is one, and `table.py` lists them."""
