"""Tuning values of the linear branch-and-cut. Only those with a note affect its correctness."""

# The LP relaxation

# A value within 1e-6 of an integer counts as integral. A row counts as violated from the same
# distance on.
TOLERANCE = 1e-6
# With at most 2 rows per free column, all rows join the LP at the start and stay.
FEW_ROWS_PER_COLUMN = 2
# A row leaves the LP when its multiplier has been zero for 30 solves.
MAX_IDLE_SOLVES = 30
# The LP is rebuilt when fewer than 70% of its columns are still free.
REBUILD_FREE_SHARE = 0.7
# A solve is abandoned after 100 iterations for each row and column.
MAX_ITERATIONS_PER_DIMENSION = 100
# HiGHS pauses after 50 million work units, so that limits are checked and other subsolvers run.
SIMPLEX_SLICE_WORK = 50_000_000
# The LU factors of a basis can fill in, up to the square of the number of fractional columns. That
# slows the iterations, so HiGHS also pauses after reading about 120 million entries of them.
SIMPLEX_SLICE_FILL = 120_000_000
# HiGHS does at least 20 iterations between two pauses.
MIN_SLICE_ITERATIONS = 20
# Values whose denominator divides 60 mostly come from sparse factors, so the estimate of the
# fill-in ignores them.
SMALL_DENOMINATORS = 60
# HiGHS's tolerances are absolute, so the costs are scaled to a largest absolute value of 1000.
MAX_SCALED_COST = 1000.0
# HiGHS's ratio test passes over a row once for each bound that it flips. On a row of more than
# 10,000 entries one iteration can take seconds, and cannot be interrupted.
LONG_ROW = 10_000
# Ratios within the dual tolerance share a pass. So after a long row has been added, the tolerance
# starts at 10 and falls with each run, down to its usual value of 1e-7.
DUAL_TOLERANCES = (10.0, 0.1, 1e-3, 1e-5, 1e-7)

# Propagation and probing

# The conflict graph takes a bit per pair of literals, so probing is skipped above 10,000 columns.
MAX_PROBED_COLUMNS = 10_000
# Probing stops after the equivalent of 100 passes over all rows.
PROBING_PASSES = 100
# Probing pauses after visiting 3 million entries.
PROBING_SLICE_VISITS = 3_000_000

# Rounds of cuts at the root

# There are at most 50 rounds.
MAX_CUT_ROUNDS = 50
# They stop when the last 3 rounds have closed less than 3% of the gap.
STALL_ROUNDS = 3
STALL_GAP_SHARE = 0.03
# All cuts are discarded if together they have closed less than 5% of the gap.
MIN_TOTAL_GAP_SHARE = 0.05
# A round adds at most 100 cuts.
MAX_CUTS_PER_ROUND = 100
# Of two cuts whose normals have a cosine above 0.9, only the better one is kept.
MAX_CUT_COSINE = 0.9
# A cover or rounding cut must cut off the LP solution by a Euclidean distance of at least 1e-4.
# Correctness: this must be positive, since `cuts/rounding.py` rejects a cut with unsafely large
# numbers by giving it the efficacy 0.
MIN_EFFICACY = 1e-4

# Separators

# A round tries at most 500 rows for cover cuts and single-row rounding cuts.
MAX_SOURCE_ROWS = 500
# A round tries at most 50 tableau rows for Gomory cuts.
MAX_GOMORY_CUTS = 50
# Dense cuts slow the simplex method, so a Gomory cut has at most 100 entries plus 10% of the
# columns.
GOMORY_LENGTH = 100
GOMORY_LENGTH_SHARE = 0.1
# The LP values of a clique's literals must exceed 1 by at least 0.02.
MIN_CLIQUE_VIOLATION = 0.02
# A round grows cliques from at most 300 fractional literals.
MAX_CLIQUE_SEEDS = 300
# In the order of lifting, an LP value within 1e-6 of 0 or 1 counts as 0 or 1.
LIFTING_TOLERANCE = 1e-6
# Tableau weights are rounded to multiples of 1/720720. That number is divisible by 1 to 16, so most
# small tableaus are represented exactly. It is doubled up to 14 times while int64 has room.
TABLEAU_DENOMINATOR = 720720
MAX_DENOMINATOR_DOUBLINGS = 14
# A rounding cut is scaled until its largest term spans about 2**12, times the widest range among
# its columns. Ranges count up to 2**16.
CUT_PRECISION = 2**12
MAX_COUNTED_RANGE = 2**16
# A right-hand side within 0.01 divisors of a multiple of the divisor gives a badly scaled cut,
# which is skipped.
MIN_FRACTIONALITY = 0.01
# At most 8 coefficients of a single row are tried as divisors.
MAX_DIVISORS = 8

