"""The typical sizes of a solution, by which a slack is compared with a multiplier."""

from typing import NamedTuple

import numpy as np

from dds._api.derivatives.core import scaling_of
from dds._common.types import Reals
from dds._data.problem import Problem
from dds._presolve.model import Model
from dds.sets import RotatedSecondOrder

# A solution this far below the size of the data is taken for zero, and sets no unit.
_LEAST_SIZE = 1e-3
# The ratio of a cone's sides from which they need units of their own.
_LOPSIDED = 1e3
# A side is no mere residual if its product with its multiplier is so many times the gap.
_CLEAR = 100.0


class Units(NamedTuple):
    columns: Reals  # of x
    rows: Reals  # of Ax + b
    objective: float  # of one product of a row with its multiplier


def units_of(problem: Problem, x: Reals, y: Reals, gap: float) -> Units:
    """The solver's own scaling, moved to the mean sizes of `x` and `y`.

    The rows of a lopsided cone, and their variables, take their units from the solution.
    """
    row_factor, column_factor = scaling_of(_with_linear_rows(problem))
    own = lopsided_sizes(problem, x, y, gap)
    entries, reach = abs(problem.A[own > 0]).tocoo(), np.zeros(len(x))
    np.maximum.at(reach, entries.col, entries.data / own[own > 0][entries.row])
    is_own = reach > 0
    size = max(_mean((x / column_factor)[~is_own]), _LEAST_SIZE)
    columns, rows = size * column_factor, _for_empty_rows(problem, size / row_factor)
    if own.any():
        columns[is_own] = np.maximum(1 / reach[is_own], np.abs(x[is_own]))
        rows = np.where(own > 0, own, np.maximum(rows, abs(problem.A) @ (columns * is_own)))
    slope = np.abs(problem.c)
    if problem.P is not None:
        slope = slope + abs(problem.P) @ columns
    forces = np.where(np.diff(problem.A.indptr) > 0, y * rows, 0.0)
    objective = max(_mean(forces), _mean(slope * columns)) if slope.any() else 1.0
    return Units(columns, rows, objective)


def lopsided_sizes(problem: Problem, x: Reals, y: Reals, gap: float) -> Reals:
    """The sizes of the rows of tight rotated cones whose sides are far apart; zero elsewhere."""
    z, sizes, first = problem.A @ x + problem.b, np.zeros(len(y)), 0
    heads, dims = [], []
    for part in problem.domain:
        if isinstance(part, RotatedSecondOrder):
            heads.append(first + part._member_starts()[:-1])
            dims.append(part.dims)
        first += part.rows
    if not heads:
        return sizes
    head, dim = np.concatenate(heads), np.concatenate(dims)
    starts = np.cumsum(dim) - dim
    rows = np.arange(dim.sum()) + (head - starts).repeat(dim)
    u, v, products = z[head], z[head + 1], (z * y)[rows]
    # The multiplier of the larger side may be lost in rounding, so that of the smaller one counts.
    work = -products[starts + (v < u)]
    is_tight = -np.add.reduceat(products, starts) < work / 2
    is_clear = is_tight & (work > _CLEAR * gap) & (np.minimum(u, v) > 0)
    is_lopsided = is_clear & (np.maximum(u, v) > _LOPSIDED * np.minimum(u, v))
    sizes[rows] = np.sqrt(np.abs(u * v)).repeat(dim)
    sizes[head], sizes[head + 1] = u, v
    sizes[rows] *= is_lopsided.repeat(dim)
    return sizes


def _mean(values: Reals) -> float:
    return float(np.abs(values).sum()) / max(len(values), 1)


def _with_linear_rows(problem: Problem) -> Model:
    """A curved row becomes an equation, so that it has a factor of its own."""
    sides = [part._bounds() or (np.zeros(part.rows),) * 2 for part in problem.domain]
    lower, upper = np.concatenate([np.zeros((2, 0)), *sides], axis=1) - problem.b
    A, free = problem.A, np.full(len(problem.c), np.inf)
    rows = A.indptr, A.indices, A.data, lower, upper, np.zeros(0), ()
    P = -problem.P if problem.maximize and problem.P is not None else problem.P
    return Model(problem.c, 0.0, -free, free, *rows, P=P)


def _for_empty_rows(problem: Problem, rows: Reals) -> Reals:
    """Scaling says nothing of a constant row, which takes the mean unit of its member's others."""
    is_empty, first = np.diff(problem.A.indptr) == 0, 0
    for part in problem.domain if is_empty.any() else ():
        own = slice(first, first := first + part.rows)
        if is_empty[own].any():
            starts = np.unique(part._member_starts())
            sums = np.add.reduceat(rows[own] * ~is_empty[own], starts[:-1])
            counts = np.add.reduceat(1.0 * ~is_empty[own], starts[:-1])
            means = (sums / np.maximum(counts, 1)).repeat(np.diff(starts))
            rows[own] = np.where(is_empty[own] & (means > 0), means, rows[own])
    return rows
