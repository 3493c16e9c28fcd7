"""Exact reductions before the search. All of this is trusted: a fault could lose an optimum."""
