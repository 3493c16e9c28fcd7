"""How the semidefinite tree and the other methods share the cores."""
