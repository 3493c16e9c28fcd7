"""The tuning values of the local search. None of them can make an answer wrong."""

# Work. A step is one entry of an array that a move reads or writes. It counts as 1.3 work units.
STEP_WORK = 1.3
# A call of the kernel costs 50 microseconds, and offering a point as much as 3 sweeps.
CALL_WORK = 50_000
OFFER_SWEEPS = 3
# A run pauses after about 2 milliseconds.
SLICE_STEPS = 2_000_000

# The length of runs
# The first run has 10 sweeps. Each round of three runs doubles that, and twice if
# all three have improved the record, up to about 3 seconds a run.
FIRST_SWEEPS = 10
GROWTH = 2
MAX_RUN_STEPS = 3_000_000_000
# After a round, up to 100 restarts of at least 50 sweeps take as long as one of its runs.
RESTART_SHARE = 1
RESTART_SWEEPS = 50
MAX_RESTARTS = 100
# The first heuristic has a work of 3 times the cube of the number of variables, but from 0.3 to
# 100 milliseconds. It has 5 times as much while there is no feasible point.
FIRST_WORK = 3
FIRST_WORK_RANGE = 300_000, 100_000_000
INFEASIBLE_FACTOR = 5
# The later runs start at a tenth of that.
LONG_START = 0.1
# A relaxation is rounded with a noise of up to 0.2, and annealed for 200 sweeps at the root and for
# 20 at other nodes, but for at most 20 milliseconds.
ROUNDING_NOISE = 0.2
ROOT_SWEEPS = 200
NODE_SWEEPS = 20
MAX_ROUNDING_STEPS = 20_000_000

# Temperatures
# The share of moves that worsen the point starts between 0.5% and 50%, or at 1% from a rounded
# relaxation, and ends at 0.05%. A loss of under 1% of the temperature does not count.
FIRST_RATES = 0.005, 0.5
ROUNDING_RATE = 0.01
LAST_RATE = 0.0005
MIN_LOSS = 0.01
# A run adjusts its temperature up to 100 times. A share that is 10% too high lowers it by 3%.
STAGES = 100
FEEDBACK = 0.3
# From 97% of the run on, each adjustment multiplies it by 0.3.
QUENCH_FROM = 0.97
QUENCHING = 0.3
# It stays between 10^-100 and 4 times the largest loss that is expected of a move.
MIN_TEMPERATURE = 1e-100
MAX_HEAT = 4
# Half of the runs start at 0.3 to 2 times a large coefficient, and cool for 70% of their length.
HOT_FACTORS = 0.3, 2.0
COOLING_SHARE = 0.7
# A lucky start is repeated with the probability 1/2, and forgotten with it after each failure.
REPEATS = 0.5
# After 30% of a run, it has left its starting point.
MELTING_SHARE = 0.3
# A move that loses more than 12 temperatures is too unlikely to be worth a random number.
MAX_LOSS = 12

# The weights of the hard rows
# After each sweep, a violated row's weight rises by 10%. The others fall by 5% if the point is
# feasible, and by 0.1% otherwise.
WEIGHT_RISE = 1.1
FEASIBLE_DECAY = 0.95
INFEASIBLE_DECAY = 0.999
# A weight stays below 1,000 times its first value, and above 10^-12 of that maximum.
MAX_WEIGHT_GROWTH = 1e3
MIN_WEIGHT = 1e-12

# Ejection chains
# A repair compares up to 16 variables of the row, among at most 500 that it reads.
REPAIR_SAMPLE = 16
REPAIR_SCAN = 500
# A chain gives up after a random number of repairs, up to 200, that leave no fewer rows violated.
MAX_SETBACKS = 200
# Each chain multiplies the rows' weights by a random factor between 1/10 and 10.
WEIGHT_SPREAD = 10.0
# Half of the chains ignore the violations that a repair causes, and so go on as they have begun.
FEARLESS_CHAINS = 0.5

# A product of more than 32 literals keeps its auxiliary variable.
MAX_DEGREE = 32

# Tabu search runs on up to 1,000 variables, and locks a column for up to 10 further moves.
MAX_TABU_SIZE = 1000
MAX_TENURE = 10

# A hint is completed with 20 microseconds of work for each term, but at most 50 milliseconds. The
# first run takes a twentieth of that.
HINT_WORK_PER_TERM = 20_000
MAX_HINT_WORK = 50_000_000
HINT_RUNS = 20
