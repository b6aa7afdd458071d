"""The choice of form, ordering and factorization, by the costs that candidates.py predicts."""

from collections.abc import Callable, Iterable
from typing import Any

from dds._core.barriers.block import Block
from dds._core.kernels.limits import available_memory
from dds._core.linalg.candidates import (
    SOLVE_ROW,
    SOLVES_PER_ITERATION,
    Candidate,
    candidates_of,
    product_candidates,
)
from dds._core.linalg.cholmod import Session
from dds._core.linalg.factor import Factor, SimplicialFactor, SupernodalFactor, UserFactor
from dds._core.linalg.normal import NormalEquations
from dds._core.linalg.pattern import Ordering, Pattern
from dds._core.linalg.reduced import ReducedSystem
from dds._core.linalg.system import NewtonSystem
from dds._core.linalg.terms import Terms
from dds._core.scaling.scaled import ScaledProblem

# With so few variables, any plan is quicker than choosing one.
_TINY = 40
# Over which a saving adds up, and the nanoseconds that orderings take.
_ITERATIONS = 20
_AMD_PER_ENTRY = 60.0
_METIS_PER_ENTRY = 400.0
_METIS_PER_ROW = 5000.0
# The share of the cost of fill that nested dissection may be hoped to save.
_METIS_GAIN = 0.4
# An estimate is a lower bound: its gain must be this many times the cost of finding out.
_ORDERING_ODDS = 5
# A quasi-definite matrix fills about this many times more than its counts show.
_KEPT_FILL = 4
# A factor with this many flops for each entry needs BLAS.
_DENSE_FACTOR = 100
# The larger form is not even built unless the other costs this many times its solves alone.
_LARGER_FORM_ODDS = 2.5


def choose_system(
    problem: ScaledProblem,
    blocks: list[Block],
    linear_solver: Any,
    avoid: str | None,
    checkpoint: Callable[[], None],
) -> NewtonSystem:
    """The cheapest plan whose form is not `avoid`. `checkpoint` may raise to end the search."""
    whole = linear_solver is not None
    if problem.columns <= _TINY and not (problem.equalities or avoid or whole):
        terms = Terms(problem, blocks, False)
        ordering = Ordering(Pattern(Session(), terms, terms.plain_treatment()), "natural")
        normal = NormalEquations(ordering.pattern, SimplicialFactor(ordering))
        costs = ordering.flops, 2 * ordering.factor_entries
        return ReducedSystem(problem, blocks, normal, "columns", *costs)

    def of_form(by_rows: bool) -> list[Candidate]:
        return list(candidates_of(Terms(problem, blocks, by_rows), problem.linear_rows, whole))

    search = _Search(checkpoint)
    first, *others = _forms(problem, blocks)
    pool = of_form(first)
    larger = max(problem.columns, problem.rows - problem.columns)
    enough = _LARGER_FORM_ODDS * SOLVES_PER_ITERATION * (2 * problem.entries + SOLVE_ROW * larger)
    if others and (avoid or min(each.estimate for each in pool) > enough):
        pool += of_form(others.pop())
    search.analyse([each for each in pool if each.form != avoid] or pool)
    if others and search.cost > enough:
        search.analyse(of_form(others.pop()))
    return search.system(problem, blocks, linear_solver)


def accurate_system(problem: ScaledProblem, blocks: list[Block]) -> NewtonSystem | None:
    """A plan that adds no stiff term to a soft one, if that is affordable.

    A sum of terms forgets those below rounding. In product form each keeps its own scale.
    """
    pool = [
        candidate
        for by_rows in _forms(problem, blocks)
        for candidate in product_candidates(Terms(problem, blocks, by_rows), problem.linear_rows)
    ]
    if not pool:
        return None
    search = _Search(lambda: None)
    search.analyse(pool)
    return search.system(problem, blocks, None)


def _forms(problem: ScaledProblem, blocks: list[Block]) -> list[bool]:
    """The values of `by_rows` that the blocks allow, the smaller system's first."""
    if not all(block.has_inverse for block in blocks):
        return [False]
    return [True, False] if problem.rows < 2 * problem.columns else [False, True]


class _Search:
    """Orders candidates while that may still pay, and keeps the cheapest."""

    def __init__(self, checkpoint: Callable[[], None]) -> None:
        self._session = Session()
        self._checkpoint = checkpoint
        self._best: tuple[Candidate, Ordering] | None = None
        self.cost = float("inf")

    def analyse(self, pool: Iterable[Candidate]) -> None:
        for each in sorted(pool, key=lambda each: each.estimate * (_KEPT_FILL if each.kept else 1)):
            if self._may_pay(each):
                self._try(each, None, "amd")

    def system(
        self, problem: ScaledProblem, blocks: list[Block], linear_solver: Any
    ) -> NewtonSystem:
        assert self._best is not None
        if _dissection_may_pay(*self._best):
            self._try(self._best[0], self._best[1].pattern, "metis")
        self._checkpoint()
        best, ordering = self._best
        size = ordering.flops, ordering.factor_entries
        factor: Factor
        if linear_solver is not None:
            factor = UserFactor(ordering, linear_solver)
        elif best.is_supernodal(*size):
            factor = SupernodalFactor(ordering)
        else:
            factor = SimplicialFactor(ordering)
        normal = NormalEquations(ordering.pattern, factor)
        costs = best.factor_cost(*size), best.solve_cost(*size)
        return ReducedSystem(problem, blocks, normal, best.form, *costs)

    def _may_pay(self, candidate: Candidate) -> bool:
        if self._best is None:
            return True
        leader, ordering = self._best
        if candidate.kept:
            # It takes at least a fair part of the leader's flops, and without BLAS.
            sparser = candidate.entries < ordering.pattern.entries / _KEPT_FILL
            if not sparser and (
                leader.penalty == 1 or ordering.flops > _DENSE_FACTOR * ordering.factor_entries
            ):
                return False
        gain = _ITERATIONS * (self.cost - candidate.estimate)
        return gain > _ORDERING_ODDS * _AMD_PER_ENTRY * candidate.entries

    def _try(self, candidate: Candidate, pattern: Pattern | None, method: str) -> None:
        self._checkpoint()
        try:
            pattern = pattern or Pattern(
                self._session, candidate.terms, candidate.treatment, candidate.entries
            )
            ordering = Ordering(pattern, method)
        except MemoryError:
            if self._best is None:
                raise
            return
        cost = candidate.cost(ordering.flops, ordering.factor_entries)
        if cost < self.cost:
            self.cost, self._best = cost, (candidate, ordering)


def _dissection_may_pay(candidate: Candidate, ordering: Ordering) -> bool:
    if ordering.factor_entries > 1e8 and 2 * ordering.factor_entries > available_memory():
        return False  # a quarter of this factor would still not fit
    entries, size = ordering.pattern.entries, ordering.pattern.size
    fill_cost = candidate.cost(ordering.flops, ordering.factor_entries) - candidate.cost(
        entries**2 / max(size, 1), entries
    )
    return (
        _METIS_GAIN * _ITERATIONS * fill_cost > _METIS_PER_ENTRY * entries + _METIS_PER_ROW * size
    )
