"""A perfect matching of least weight in a sparse graph, by the method of Edmonds (1965).

All is in int64, so the result is exact. Every change can be logged and undone, which lets a
branch-and-bound go on from its parent's matching.
"""
