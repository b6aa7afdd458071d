"""What an iteration is predicted to cost for one semidefinite matrix, in nanoseconds."""

from dds._core.linalg.costs import iteration_cost

# Outside the Newton matrix, by powers of the order: n^3, n^2 and 1.
STEP = 2.1, 240.0, 4000.0
# To form a block of the Newton matrix: for an entry of its triangle, and for a column times n.
BLOCK = 10.0, 8.0
# To factor it and solve with it: for a flop, an entry and a column.
FACTOR = iteration_cost(1, 0, 0), iteration_cost(0, 1, 0), iteration_cost(0, 0, 1)
# Cliques are degenerate, and their cost less certain: they must be under this share of the whole.
WORTHWHILE = 0.75
# A smaller matrix, or one with a larger share of entries, is only split into connected parts.
LEAST_ORDER = 20
MOST_DENSITY = 0.7
# These orderings are tried too if the solve is predicted to take so long for each node and edge.
SWEEP = 40_000.0
DISSECTION = 300_000.0
