"""The ways to pose a problem on a clique tree as a conic program, each with its inverse."""
