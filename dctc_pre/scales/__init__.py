"""How large a problem's unknowns are, in a way that follows any change of units."""
