"""Quadratic shortest paths."""
