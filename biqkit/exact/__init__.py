"""Trusted: a model in integers, its form in +-1 variables, and its exact reductions.

The solver and the proof checker share this layer, so every proof rests on it.
"""
