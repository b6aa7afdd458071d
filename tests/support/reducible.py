"""Random models that are rich in every reduction, and checks of points on a model."""

from dataclasses import replace

import clarabel
import numpy as np
from scipy import sparse

import dds
from dds._presolve.model import Kind, Model, Point

INF = np.inf


def model_of(c, A, row_lower, row_upper, lower=0.0, upper=INF):
    A = sparse.csr_array(np.reshape(A, (-1, len(c))), dtype=float)
    m, n = A.shape
    ends = [
        np.full(k, v, float)
        for k, v in zip((n, n, m, m), (lower, upper, row_lower, row_upper), strict=True)
    ]
    indptr, indices = A.indptr.astype(np.int32), A.indices.astype(np.int32)
    return Model(
        np.array(c, float), 0.0, *ends[:2], indptr, indices, A.data, *ends[2:], np.empty(0), ()
    )


def matrix_of(model):
    shape = len(model.indptr) - 1, len(model.c)
    return sparse.csr_array((model.data, model.indices, model.indptr), shape=shape)


def problem_of(model):
    sides = model.row_lower, model.row_upper, model.lower, model.upper
    return dds.lp(model.c, matrix_of(model), *sides, constant=model.constant)


def reducible(seed, size=12):
    """A sparse LP on small numbers. Most have a solution; some are infeasible or unbounded."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, size + 1, 2)
    A = rng.choice([-3, -2, -1, -1, 1, 1, 2, 0.7], (m, n))
    A *= rng.random((m, n)) < rng.uniform(2, 5) / max(m, n)
    for _ in range(rng.integers(size // 2)):
        A = _with_related_row(rng, A) if rng.random() < 0.5 else _with_related_row(rng, A.T).T
    x = rng.integers(-2, 4, A.shape[1]).astype(float)
    lower, upper, z = _around(rng, x, [0.05, 0.5, 0.1, 0.2, 0.15])
    row_lower, row_upper, y = _around(rng, np.round(A @ x, 9), [0.4, 0.25, 0.25, 0.1, 0])
    c = np.round(-A.T @ y - z, 9)
    twist = rng.random()
    if twist < 0.25:
        shift = rng.integers(-3, 4, len(y)) * (rng.random(len(y)) < 3 / len(y))
        row_lower, row_upper = row_lower + shift, row_upper + shift
    elif twist < 0.5:
        c += rng.integers(-3, 4, len(c))
    elif twist < 0.6:
        c *= rng.random(len(c)) < 0.3
    return model_of(c, A, row_lower, row_upper, lower, upper)


def windows(seed, kind=Kind.SOLUTION, size=500, width=25):
    """Bounds on the sums over a sliding window, each row in its own units."""
    rng = np.random.default_rng(seed)
    A = np.triu(np.tril(np.ones((size - width, size)), width - 1))
    middle = A @ rng.random(size)
    row_lower, row_upper, _ = _around(rng, middle, [0.1, 0.3, 0.3, 0.3, 0])
    c, lower, upper = rng.normal(size=size), 0.0, 1.0
    if kind is Kind.FARKAS:
        row_upper[100], row_lower[103], row_upper[103] = middle[100], middle[100] + 3.5, INF
    if kind is Kind.RAY:
        lower, upper = -INF, INF
    units = rng.choice([0.3, 1, 7], len(A))
    return model_of(c, A * units[:, None], row_lower * units, row_upper * units, lower, upper)


def _with_related_row(rng, A):
    """Append a multiple of a row, a sum of two, or a row of one or two entries."""
    first, second = A[rng.integers(len(A), size=2)]
    unit = np.eye(A.shape[1])[rng.integers(A.shape[1], size=2)]
    choices = [first, first + second, first + unit[0], unit[0], unit[0] - 2 * unit[1]]
    return np.vstack([A, rng.choice([-2, -1, 1, 3]) * np.round(choices[rng.integers(5)], 9)])


def _around(rng, point, odds):
    """Intervals that hold `point` (fixed, lower, upper, both, free), and a normal there."""
    kind = rng.choice(5, len(point), p=odds)
    below, above = rng.choice([0, 0, 1, 4], (2, len(point))) * (kind != 0)
    lower = np.where(np.isin(kind, [2, 4]), -INF, point - below)
    upper = np.where(np.isin(kind, [1, 4]), INF, point + above)
    up, down = rng.integers(3, size=(2, len(point)))
    return lower, upper, up * (upper == point) - 1.0 * down * (lower == point)


def in_other_units(model, rows, columns, costs=1.0):
    """The model with its rows times `rows`, and in the variables x / `columns`."""
    return replace(
        model,
        c=costs * model.c * columns,
        lower=model.lower / columns,
        upper=model.upper / columns,
        data=model.data * np.repeat(rows, np.diff(model.indptr)) * columns[model.indices],
        row_lower=model.row_lower * rows,
        row_upper=model.row_upper * rows,
    )


def solved_by_peer(model):
    """An interior point of a linear model from Clarabel, and its kind (None if it failed)."""
    m, n = len(model.row_lower), len(model.c)
    A = (
        sparse.vstack([matrix_of(model), sparse.eye_array(n)]).tocsr()
        if n
        else sparse.csr_array((m, 0))
    )
    lower, upper = np.r_[model.row_lower, model.lower], np.r_[model.row_upper, model.upper]
    equal = np.flatnonzero(lower == upper)
    above, below = (np.flatnonzero(np.isfinite(end) & (lower < upper)) for end in (upper, lower))
    rows = np.r_[equal, above, below]
    signs = np.r_[np.ones(len(equal) + len(above)), -np.ones(len(below))]
    if m == n == 0:
        return Point(np.empty(0), np.empty(0), np.empty(0)), Kind.SOLUTION
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
    answer = clarabel.DefaultSolver(
        sparse.csc_array((n, n)),
        model.c,
        sparse.csc_array(A[rows].multiply(signs[:, None])),
        np.r_[upper[equal], upper[above], -lower[below]],
        [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(rows) - len(equal))],
        settings,
    ).solve()
    y = np.bincount(rows, signs * answer.z, m + n).astype(float)
    kinds = {"Solved": Kind.SOLUTION, "PrimalInfeasible": Kind.FARKAS, "DualInfeasible": Kind.RAY}
    return Point(np.array(answer.x, float), y[:m], y[m:]), kinds.get(str(answer.status))


def violation(model, x, is_ray=False):
    values = np.r_[matrix_of(model) @ x, x]
    lower, upper = np.r_[model.row_lower, model.lower], np.r_[model.row_upper, model.upper]
    if is_ray:
        lower, upper = (np.where(np.isfinite(end), 0, end) for end in (lower, upper))
    return np.max(np.r_[lower - values, values - upper], initial=0)


def dual_value(model, point, cost_weight):
    """Minus the support function, and the residual once multipliers of wrong sign are dropped."""
    y = np.r_[point.y, point.z]
    ends = np.where(y > 0, np.r_[model.row_upper, model.upper], np.r_[model.row_lower, model.lower])
    y, ends = np.where(np.isfinite(ends), [y, ends], 0)
    m = len(point.y)
    residual = matrix_of(model).T @ y[:m] + y[m:] + cost_weight * model.c
    return -y @ ends, np.max(np.abs(residual), initial=0)


def error_of(model, point, kind):
    """How far a point is from proving what its kind claims."""
    if kind is Kind.RAY:
        descent = -model.c @ point.x
        return violation(model, point.x, True) / descent if descent > 0 else INF
    if kind is Kind.FARKAS:
        value, residual = dual_value(model, point, 0)
        return residual / value if value > 0 else INF
    value, residual = dual_value(model, point, 1)
    gap = abs(model.c @ point.x - value) / (1 + abs(value))
    return max(violation(model, point.x), residual, gap)
