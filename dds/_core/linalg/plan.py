"""The choice of form, treatment of dense terms, ordering and factorization, by predicted cost.

Costs are in nanoseconds of a typical core. They are computed from counts, never read off a clock,
so the same problem always gets the same plan.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dds._core.barriers.block import Block
from dds._core.linalg.cholmod import Session
from dds._core.linalg.factor import Factor, SimplicialFactor, SupernodalFactor, UserFactor
from dds._core.linalg.normal import NormalEquations
from dds._core.linalg.pattern import Ordering, Pattern
from dds._core.linalg.terms import Terms, Treatment
from dds._core.scaled import ScaledProblem
from dds._types import Ints, Reals

# With so few variables, any plan is quicker than choosing one.
_TINY = 40
_ITERATIONS = 20
_SOLVES_PER_ITERATION = 6
_BLAS_FLOP = 0.033
_SCALAR_FLOP = 0.5
_AMD_PER_ENTRY = 60.0
_METIS_PER_ENTRY = 400.0
_METIS_PER_ROW = 5000.0
# Shorter terms are never worth special treatment.
_LONG_TERM = 16
_MOST_OUTSIDE = 500
_MOST_PRODUCT_WORK = 1e9
# An infinite weight, stood in for by a large one, costs refinement steps.
_INEXACT_PENALTY = 1.5


class Plan(NamedTuple):
    normal: NormalEquations
    form: str
    factor_cost: float
    solve_cost: float


@dataclass
class _Candidate:
    terms: Terms
    treatment: Ints
    penalty: float

    def __post_init__(self) -> None:
        lengths = self.terms.lengths().astype(np.float64)
        kinds = np.bincount(self.treatment, minlength=len(Treatment))
        inside = lengths[(self.treatment <= Treatment.PANEL) | (self.treatment == Treatment.CLIQUE)]
        assembled = lengths[self.treatment == Treatment.ASSEMBLED]
        size = self.terms.size
        self.kept = int(kinds[Treatment.KEPT])
        self.outside = int(kinds[Treatment.OUTSIDE])
        self.term_entries = float(lengths.sum())
        self.assembly = float(assembled @ (0.5 * assembled + 3)) + _BLAS_FLOP * float(
            kinds[Treatment.PANEL] * lengths[self.treatment == Treatment.PANEL].max(initial=0) ** 2
        )
        longest = float(inside.max(initial=0))
        self.entries = min(0.5 * float(inside @ inside), 0.5 * size * size)
        if self.entries > 3 * self.term_entries:
            sampled = self.terms.sampled_entries(self.treatment)
            self.entries = min(self.entries, max(sampled, 0.5 * longest**2))
        self.entries += float(lengths[self.treatment == Treatment.KEPT].sum())
        least_flops = _least_flops(longest, self.entries, size + self.kept)
        self.estimate = self.cost(float(least_flops), self.entries)

    def is_supernodal(self, flops: float, entries: float) -> bool:
        size = self.terms.size
        return not self.kept and _supernodal(flops, entries, size) < _simplicial(flops, entries)

    def factor_cost(self, flops: float, entries: float) -> float:
        size = self.terms.size
        sparse = (
            _supernodal(flops, entries, size)
            if self.is_supernodal(flops, entries)
            else _simplicial(flops, entries)
        )
        return sparse + self.assembly + self.outside * (0.5 * entries + size * (10 + self.outside / 4))

    def solve_cost(self, flops: float, entries: float) -> float:
        per_entry = 1.0 if self.is_supernodal(flops, entries) else 1.6
        per_row = 10 + 2.5 * self.outside
        return per_entry * entries + per_row * (self.terms.size + self.kept) + 2 * self.term_entries

    def cost(self, flops: float, entries: float) -> float:
        solves = _SOLVES_PER_ITERATION * self.solve_cost(flops, entries)
        return self.penalty * (self.factor_cost(flops, entries) + solves)


def _simplicial(flops: float, entries: float) -> float:
    return _SCALAR_FLOP * flops + 8 * entries


def _supernodal(flops: float, entries: float, size: int) -> float:
    return _BLAS_FLOP * flops + 12 * entries + 250 * size


def _least_flops(longest: Any, entries: Any, size: int) -> Any:
    """Of a factor with no fill, from its longest term or from its mean column."""
    return np.maximum(longest**3 / 3, entries**2 / max(size, 1))


def choose_plan(
    problem: ScaledProblem,
    blocks: list[Block],
    linear_solver: Any,
    avoid: str | None,
    checkpoint: Callable[[], None],
) -> Plan:
    """The cheapest plan whose form is not `avoid`. `checkpoint` may raise to end the search."""
    session = Session()
    if problem.columns <= _TINY and not problem.equalities and avoid is None and not linear_solver:
        terms = Terms(problem, blocks, False)
        ordering = Ordering(Pattern(session, terms, terms.plain_treatment()), "natural")
        normal = NormalEquations(ordering.pattern, SimplicialFactor(ordering))
        return Plan(normal, "columns", ordering.flops, 2 * ordering.factor_entries)

    candidates = list(_candidates(problem, blocks, definite_only=linear_solver is not None))
    candidates = [each for each in candidates if _form(each) != avoid] or candidates
    if forced := os.environ.get("FORM"):
        candidates = [each for each in candidates if _form(each) == forced] or candidates
    return _best_plan(session, candidates, linear_solver, checkpoint)


def accurate_plan(problem: ScaledProblem, blocks: list[Block]) -> Plan | None:
    """A plan that adds no stiff term to a soft one, if that is affordable.

    A sum of terms forgets those below rounding. In product form each keeps its own scale.
    """
    candidates = []
    for terms, _ in _forms(problem, blocks):
        treatment = terms.plain_treatment()
        stiff = (treatment == Treatment.ASSEMBLED) & (terms.lengths() > 1)
        if not terms.by_rows:
            stiff[problem.linear_rows : terms.base] = False
        treatment[stiff] = Treatment.OUTSIDE
        if 0 < int(stiff.sum()) ** 2 * max(terms.size, 10) <= _MOST_PRODUCT_WORK:
            candidates.append(_Candidate(terms, treatment, 1.0))
    return _best_plan(Session(), candidates, None, lambda: None) if candidates else None


def _best_plan(
    session: Session,
    candidates: list[_Candidate],
    linear_solver: Any,
    checkpoint: Callable[[], None],
) -> Plan:
    best, ordering = _cheapest(session, candidates, checkpoint)
    ordering = _try_nested_dissection(best, ordering)
    checkpoint()
    flops, entries = ordering.flops, ordering.factor_entries
    factor: Factor
    if linear_solver is not None:
        factor = UserFactor(ordering, linear_solver)
    elif best.is_supernodal(flops, entries):
        factor = SupernodalFactor(ordering)
    else:
        factor = SimplicialFactor(ordering)
    if os.environ.get("PLAN"):
        print("   plan", _form(best), type(factor).__name__, "size", factor.size, "out", best.outside,
              f"flops {flops:.2e} lnz {entries:.2e} asm {best.assembly:.2e}",
              f"factor {best.factor_cost(flops, entries):.2e} solve {best.solve_cost(flops, entries):.2e}")
    return Plan(
        NormalEquations(ordering.pattern, factor),
        _form(best),
        best.factor_cost(flops, entries),
        best.solve_cost(flops, entries),
    )


def _form(candidate: _Candidate) -> str:
    if candidate.kept:
        return "quasi-definite"
    return "rows" if candidate.terms.by_rows else "columns"


def _cheapest(
    session: Session, candidates: list[_Candidate], checkpoint: Callable[[], None]
) -> tuple[_Candidate, Ordering]:
    """Order the candidates by promise, and analyse each while that may still pay."""
    definite = min((each.estimate for each in candidates if not each.kept), default=0.0)

    def promise(each: _Candidate) -> float:
        # A quasi-definite matrix fills far more than its counts show.
        return max(each.estimate, min(4 * each.estimate, 1.01 * definite) if each.kept else 0.0)

    best: tuple[float, _Candidate, Ordering] | None = None
    for each in sorted(candidates, key=promise):
        if best is not None:
            cost, leader, found = best
            gain = _ITERATIONS * (cost - each.estimate)
            no_better_pattern = each.entries > 0.25 * found.pattern.entries and (
                each.kept and not leader.outside and leader.penalty == 1
            )
            if gain < 5 * _AMD_PER_ENTRY * each.entries or no_better_pattern:
                continue
        checkpoint()
        try:
            ordering = Ordering(Pattern(session, each.terms, each.treatment), "amd")
        except MemoryError:
            if best is None:
                raise
            continue
        cost = each.cost(ordering.flops, ordering.factor_entries)
        if os.environ.get("PLAN"):
            print("   tried", _form(each), "size", ordering.pattern.size, "out", each.outside,
                  f"entries {ordering.pattern.entries:.2e} flops {ordering.flops:.2e} estimate {each.estimate:.2e} cost {cost:.2e}")
        if best is None or cost < best[0]:
            best = cost, each, ordering
    assert best is not None
    return best[1], best[2]


def _try_nested_dissection(candidate: _Candidate, ordering: Ordering) -> Ordering:
    pattern = ordering.pattern
    cost = candidate.cost(ordering.flops, ordering.factor_entries)
    fill_cost = cost - candidate.cost(pattern.entries**2 / max(pattern.size, 1), pattern.entries)
    price = _METIS_PER_ENTRY * pattern.entries + _METIS_PER_ROW * pattern.size
    if 0.4 * _ITERATIONS * fill_cost < price:
        return ordering
    try:
        other = Ordering(pattern, "metis")
    except MemoryError:
        return ordering
    if os.environ.get("PLAN"):
        print(f"   metis flops {other.flops:.2e} price {price:.2e}")
    return other if candidate.cost(other.flops, other.factor_entries) < cost else ordering


def _forms(problem: ScaledProblem, blocks: list[Block]) -> Iterator[tuple[Terms, float]]:
    """The terms of each form that the blocks allow, with its penalty."""
    yield Terms(problem, blocks, False), _INEXACT_PENALTY if problem.equalities else 1.0
    if all(block.has_inverse for block in blocks):
        terms = Terms(problem, blocks, True)
        has_free_variables = terms.base > sum(block.rows for block in blocks)
        yield terms, _INEXACT_PENALTY if has_free_variables else 1.0


def _candidates(
    problem: ScaledProblem, blocks: list[Block], definite_only: bool
) -> Iterator[_Candidate]:
    for terms, penalty in _forms(problem, blocks):
        lengths = terms.lengths()
        plain = terms.plain_treatment()
        long_terms = np.flatnonzero((lengths >= _LONG_TERM) & (plain == Treatment.ASSEMBLED))
        long_terms = long_terms[np.argsort(-lengths[long_terms], kind="stable")]
        yield _Candidate(terms, _with_panel(terms, plain, long_terms, lengths), penalty)
        if definite_only:
            continue

        outside = _count_outside(lengths[long_terms].astype(np.float64), terms.size)
        if outside:
            treatment = plain.copy()
            treatment[long_terms[:outside]] = Treatment.OUTSIDE
            yield _Candidate(
                terms, _with_panel(terms, treatment, long_terms[outside:], lengths), penalty
            )

        kept = np.zeros(len(plain), bool)
        kept[long_terms[lengths[long_terms] > 4 * _LONG_TERM]] = True
        if not terms.by_rows:
            kept[: problem.linear_rows] = lengths[: problem.linear_rows] > 1
        if kept.any():
            treatment = plain.copy()
            treatment[kept] = Treatment.KEPT
            yield _Candidate(terms, treatment, _INEXACT_PENALTY)


def _count_outside(lengths: Reals, size: int) -> int:
    """How many of the longest terms to keep out of the factor; `lengths` descend."""
    if not len(lengths):
        return 0
    squares = np.append(np.cumsum(lengths[::-1] ** 2)[::-1], 0.0)[: _MOST_OUTSIDE + 1]
    longest = np.append(lengths, 0.0)[: _MOST_OUTSIDE + 1]
    counts = np.arange(len(squares))
    entries = 0.5 * np.minimum(squares, size * size)
    # Overlapping terms fill in: three times the entries is a middling guess.
    inside = 0.5 * squares + _supernodal(_least_flops(longest, 3 * entries, size), 3 * entries, 0)
    outside = counts * size * (10 + 2.5 * _SOLVES_PER_ITERATION + counts / 4)
    return int(np.argmin(inside + outside))


def _with_panel(terms: Terms, treatment: Ints, long_terms: Any, lengths: Ints) -> Ints:
    """Hand the longest terms to BLAS, if they crowd into few enough columns."""
    if len(long_terms) < 8:
        return treatment
    long_terms = long_terms[lengths[long_terms] >= 0.2 * lengths[long_terms[7]]]
    marked = treatment.copy()
    marked[long_terms] = Treatment.PANEL
    columns = terms.panel_columns(marked)
    squares = float(np.square(lengths[long_terms], dtype=np.float64).sum())
    panel_cost = columns * columns * (_BLAS_FLOP * len(long_terms) + 1) + columns * len(long_terms)
    return marked if panel_cost < 0.5 * squares and squares > 2 * columns * columns else treatment
