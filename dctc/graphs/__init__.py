"""Graphs: their files, the problems posed on them, and rounded cuts."""
