"""Searches and bounds for unconstrained programs whose graph is large and sparse."""
