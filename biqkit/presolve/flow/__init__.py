"""Roof duality: a bound and fixed variables for an unconstrained program, from one flow."""
