"""The engine that writes X = U Uᴴ with few columns. docs/low-rank.md has the method."""
