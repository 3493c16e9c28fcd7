"""An exact search for models that share out a few items: clustering, packing, colouring.

Their relaxations are weak, since the rows of one cluster or bin say little about fractions. So
`exact/partitioning` restates such a model as a set partitioning, `patterns` lists all that each
block can hold, `prices` bounds the whole by linear programming, and `search` puts together the
patterns that this bound leaves (Baldacci, Christofides and Mingozzi, 2008).
"""
