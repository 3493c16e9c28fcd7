"""Tuning values of the portfolio. None affects correctness. `scheduler.py` has its own.

Work is deterministic time, in units of about a nanosecond.
"""

# The subsolvers' accounts of work

# The semidefinite tree cannot pause while it sets up its root, which takes 1500 work per term.
TREE_SET_UP_WORK_PER_TERM = 1500
# With more than 8 rows, its first bound also needs a dense factorisation, which cannot pause for
# other subsolvers. That takes a fiftieth of the cube of the size, counted up to 6,000 variables.
FEW_ROWS = 8
CUBES_PER_WORK = 50
MAX_FACTORED_SIZE = 6000
# A work unit of the semidefinite tree takes about 0.65 times as long as that of other subsolvers.
TREE_TIME_PER_WORK = 0.65
# A heuristic that runs beside the search is charged 0.1 seconds, so short runs never start it. The
# first heuristic serves until then.
IMPROVEMENT_DELAY = 100_000_000

# Forecasts of the remaining work

# A subsolver that has no bound yet is assumed to need 100 times its work so far.
WORK_FACTOR_WITHOUT_BOUND = 100
# A bound that has stopped falling is assumed to close the narrowest gap in 8 doublings of work.
STALLED_DOUBLINGS = 8
# A tree's bound falls irregularly, so its mean fall over two doublings also counts, weighted 0.7.
EARLIER_FALL_WEIGHT = 0.7
# Slow progress raises a subsolver's own guess to at most 16 times the total work that it predicts.
MAX_GUESS_CORRECTION = 16

# Threads

# Threads start once some member has done 0.1 seconds of work, since most runs have ended by then.
THREADS_AFTER_WORK = 100_000_000
# Beside a semidefinite tree that has branched, a member needs 0.6 of that tree's share to get a
# thread. It loses the thread with under 0.3 of the share of that tree, or of a waiting member.
THREAD_STARTING_SHARE = 0.6
THREAD_KEEPING_SHARE = 0.3
# A thread reads the snapshot, and checks for a request to stop, after 20 milliseconds of work.
THREAD_SLICE_WORK = 20_000_000

# Presolve

# Persistency or delinearisation is applied only if it removes at least 5% of the variables.
MIN_REMOVED_SHARE = 0.05

# Limits

# Checking the gap limit takes a pass over the blocks, so it waits one more turn per 200 blocks.
BLOCKS_PER_GAP_CHECK_DELAY = 200
# After a limit, blocks are wound up, the largest first, until 0.1 seconds have passed.
WIND_UP_SECONDS = 0.1

# Progress reports

# Reports are at first 0.02 seconds apart, and the interval grows with the elapsed time.
FIRST_REPORT_INTERVAL = 0.02
# The interval stops growing at 0.1 seconds.
MAX_REPORT_INTERVAL = 0.1
# Reporting may use at most 1/30 of the run time, which can lengthen the interval further.
REPORT_COST_RATIO = 30
# When the history of progress has 4000 entries, every second one is dropped.
MAX_HISTORY = 4000

# Checkpoints

# The first checkpoint is due after at most 1 second, so that a failure to write shows early.
FIRST_CHECKPOINT_SECONDS = 1.0
# A checkpoint keeps at most 32 MB of warm starts, so that writing is quick.
MAX_WARM_START_BYTES = 2**25
