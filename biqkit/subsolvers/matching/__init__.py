"""Spin glasses on a plane or a torus, by perfect matchings."""
