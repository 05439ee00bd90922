"""MATPOWER's cases, from files, by name or from arrays."""
