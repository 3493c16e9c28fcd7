"""Trusted: from multipliers to a proved bound, and to the variables that it fixes."""
