"""The proof file, and a checker that shares only the exact layer with the solver."""
