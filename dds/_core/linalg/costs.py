"""What a factorization is predicted to cost, in nanoseconds of a typical core.

Costs come from counts and never from a clock, so the same problem always gets the same plan.
"""

from typing import Any

from dds._core.kernels.limits import available_memory
from dds._core.linalg.ordering import Graph, Ordering

# Fitted to timed solves: a factorization's costs for a flop, an entry and a column of its factor,
# and a solve's for an entry and a row.
BLAS_FLOP = 0.033
_FACTOR_ENTRY = 10.0
_FACTOR_COLUMN = 40.0
_SOLVE_ENTRY = 1.2
SOLVE_ROW = 10.0
SOLVES_PER_ITERATION = 6
# Over which a saving adds up.
ITERATIONS = 20
AMD_PER_EDGE = 60.0
_DISSECTION_PER_EDGE = 350.0
_DISSECTION_PER_NODE = 3000.0
# The share of the cost of fill that nested dissection may be hoped to save.
_DISSECTION_GAIN = 0.4
# And the share of that for each try at a cut.
_TRY_GAINS = 1.0, 0.1, 0.04, 0.02


def factor_cost(flops: Any, entries: Any, size: int) -> Any:
    return BLAS_FLOP * flops + _FACTOR_ENTRY * entries + _FACTOR_COLUMN * size


def solve_cost(entries: float, size: int) -> float:
    return _SOLVE_ENTRY * entries + SOLVE_ROW * size


def iteration_cost(flops: float, entries: float, size: int) -> float:
    return factor_cost(flops, entries, size) + SOLVES_PER_ITERATION * solve_cost(entries, size)


def fill_cost(graph: Graph, ordering: Ordering) -> float:
    """The part of an iteration's cost that a perfect ordering might save."""
    edges, size = graph.edges, graph.size
    without_fill = iteration_cost(edges**2 / max(size, 1), edges, size)
    return iteration_cost(ordering.flops, ordering.entries, size) - without_fill


def dissection_tries(graph: Graph, ordering: Ordering) -> int:
    """How often each cut is worth seeking; 0 if dissection would not pay."""
    if ordering.entries > 1e8 and 2 * ordering.entries > available_memory():
        return 0  # a quarter of this factor would still not fit
    gain = _DISSECTION_GAIN * ITERATIONS * fill_cost(graph, ordering)
    cost = _DISSECTION_PER_EDGE * graph.edges + _DISSECTION_PER_NODE * graph.size
    return sum(share * gain > cost for share in _TRY_GAINS)
