"""The engine for dense blocks with very many rows. docs/first-order.md has the method."""
