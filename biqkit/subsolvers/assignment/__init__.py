"""Branch-and-bound for quadratic assignments, with the bound of Gilmore and Lawler."""
