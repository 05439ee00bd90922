"""The last digits of an answer of low rank, by Newton's method on its factors."""
