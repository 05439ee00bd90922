"""Power flow: cases, the problems posed on them, operating points, and their certificates."""
