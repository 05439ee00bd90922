"""From a solver's answer to a checked result."""
