"""How much a problem has changed since it was solved, which a warm start must make room for.

The old solution's residuals do not tell: presolve and the bounds' multipliers absorb much of it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dds._common.types import Reals
from dds._data.intervals import row_bounds
from dds._data.problem import Problem, layout_of


class Change(NamedTuple):
    """Of the entries of the part that has changed most, each relative and at most 1."""

    typical: float  # the mean, times the share that has changed at all
    rms: float


def change_between(old: Problem, new: Problem, x: Reals, y: Reals) -> Change:
    """`x` and `y` solve `old`, which has the shape of `new`."""
    typical = rms = 0.0
    with np.errstate(all="ignore"):
        for difference, size in _differences(old, new, x, y):
            if count := np.count_nonzero(size):
                ratios = np.fmin(np.abs(difference / size)[difference != 0], 1.0)
                typical = max(typical, float(ratios.sum()) * len(ratios) / count**2)
                rms = max(rms, math.sqrt(ratios @ ratios / count))
    return Change(typical, rms)


def _differences(old: Problem, new: Problem, x: Reals, y: Reals) -> Iterator[tuple[Reals, Reals]]:
    """Each with the size of its terms. A matrix is seen through the solution."""
    if new.c is not old.c:
        yield new.c - old.c, np.maximum(np.abs(old.c), np.abs(new.c))
    if new.P is not old.P:
        slopes = [0 * x if P is None else P @ x for P in (old.P, new.P)]
        sizes = [abs(P) @ np.abs(x) for P in (old.P, new.P) if P is not None]
        yield slopes[1] - slopes[0], np.max(sizes, axis=0)
    if new.domain is not old.domain:
        before, after = np.concatenate(row_bounds(old)), np.concatenate(row_bounds(new))
        size = np.maximum(np.abs(before), np.abs(after))
        yield np.where(before == after, 0.0, after - before), np.where(size < np.inf, size, 0.0)
    if new.A is not old.A or new.b is not old.b:
        moves, size = new.b - old.b, np.maximum(np.abs(old.b), np.abs(new.b))
        if new.A is not old.A:
            difference, entries = new.A - old.A, abs(new.A).maximum(abs(old.A))
            moves, size = moves + difference @ x, size + entries @ np.abs(x)
            yield y @ difference, np.abs(y) @ entries
        yield moves, np.where(_has_own_unit(new), 1.0, size)


def _has_own_unit(problem: Problem) -> np.ndarray:
    """By row. All those of a geometric program are logarithms."""
    is_gp = layout_of(problem).terms is not None
    flags = np.array([is_gp or part._has_units for part in problem.domain], dtype=bool)
    return flags.repeat([part.rows for part in problem.domain])
