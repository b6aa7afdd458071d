"""The same problem in other units, or about another origin."""

import math

import numpy as np
import scipy.sparse as sp

import dds
from dds.sets import Interval


def rescaled(problem: dds.Problem, seed: int, decades: float = 4.0) -> dds.Problem:
    """Multiply every column and every linear row by a random factor of up to 10^±decades."""
    rng = np.random.default_rng(seed)
    rows, columns = (10.0 ** rng.uniform(-decades, decades, size) for size in problem.A.shape)
    rows[~_is_linear(problem)] = 1.0
    return _changed(problem, rows=rows, columns=columns)


def with_scaled_objective(problem: dds.Problem, factor: float) -> dds.Problem:
    """The optimal value is multiplied by `factor`."""
    return _changed(problem, cost=factor)


def with_scaled_bounds(problem: dds.Problem, factor: float) -> dds.Problem:
    """All bounds, the solution and the optimal value are multiplied by `factor`."""
    rows = np.where(_is_linear(problem), factor, 1.0)
    return _changed(problem, rows=rows, columns=np.full(len(problem.c), 1 / factor), cost=factor)


def with_idle_bounds(problem: dds.Problem, size: float) -> dds.Problem:
    """Put ±size in place of every infinite bound."""
    return _changed(problem, infinity=size)


def shifted(problem: dds.Problem, distance: float, seed: int) -> dds.Problem:
    """Move the solution by up to `distance` in every variable."""
    rng = np.random.default_rng(seed)
    return _changed(problem, move=np.round(rng.uniform(-distance, distance, len(problem.c))))


def with_spread_coefficients(problem: dds.Problem, decades: float, seed: int) -> dds.Problem:
    """Change the units of a GP's variables so that its coefficients move by up to 10^±decades."""
    move = np.random.default_rng(seed).uniform(-1.0, 1.0, len(problem.c)) * (problem.c == 0)
    reach = np.abs(problem.A @ move).max(initial=0.0)
    return _changed(problem, move=move * (decades * math.log(10) / reach)) if reach else problem


def _is_linear(problem: dds.Problem) -> np.ndarray:
    kinds = np.array([isinstance(part, Interval) for part in problem.domain], dtype=bool)
    return np.repeat(kinds, [part.rows for part in problem.domain])


def _changed(
    problem: dds.Problem,
    *,
    rows: np.ndarray | None = None,
    columns: np.ndarray | None = None,
    move: np.ndarray | None = None,
    cost: float = 1.0,
    infinity: float = math.inf,
) -> dds.Problem:
    """The problem in the variables (x + move) / columns, with its rows and objective scaled."""
    m, n = problem.A.shape
    rows = np.ones(m) if rows is None else rows
    columns = np.ones(n) if columns is None else columns
    move = np.zeros(n) if move is None else move
    offsets = problem.b - problem.A @ move
    domain, end = [], 0
    for part in problem.domain:
        span = slice(end, end := end + part.rows)
        if isinstance(part, Interval):
            lower, upper = (
                rows[span] * (side - offsets[span]) for side in (part.lower, part.upper)
            )
            part = Interval(np.maximum(lower, -infinity), np.minimum(upper, infinity))
            offsets[span] = 0.0
        domain.append(part)
    stretch = sp.diags_array(columns)
    pull = np.zeros(n) if problem.P is None else problem.P @ move
    return dds.Problem(
        cost * columns * (problem.c - pull),
        sp.diags_array(rows) @ problem.A @ stretch,
        domain,
        offsets,
        constant=cost * (problem.constant - float((problem.c - pull / 2) @ move)),
        maximize=problem.maximize,
        P=None if problem.P is None else cost * (stretch @ problem.P @ stretch),
    )
