"""From a program's solution to factors and multipliers, and the values that they give."""
