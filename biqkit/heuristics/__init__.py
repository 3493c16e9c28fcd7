"""Private: rounding and local search."""
