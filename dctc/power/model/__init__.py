"""The problems that are posed on a grid, and the linear forms that they are made of."""
