"""Searches that run beside the semidefinite tree, and how they share its time."""
