"""Tuning values of presolve. They decide where it spends time, and never lose an optimum."""

# Removing vertices and splitting into blocks

# Presolve is skipped unless the time left allows 10 microseconds for each term.
SECONDS_PER_TERM = 1e-5
# A program of more than 200,000 terms is presolved only if it has at most 10 for each variable.
MAX_DENSE_TERMS = 200_000
MAX_TERMS_PER_VARIABLE = 10
# If each vertex is adjacent to over 20% of all, a matrix product first tests whether presolve can
# help at all. That is quicker than building adjacency lists.
DENSE_DEGREE_SHARE = 0.2
# Above 20,000 variables presolve takes seconds, so it runs only if 30% of them have a low degree.
HUGE_SIZE = 20_000
MIN_LOW_DEGREE_SHARE = 0.3
# The limits are checked whenever the number of queued vertices is a multiple of 256.
LIMIT_CHECK_INTERVAL = 256

# Roof duality

# If every component has a frustrated cycle, a flow fixes little unless the linear terms weigh at
# least half as much as the edges.
MIN_FIELD_RATIO = 0.5
# Frustrated cycles are first sought among a sample of up to 6 edges for each variable.
SAMPLED_EDGES = 6
# Above `HUGE_SIZE`, the components without such a cycle must also hold 5% of the variables.
MIN_UNFRUSTRATED_SHARE = 0.05

# Propagation and probing

# Integers with wide ranges can tighten each other's bounds in tiny steps. After the work of 20
# passes over all rows, only steps that fix a variable are still taken.
MAX_PROPAGATION_PASSES = 20
# Below 150 variables, the root node takes hardly longer than probing would.
MIN_PROBING_SIZE = 150
# Probing stops after visiting about 2 million nonzeros of the rows.
MAX_PROBING_VISITS = 2_000_000

# Symmetry

# The search for automorphisms stops after finding 800, or after 20,000 backtracking nodes.
MAX_AUTOMORPHISMS = 800
MAX_AUTOMORPHISM_NODES = 20_000
