"""What an iteration is predicted to cost for one semidefinite matrix, in nanoseconds."""

from dds._core.linalg.costs import iteration_cost

# Outside the Newton matrix, by powers of the order: n^3, n^2 and 1.
STEP = 0.9, 100.0, 3000.0
# To form a block of the Newton matrix: for an entry of its triangle, and for a column times n.
BLOCK = 10.0, 8.0
# To factor it and solve with it: for a flop, an entry and a column.
FACTOR = iteration_cost(1, 0, 0), iteration_cost(0, 1, 0), iteration_cost(0, 0, 1)
# Cliques take more iterations than the whole, and are degenerate: they must cost under this share.
WORTHWHILE = 0.6
# A smaller matrix, or one with a larger share of entries, is only split into connected parts.
LEAST_ORDER = 20
MOST_DENSITY = 0.7
# A second ordering is tried if the predicted solve takes this long for each node and edge.
SECOND_ORDERING = 20_000.0
