"""Tuning values of the colouring search. None affects correctness.

Work is deterministic time, in units of about a nanosecond.
"""

# The race between two vertex orders

# The plain search gives way to the race after 0.8 seconds of work.
RESTART_AFTER_WORK = 8e8
# A racer solves its subproblems in 16 passes. With more, the first pass is a poorer sample.
PASSES = 16

# The search

# After 20 sets that reach the cutoff only with rounded weights, the exact search takes over.
MAX_FALSE_IMPROVEMENTS = 20
# The kernel returns after 10 milliseconds of work, so that the search can pause.
KERNEL_CALL_WORK = 10_000_000
# Each clique of the order by cliques is the largest of 12 randomised greedy ones.
GREEDY_CLIQUE_TRIES = 12
# The greedy choice of a clique's next vertex raises each degree by a random share of up to 15%.
GREEDY_CLIQUE_NOISE = 0.15

# Counted work

# Setting up a search counts 4000 work for each vertex.
SET_UP_VERTEX_WORK = 4000
# A step, which is covering one vertex with a clique, counts 18 work.
STEP_WORK = 18
# Each forced choice in `conflicts` reads all cliques, and counts one step per 128 words.
WORDS_PER_STEP = 128
# Building one vertex's neighbourhood in a sparse graph counts 8000 work.
NEIGHBOURHOOD_WORK = 8000
