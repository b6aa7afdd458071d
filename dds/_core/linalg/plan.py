"""The choice of form, ordering and factorization, for the reduced Newton system."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from dds._common.budget import Allowance
from dds._core.barriers.block import Block
from dds._core.linalg.candidates import Candidate, candidates_of, rotated_candidates
from dds._core.linalg.costs import (
    AMD_PER_EDGE,
    ITERATIONS,
    SOLVE_ROW,
    SOLVES_PER_ITERATION,
    dissection_tries,
)
from dds._core.linalg.dissection.driver import dissected
from dds._core.linalg.factor import Factor, SignedFactor, UserFactor
from dds._core.linalg.ordering import (
    Graph,
    Ordering,
    minimum_degree,
    minimum_degree_of_cliques,
    natural_order,
)
from dds._core.linalg.reduced import ReducedSystem, RotatedFactor, Terms, cliques_of, pattern_of
from dds._core.linalg.system import NewtonSystem
from dds._core.scaling.scaled import ScaledProblem

# With so few variables, any plan is quicker than choosing one.
_TINY = 40
# An estimate is a lower bound: its gain must be this many times the cost of finding out.
_ORDERING_ODDS = 5
# A quasi-definite matrix fills about this many times more than its counts show.
_KEPT_FILL = 4
# The larger form is not even built unless the other costs this many times its solves alone.
_LARGER_FORM_ODDS = 2.5
# Nanoseconds for a rotation to update one entry of a factor.
_ROTATED_ENTRY = 1.0


def choose_system(
    problem: ScaledProblem,
    blocks: list[Block],
    linear_solver: Any,
    avoid: str | None,
    checkpoint: Callable[[], None],
) -> NewtonSystem:
    """The cheapest plan, of another form than `avoid` if one fits. `checkpoint` may raise."""
    whole = linear_solver is not None
    if problem.columns <= _TINY and not (problem.equalities or avoid or whole):
        terms = Terms(problem, blocks, False)
        treatment = terms.plain_treatment()
        graph = pattern_of(terms, treatment)
        ordering = natural_order(graph)
        costs = ordering.flops, 2 * ordering.entries
        return ReducedSystem(terms, treatment, SignedFactor(graph, ordering), "columns", *costs)

    def of_form(by_rows: bool) -> list[Candidate]:
        return list(candidates_of(Terms(problem, blocks, by_rows), problem.linear_rows, whole))

    search = _Search(checkpoint)
    first, *others = _forms(problem, blocks)
    pool = of_form(first)
    larger = max(problem.columns, problem.rows - problem.columns)
    enough = _LARGER_FORM_ODDS * SOLVES_PER_ITERATION * (2 * problem.entries + SOLVE_ROW * larger)
    if others and (avoid or min(each.estimate for each in pool) > enough):
        pool += of_form(others.pop())
    try:
        search.analyse([each for each in pool if each.form != avoid] or pool)
    except MemoryError:
        if not (avoided := [each for each in pool if each.form == avoid]):
            raise
        search.analyse(avoided)
    if others and search.cost > enough:
        search.analyse(of_form(others.pop()))
    return search.system(linear_solver)


def accurate_system(
    problem: ScaledProblem, blocks: list[Block], allowance: Allowance, steps: int
) -> NewtonSystem | None:
    """A plan that adds no term to another, if so many `steps` with it are affordable."""
    if problem.is_coupled or any(block.is_dense for block in blocks):
        return None  # neither P nor a congruence can be taken apart
    pool = [
        candidate
        for by_rows in _forms(problem, blocks)
        for candidate in rotated_candidates(Terms(problem, blocks, by_rows), problem.linear_rows)
        if allowance.affords(steps * candidate.estimate)
    ]
    search = _Search(lambda: None)
    try:
        search.analyse(pool)
        return search.rotated_system(allowance, steps) if pool else None
    except MemoryError:
        return None


def _forms(problem: ScaledProblem, blocks: list[Block]) -> list[bool]:
    """The values of `by_rows` that P and the blocks allow, the smaller system's first."""
    if problem.curvature_entries or not all(block.has_inverse for block in blocks):
        return [False]
    return [True, False] if problem.rows < 2 * problem.columns else [False, True]


def _by_degree(candidate: Candidate, graph: Graph) -> Ordering:
    if not candidate.has_wide_cliques:
        return minimum_degree(graph)
    return minimum_degree_of_cliques(graph.size, *cliques_of(candidate.terms, candidate.treatment))


class _Search:
    """Orders candidates while that may still pay, and keeps the cheapest."""

    def __init__(self, checkpoint: Callable[[], None]) -> None:
        self._checkpoint = checkpoint
        self._best: tuple[Candidate, Graph, Ordering] | None = None
        self.cost = float("inf")

    def analyse(self, pool: Iterable[Candidate]) -> None:
        for each in sorted(pool, key=lambda each: each.estimate * (_KEPT_FILL if each.kept else 1)):
            if self._may_pay(each):
                self._try(each, None, partial(_by_degree, each))

    def system(self, linear_solver: Any) -> NewtonSystem:
        assert self._best is not None
        if tries := dissection_tries(*self._best[1:]):
            self._try(*self._best[:2], lambda graph: dissected(graph, tries, self._checkpoint))
        self._checkpoint()
        best, graph, ordering = self._best
        factor: Factor
        if linear_solver is None:
            factor = SignedFactor(graph, ordering)
        else:
            factor = UserFactor(graph, ordering, linear_solver)
        costs = (
            best.factor_cost(ordering.flops, ordering.entries),
            best.solve_cost(ordering.entries),
        )
        return ReducedSystem(best.terms, best.treatment, factor, best.form, *costs)

    def rotated_system(self, allowance: Allowance, steps: int) -> NewtonSystem | None:
        assert self._best is not None
        if not allowance.affords(steps * self.cost):
            return None
        best, graph, ordering = self._best
        factor = RotatedFactor(graph, ordering, best.terms, best.treatment)
        cost = best.factor_cost(0.0, ordering.entries) + _ROTATED_ENTRY * factor.updates
        if not allowance.affords(steps * cost):
            return None
        solving = best.solve_cost(ordering.entries)
        return ReducedSystem(best.terms, best.treatment, factor, best.form, cost, solving)

    def _may_pay(self, candidate: Candidate) -> bool:
        if self._best is None:
            return True
        leader, graph, _ = self._best
        # Unless it is far sparser, it takes at least a fair part of the leader's flops.
        if candidate.kept and leader.penalty == 1 and candidate.entries >= graph.edges / _KEPT_FILL:
            return False
        gain = ITERATIONS * (self.cost - candidate.estimate)
        return gain > _ORDERING_ODDS * AMD_PER_EDGE * candidate.entries

    def _try(
        self, candidate: Candidate, graph: Graph | None, order: Callable[[Graph], Ordering]
    ) -> None:
        self._checkpoint()
        try:
            graph = graph or pattern_of(
                candidate.terms, candidate.treatment, int(candidate.entries)
            )
            ordering = order(graph)
        except MemoryError:
            if self._best is None:
                raise
            return
        cost = candidate.cost(ordering.flops, ordering.entries)
        if cost < self.cost:
            self.cost, self._best = cost, (candidate, graph, ordering)
