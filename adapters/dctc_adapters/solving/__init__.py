"""From a problem to a settled status: the choice of an engine, and `solve` itself."""
