"""Adapters for other solvers. Each imports its solver only when it is used."""
