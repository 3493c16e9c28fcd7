"""Bounds on a subproblem. The engines only propose multipliers; `certificate` proves a bound."""
