"""Expressions in the variables of a model: single ones, arrays of them, and their text."""
