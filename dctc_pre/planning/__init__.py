"""Choosing the ordering, the bags and the formulation by predicted cost."""
