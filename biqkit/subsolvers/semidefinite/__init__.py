"""Branch-and-bound on semidefinite bounds."""
