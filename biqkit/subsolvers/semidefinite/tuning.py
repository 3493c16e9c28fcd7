"""Tuning values of the semidefinite tree and its workers. None affects correctness.

Work is deterministic time, in units of about a nanosecond.
"""

# Which open nodes get a certified bound

# An open node can inherit its parent's bound, so only every third level certifies its own.
CERTIFIED_LEVEL_INTERVAL = 3
# A subtree needs none if its gap is under 2 times the fall since its last certified bound.
CLOSES_SOON_RATIO = 2
# From 351 variables, a run may end after few nodes, so the first levels all certify theirs.
MIN_LARGE_SIZE = 351

# Processing a node

# A node is bounded again if fixing removes at least 10% of its variables.
BOUND_AGAIN_SHARE = 0.1
# A relaxation is rounded directly if all its cosines with x_0 exceed 0.9 in absolute value.
NEARLY_INTEGRAL_COSINE = 0.9
# After 24 open nodes without a better solution, the built-in heuristics round only every 4th.
HOPEFUL_ROUNDINGS = 24
ROUNDING_PERIOD = 4

# Enumeration

# A node that is 4 variables below the size limit is enumerated without solving its relaxation.
DIRECT_ENUMERATION_MARGIN = 4
# Checking rows slows enumeration, so they lower its size limit by up to 5 variables.
CONSTRAINED_SIZE_REDUCTION = 5
# The kernel returns after at most 8192 blocks of 1024 points, so that the tree can pause.
ENUMERATED_BLOCKS_PER_CALL = 2**13
# A block counts 500 work, and 2 more for each point that a condition has to look at.
ENUMERATED_BLOCK_WORK = 500
FILTERED_POINT_WORK = 2
# A call of the kernel counts 50 microseconds of work.
ENUMERATION_CALL_WORK = 50_000

# Branching on a pair, by weights whose exponents were tuned on counted work

# Pairs are compared among the 400 variables with the largest weights.
MAX_PAIR_CANDIDATES = 400
# A variable's weight has three factors. The first is its diagonal multiplier to the power 0.72.
DIAGONAL_POWER = 0.72
# The second is its load, the sum of the multipliers of its cuts, to the power 0.47.
CUT_LOAD_POWER = 0.47
# The third is the sum of its squared cosines with the candidates, to the power 0.54.
CORRELATION_POWER = 0.54
# Every load is raised by 5% of the mean load, so that a variable in no cut still counts.
BASE_LOAD_SHARE = 0.05
# The weight of an auxiliary variable is multiplied by 0.001.
AUXILIARY_WEIGHT_FACTOR = 1e-3

# Branching on a one-hot row

# The literals with a value of at most 0.05 in the relaxation share one child.
UNLIKELY_LITERAL_VALUE = 0.05
# A row's score is divided by its uncertainty, to which 0.05 is added to keep it positive.
BASE_UNCERTAINTY = 0.05

# The tree's forecast for the scheduler

# A root's bound falls fast and then levels off. So until the root is finished, the tree is assumed
# to need at least 100 times its work so far.
ROOT_FORECAST_FACTOR = 100
# An estimate below the cutoff forecasts an immediate end, until the work has grown 4 times.
CLOSING_PATIENCE = 4

# The memory for open nodes

# The search goes depth first once the warm starts fill half of the memory budget.
DIVING_MEMORY_SHARE = 0.5
# When they exceed the budget, warm starts are dropped until they fill 75% of it.
MEMORY_SHARE_AFTER_DROPPING = 0.75

# Decomposing a node into pieces

# A node with fewer than 60 variables is not worth decomposing.
MIN_DECOMPOSED_SIZE = 60
# A graph with more than 6 products per variable hardly ever falls apart.
MAX_PRODUCTS_PER_VARIABLE = 6
# Decomposing pays only if no piece has more than 70 variables.
MAX_PIECE_SIZE = 70
# A piece is searched in slices of 0.5 milliseconds of work, each charged as much again.
PIECE_SLICE_WORK = 500_000

# The forecast of the tree's size

# Dives begin after 12 nodes. Their nodes number at most 4 times the square root of all nodes.
NODES_BEFORE_DIVES = 12
DIVED_NODES_FACTOR = 4
# A dive ends after 30 levels, since the bound does not improve meanwhile.
MAX_DIVE_LENGTH = 30
# Gaps within a factor of 1.05 form a class, which keeps its latest 16 samples.
GAP_CLASS_RATIO = 1.05
SAMPLES_PER_CLASS = 16
# A forecast needs 8 samples. It is worked out for 64 gaps, each from the nearest 1/12 of all
# samples, but from at least 5.
MIN_SAMPLES = 8
GAP_GRID_POINTS = 64
NEIGHBOURHOODS = 12
MIN_NEIGHBOURS = 5
# It is renewed after 15% of the work done or of the work left, but not within 0.2 seconds of work.
REFRESH_SHARE = 0.15
MIN_REFRESH_WORK = 200_000_000

# Threads

# Beyond 7 threads beside the calling one, more would only wait for the interpreter's lock.
MAX_THREADS = 7
# A thread or a worker reads the incumbent, and checks for a request to stop, every 20 milliseconds.
SUBTREE_SLICE_WORK = 20_000_000
# While the threads have all open nodes, the calling one waits up to 5 milliseconds at a time. That
# counts as 2 milliseconds of work, so that other subsolvers get turns.
IDLE_SECONDS = 0.005
IDLE_WORK = 2_000_000

# Worker processes

# They start after 1.5 seconds at the earliest, and not if each busy core has under 8 seconds of
# work left. A shorter run would not repay their start.
START_WORKERS_AFTER_SECONDS = 1.5
MIN_POOL_WORK = 8_000_000_000
# Threads that kept 90% of the cores busy in the last 0.75 seconds need no processes.
BUSY_SHARE = 0.9
POOL_CHECK_SECONDS = 0.75
# In one order, a worker searches a subtree for 0.5 seconds, and then returns its open nodes.
ORDER_SECONDS = 0.5
# While there are too few nodes for all workers, an order lasts 1/20 of that time.
SHORT_ORDER_SHARE = 1 / 20
# Above 250 workers, orders grow longer in proportion, so that the dispatcher keeps up.
MAX_WORKERS_AT_FULL_RATE = 250
# Each worker has 2 orders outstanding, so that none waits for the dispatcher.
ORDERS_PER_WORKER = 2
# After an order comes back without an outcome, 4 more orders carry the subproblem and the job.
PAYLOAD_RESENDS = 4
# After 10 more failures in a row than there are outstanding orders, the workers are given up.
MAX_CONSECUTIVE_FAILURES = 10
# A slice waits at most 0.02 seconds for an outcome.
OUTCOME_WAIT_SECONDS = 0.02
# A cluster's workers are counted every 2 seconds.
WORKER_COUNT_SECONDS = 2
# The scheduler charges the tree 1/4 of one worker's work, so that it gets turns to dispatch nodes.
CHARGED_WORK_SHARE = 1 / 4
# A worker caches the last 8 subproblems that it was sent.
CACHED_SUBPROBLEMS = 8

# Timeouts

# A worker checks every 0.2 seconds whether its parent process is alive.
PARENT_CHECK_SECONDS = 0.2
# A shutdown waits at most 0.2 seconds for the thread that sends orders.
FEEDER_JOIN_SECONDS = 0.2
# Connecting to a Dask scheduler may take 10 seconds.
CLUSTER_CONNECT_SECONDS = 10
# Closing that connection may take 2 seconds.
CLUSTER_CLOSE_SECONDS = 2
