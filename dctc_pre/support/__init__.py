"""Errors, files, arrays and memory. Nothing here knows what a semidefinite program is."""