# Branching and node selection

# A candidate's pseudocosts are trusted after 2 observations on each side.
RELIABILITY = 2
# Strong branching stops after 4 candidates in succession that do not beat the best score.
LOOKAHEAD = 4
# Strong branching spends at most 40 simplex iterations on a child.
STRONG_BRANCHING_ITERATIONS = 40
# Strong branching may solve 200 LPs, and one more for each explored node.
INITIAL_STRONG_BRANCHING_LPS = 200
# A one-hot row is a branching candidate if it has more than 3 columns, and at least 3 of them are
# positive in the LP solution.
MIN_ONE_HOT_SUPPORT = 3
# Plunging continues while the child's dual bound lies in the upper half of the gap.
PLUNGE_GAP_SHARE = 0.5
# Idle rows are removed from the LP every 16 nodes.
ROW_REMOVAL_PERIOD = 16
# Once the open nodes fill half of the memory limit, the search goes depth first, which adds few.
DEPTH_FIRST_MEMORY_SHARE = 0.5

# Primal heuristics

# Each heuristic may use 2.5% of the subsolver's work.
MIN_HEURISTIC_SHARE = 0.025
# It may use another 25% while there is no incumbent, and after a success. In the second case that
# bonus shrinks by a factor of 0.7 with each call.
SUCCESS_SHARE = 0.25
SUCCESS_DECAY = 0.7
# HiGHS's MIP solver is slow to start, so it begins with a charge of 30 million work units.
SUB_MIP_START_WORK = 30_000_000
# A sub-MIP cannot be paused, and with product columns it may take a second. Such a model's sub-MIPs
# therefore wait until the tree has done 0.4 seconds of work, unless there is no incumbent.
PRODUCT_SUB_MIP_DELAY = 400_000_000
# A step of a dive rounds one column, and one more for every 20 fractional columns.
FRACTIONALS_PER_ROUNDING = 20
# A sub-MIP may take 100 nodes. It counts as hard if it takes more than half of them.
SUB_MIP_MAX_NODES = 100
# HiGHS seldom checks for a request to stop, so a sub-MIP has at most 30,000 nonzeros.
SUB_MIP_MAX_ENTRIES = 30_000
# The first sub-MIP has 40 free columns. That number grows or shrinks by a factor of 1.3.
SUB_MIP_INITIAL_COLUMNS = 40
SUB_MIP_GROWTH = 1.3

# The proof log

# An array of the log is moved to disk in batches of 2**17 entries.
PROOF_BATCH_ENTRIES = 2**17

# Work, in units of about a nanosecond

# A run of HiGHS's simplex method costs 150,000, plus 250 for each row and column.
SIMPLEX_CALL_WORK = 150_000
SIMPLEX_DIMENSION_WORK = 250
# An iteration costs 6000, plus 25 for each of the first 1000 rows and a tenth of that for every row
# and column, 1.5 per nonzero, and 40 per entry of the longest row above `LONG_ROW`.
ITERATION_WORK = 6000
ITERATION_DIMENSION_WORK = 25
DENSE_ROWS = 1000
ITERATION_ENTRY_WORK = 1.5
LONG_ROW_ENTRY_WORK = 40
# A basis with an integral solution is mostly triangular, as in a network. The part of an iteration
# that grows with the size then costs only 0.15 as much.
INTEGRAL_BASIS_WORK_SHARE = 0.15
# Reading and certifying the result of a run costs 45,000.
CERTIFICATE_WORK = 45_000
# Propagation costs 5000 per call and 3 per visited entry. Probing also costs 3 per entry.
PROPAGATION_CALL_WORK = 5000
PROPAGATION_ENTRY_WORK = 3
PROBING_ENTRY_WORK = 3
# Tightening a row costs 20,000. An attempt at a cover cut or a rounding cut costs 25,000.
TIGHTENING_ROW_WORK = 20_000
COVER_CUT_WORK = 25_000
ROUNDING_CUT_WORK = 25_000
# Apart from the LPs, a node costs 70,000, and scoring its branching candidates 50,000.
NODE_WORK = 70_000
BRANCHING_WORK = 50_000
# A heuristic is charged 100,000 for a call, and a dive 50,000 for a step.
HEURISTIC_CALL_WORK = 100_000
DIVING_STEP_WORK = 50_000
# A sub-MIP costs 3 million, plus 10,000 per nonzero, plus 10 times the work of its simplex
# iterations.
SUB_MIP_CALL_WORK = 3_000_000
SUB_MIP_ENTRY_WORK = 10_000
SUB_MIP_ITERATION_FACTOR = 10
