"""Orderings, symbolic factorization and clique trees, on patterns alone."""
