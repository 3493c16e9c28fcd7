"""Variables that are functions of others, and a program as polynomials in the free ones."""
