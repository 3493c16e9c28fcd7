"""Rounding and local search that several problem families share."""
