"""Brings the tiny or huge references y of terms x ln(x / y) to the size of their x.

The path shortens ln(x / y) by only about one a step. With k y in the place of y, and x ln k moved
to the cone's bound, the cone is the same and the logarithm starts near zero.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds._presolve.model import Kind, Model, Point, Stage
from dds.sets._base import LogRatios

# References down to this size or up to its inverse, as they stand and beside their x, cost only a
# few steps. Those of a long distribution are small, but so are its x.
_HARMLESS = 1e-7
# Once some are lifted, none is left far from them.
_SMALL = 1e-3
# Keeps the multipliers of the references finite.
_LARGEST_FACTOR = 1e300


@dataclass(slots=True)
class Lifted:
    reduced: Model
    terms: LogRatios
    factors: Reals

    def restore(self, point: Point, kind: Kind) -> Point:
        return point._replace(y=self._mapped(point.y, self.factors))

    def reduce(self, point: Point) -> Point:
        return point._replace(y=self._mapped(point.y, 1.0 / self.factors))

    def _mapped(self, y: Reals, factors: Reals) -> Reals:
        return _row_map(self.terms, factors, len(y)).T @ y


def lift_references(model: Model) -> Stage | None:
    terms = _terms(model) if _has_extreme_data(model) else None
    if terms is None:
        return None
    linear = len(model.row_lower)
    b = np.concatenate([np.zeros(linear), model.b])
    A = sp.csr_array((model.data, model.indices, model.indptr), (len(b), len(model.c)))
    with np.errstate(all="ignore"):
        sizes, reach = _row_sizes(model, A, b), _reach(model, A, b)
        ratios = sizes[terms.numerators] / sizes[terms.denominators]
        totals = np.fmin(abs(A) @ np.ones(A.shape[1]) + np.abs(b), reach)[terms.denominators]
        oddness = np.where(totals > 0, np.maximum(totals, 1.0 / ratios), np.inf)
        # Only a constant is known to be huge, and only beside an x that cannot follow it.
        constants = np.where(np.diff(A.indptr) == 0, b, 0.0)[terms.denominators]
        cuts = np.maximum(reach[terms.numerators], 1.0) / constants
        is_huge = (constants > 0) & (cuts < _SMALL)
        ratios[is_huge] = oddness[is_huge] = cuts[is_huge]
        if not (oddness < _HARMLESS).any():
            return None
        wanted = oddness < _SMALL
        terms = LogRatios(*(part[wanted] for part in terms))
        factors = 2.0 ** np.round(np.log2(np.minimum(ratios[wanted], _LARGEST_FACTOR)))
        row_map = _row_map(terms, factors, len(b))
        A, b = sp.csr_array(row_map @ A), row_map @ b
    if not (np.isfinite(A.data).all() and np.isfinite(b).all()):
        return None
    A.sort_indices()
    indptr, indices = A.indptr.astype(np.int32), A.indices.astype(np.int32)
    lifted = replace(model, indptr=indptr, indices=indices, data=A.data, b=b[linear:])
    return Lifted(lifted, terms, factors)


def _has_extreme_data(model: Model) -> bool:
    """Every solve pays for this test."""
    if not any(part._is_cone for part in model.sets):
        return False
    entries = model.data[model.indptr[len(model.row_lower)] :]
    sizes = np.abs(np.concatenate([model.b, entries, model.upper]))
    is_tiny = np.count_nonzero(sizes) > np.count_nonzero(sizes >= _HARMLESS)
    return bool(is_tiny or sizes[: len(model.b)].max(initial=0.0) * _HARMLESS > 1.0)


def _terms(model: Model) -> LogRatios | None:
    found, first = [], len(model.row_lower)
    for part in model.sets:
        if (terms := part._log_ratios()) is not None:
            found.append([*(rows + first for rows in terms[:3]), terms.signs])
        first += part.rows
    return LogRatios(*map(np.concatenate, zip(*found, strict=True))) if found else None


def _row_sizes(model: Model, A: sp.csr_array, b: Reals) -> Reals:
    """The largest share that a row's offset has of the data, or an entry has of its column."""
    entries, column_peaks = np.abs(A.data), np.zeros(A.shape[1])
    np.maximum.at(column_peaks, A.indices, entries)
    data = np.abs(np.concatenate([b, model.lower, model.upper, model.row_lower, model.row_upper]))
    unit = min(data.max(where=data < np.inf, initial=0.0), 1.0) or 1.0
    # A bound on the variable may keep its term smaller still.
    limits = A.data * np.where(A.data > 0, model.upper[A.indices], model.lower[A.indices]) / unit
    shares = np.minimum(entries / column_peaks[A.indices], np.where(limits > 0, limits, np.inf))
    sizes = np.abs(b) / unit
    np.maximum.at(sizes, np.arange(len(b)).repeat(np.diff(A.indptr)), shares)
    return sizes


def _reach(model: Model, A: sp.csr_array, b: Reals) -> Reals:
    """About the largest value of each row, by the bounds and by linear rows that are budgets."""
    linear, upper = A[: len(model.row_lower)].tocoo(), model.upper.copy()
    for sign, sides in (1.0, model.row_upper), (-1.0, -model.row_lower):
        is_mixed = np.bincount(linear.row, sign * linear.data < 0, len(sides)) > 0
        budgets = np.where(is_mixed | (sides <= 0), np.inf, sides)
        np.minimum.at(upper, linear.col, budgets[linear.row] / np.abs(linear.data))
    terms = A.data * np.where(A.data > 0, upper[A.indices], model.lower[A.indices])
    return b + np.bincount(np.arange(len(b)).repeat(np.diff(A.indptr)), terms, len(b))


def _row_map(terms: LogRatios, factors: Reals, rows: int) -> sp.csr_array:
    diagonal, every = np.ones(rows), np.arange(rows)
    diagonal[terms.denominators] = factors
    values = np.concatenate([diagonal, -terms.signs * np.log(factors)])
    places = np.concatenate([every, terms.bounds]), np.concatenate([every, terms.numerators])
    return sp.csr_array((values, places), (rows, rows))
