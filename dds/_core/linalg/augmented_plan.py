"""The order in which an LP's variables and rows are eliminated."""

from collections.abc import Callable
from typing import NamedTuple

from dds._core.barriers.block import Block
from dds._core.linalg import costs
from dds._core.linalg.augmented import AugmentedSystem, Elimination, Nodes
from dds._core.linalg.dissection.driver import dissected
from dds._core.linalg.ordering import Graph, Ordering, minimum_degree
from dds._core.scaling.scaled import ScaledProblem

# Eliminating a node of at most this many entries adds no more edges than it takes away.
_SPARSE = 3
# The normal equations take in all nodes of one side but those longer than this.
_LONG = 40
# They are tried first if they leave under this share of the nodes, which makes AMD quick, and
# never if they take more than this work for each entry of A.
_SMALL_SIDE = 0.22
_MOST_WORK = 15.0
# The share of the cost of fill that AMD may be hoped to save on a second graph.
_SECOND_GAIN = 0.05


class _Plan(NamedTuple):
    cost: float
    first: Elimination
    graph: Graph
    rest: Ordering


def augmented_system(
    problem: ScaledProblem, blocks: list[Block], checkpoint: Callable[[], None]
) -> AugmentedSystem:
    """`checkpoint` may raise to end the search."""
    nodes = Nodes(problem)

    def planned(first: Elimination, graph: Graph, rest: Ordering) -> _Plan:
        checkpoint()
        flops, entries = first.flops + rest.flops, first.entries + rest.entries
        return _Plan(costs.iteration_cost(flops, entries, nodes.count), first, graph, rest)

    def by_degree(first: Elimination) -> _Plan:
        graph = first.graph()
        return planned(first, graph, minimum_degree(graph))

    first, *others = _eliminations(nodes)
    best = by_degree(first)
    for other in others:
        gain = _SECOND_GAIN * costs.ITERATIONS * costs.fill_cost(best.graph, best.rest)
        if gain > costs.AMD_PER_EDGE * (other.work + nodes.count):
            best = min(best, by_degree(other), key=_cost)
    if tries := costs.dissection_tries(best.graph, best.rest):
        rest = dissected(best.graph, tries, checkpoint)
        best = min(best, planned(best.first, best.graph, rest), key=_cost)
    ordering = best.first.followed_by(best.rest)
    factor_cost = costs.factor_cost(ordering.flops, ordering.entries, nodes.count)
    solve_cost = costs.solve_cost(ordering.entries, nodes.count)
    return AugmentedSystem(nodes, blocks[0], ordering, factor_cost, solve_cost)


def _eliminations(nodes: Nodes) -> list[Elimination]:
    """The sparse nodes alone, and the smaller of the normal equations; the likelier first."""
    by_rows = nodes.count < 2 * nodes.problem.columns
    side = Elimination(nodes, *((_LONG, -1) if by_rows else (-1, _LONG)))
    sparse = Elimination(nodes, _SPARSE, _SPARSE)
    if side.work > _MOST_WORK * nodes.edges or (side.size, side.work) == (sparse.size, sparse.work):
        return [sparse]
    return [side, sparse] if side.size < _SMALL_SIDE * nodes.count else [sparse, side]


def _cost(plan: _Plan) -> float:
    return plan.cost
