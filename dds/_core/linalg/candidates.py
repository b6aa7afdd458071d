"""Ways to lay out the reduced Newton system, each with its predicted cost per iteration."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dds._common.types import Ints, Reals
from dds._core.linalg.costs import (
    BLAS_FLOP,
    SOLVE_ROW,
    SOLVES_PER_ITERATION,
    factor_cost,
    solve_cost,
)
from dds._core.linalg.reduced import Terms, Treatment

# What a solve takes for a row of each update in product form.
_UPDATE_ROW = 2.5
# Shorter terms are never worth special treatment, and only far longer ones a row of their own.
_LONG_TERM = 16
_KEPT_TERM = 4 * _LONG_TERM
# Updates in product form cost the square of their number.
_MOST_OUTSIDE = 500
# BLAS needs this many terms, none much shorter than the others, to beat scattering them.
_LEAST_PANEL = 8
_PANEL_SHARE = 0.2
# An infinite weight, stood in for by a large one, costs refinement steps.
_INEXACT_PENALTY = 1.5
# Kept rows cost more of them, since their weights may not rise as theta falls.
_KEPT_PENALTY = 2.5
# With this many entries of dense blocks for each one of any term, the terms are ordered, and not
# their sum.
_WIDE_CLIQUES = 20
# Plain integers: NumPy compares with these much faster than with the enumeration.
_ASSEMBLED, _PANEL, _KEPT, _OUTSIDE, _CLIQUE, _COVERED = map(int, Treatment)


class Candidate:
    """A form and a treatment of its terms. Costs take the flops and entries of a factor."""

    def __init__(self, terms: Terms, treatment: Ints) -> None:
        self.terms, self.treatment = terms, treatment
        counts, sums, squares, longest = terms.tally(treatment)
        self.kept, self.outside = counts[_KEPT], counts[_OUTSIDE]
        self.penalty = _INEXACT_PENALTY if terms.has_infinite_weights else 1.0
        if self.kept:
            self.penalty = _KEPT_PENALTY
        self._term_entries = sum(sums)
        self.has_wide_cliques = counts[_CLIQUE] > 1 and squares[_CLIQUE] > _WIDE_CLIQUES * (
            sums[_CLIQUE] + sums[_ASSEMBLED] + sums[_PANEL] + sums[_KEPT]
        )
        self._assembly = 0.5 * squares[_ASSEMBLED] + 3 * sums[_ASSEMBLED]
        self._assembly += BLAS_FLOP * counts[_PANEL] * longest[_PANEL] ** 2

        inside = (_ASSEMBLED, _PANEL, _CLIQUE)
        widest = max(longest[kind] for kind in inside)
        self.entries = 0.5 * min(sum(squares[kind] for kind in inside), terms.size**2)
        if self.entries > 3 * self._term_entries:
            self.entries = min(self.entries, max(terms.sampled_entries(treatment), 0.5 * widest**2))
        self.entries += sums[_KEPT]
        flops = _least_flops(widest, self.entries, terms.size + self.kept)
        self.estimate = self.cost(float(flops), self.entries)

    @property
    def form(self) -> str:
        if self.kept:
            return "quasi-definite"
        return "rows" if self.terms.by_rows else "columns"

    def factor_cost(self, flops: float, entries: float) -> float:
        size = self.terms.size
        updates = self.outside * (0.5 * entries + size * (SOLVE_ROW + self.outside / 4))
        return factor_cost(flops, entries, size + self.kept) + self._assembly + updates

    def solve_cost(self, entries: float) -> float:
        size = self.terms.size + self.kept
        updates = _UPDATE_ROW * self.outside * size
        return solve_cost(entries, size) + updates + 2 * self._term_entries

    def cost(self, flops: float, entries: float) -> float:
        solves = SOLVES_PER_ITERATION * self.solve_cost(entries)
        return self.penalty * (self.factor_cost(flops, entries) + solves)


def _least_flops(longest: Any, entries: Any, size: int) -> Any:
    """Of a factor with no fill, from its longest term or from its mean column."""
    return np.maximum(longest**3 / 3, entries**2 / max(size, 1))


def candidates_of(terms: Terms, linear_rows: int, whole: bool) -> Iterator[Candidate]:
    """All terms summed; then, unless the matrix must be `whole`, the long ones left out or kept."""
    lengths, plain = terms.lengths(), terms.plain_treatment()
    long_terms = np.flatnonzero((lengths >= _LONG_TERM) & (plain == _ASSEMBLED))
    long_terms = long_terms[np.argsort(-lengths[long_terms], kind="stable")]
    yield Candidate(terms, _with_panel(terms, plain, long_terms, lengths))
    if whole:
        return

    if outside := _count_outside(lengths[long_terms].astype(np.float64), terms.size):
        treatment = plain.copy()
        treatment[long_terms[:outside]] = _OUTSIDE
        yield Candidate(terms, _with_panel(terms, treatment, long_terms[outside:], lengths))

    treatment = plain.copy()
    treatment[long_terms[lengths[long_terms] > _KEPT_TERM]] = _KEPT
    if not terms.by_rows:
        treatment[:linear_rows][lengths[:linear_rows] > 1] = _KEPT
    if (treatment == _KEPT).any():
        yield Candidate(terms, treatment)


def rotated_candidates(terms: Terms, linear_rows: int) -> Iterator[Candidate]:
    """The definite plans, without the panel, which is a sum."""
    for each in candidates_of(terms, linear_rows, False):
        if not each.kept:
            each.treatment[each.treatment == _PANEL] = _ASSEMBLED
            yield Candidate(terms, each.treatment)


def _count_outside(lengths: Reals, size: int) -> int:
    """How many of the longest terms to keep out of the factor; `lengths` descend."""
    if not len(lengths) or lengths[0] ** 2 < 10 * size:
        return 0
    squares = np.append(np.cumsum(lengths[::-1] ** 2)[::-1], 0.0)[: _MOST_OUTSIDE + 1]
    longest = np.append(lengths, 0.0)[: _MOST_OUTSIDE + 1]
    counts = np.arange(len(squares))
    # Overlapping terms fill in: three times their entries is a middling guess.
    entries = 1.5 * np.minimum(squares, size * size)
    inside = 0.5 * squares + factor_cost(_least_flops(longest, entries, size), entries, 0)
    outside = counts * size * (SOLVE_ROW + _UPDATE_ROW * SOLVES_PER_ITERATION + counts / 4)
    return int(np.argmin(inside + outside))


def _with_panel(terms: Terms, treatment: Ints, long_terms: Any, lengths: Ints) -> Ints:
    """Hand the longest terms to BLAS, if they crowd into few enough columns."""
    if len(long_terms) < _LEAST_PANEL:
        return treatment
    long_terms = long_terms[
        lengths[long_terms] >= _PANEL_SHARE * lengths[long_terms[_LEAST_PANEL - 1]]
    ]
    marked = treatment.copy()
    marked[long_terms] = _PANEL
    columns = terms.panel_columns(marked)
    squares = float(np.square(lengths[long_terms], dtype=np.float64).sum())
    panel_cost = columns * columns * (BLAS_FLOP * len(long_terms) + 1) + columns * len(long_terms)
    return marked if panel_cost < 0.5 * squares and squares > 2 * columns * columns else treatment
