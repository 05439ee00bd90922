"""A dispatch that can be run, and a proof of how near to optimal it is."""
