"""A problem with some of its values replaced."""

import math

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._common.arrays import MatrixLike, as_bounds, as_matrix, as_vector, frozen
from dds._common.types import Reals
from dds._data.problem import (
    Problem,
    crossed_rows,
    layout_of,
    unchecked_problem,
    with_identity_rows,
)
from dds._data.quadratic import as_quadratic
from dds.sets._base import Set
from dds.sets._linear import unchecked_interval


def updated(
    problem: Problem,
    *,
    c: ArrayLike | None = None,
    b: ArrayLike | None = None,
    A: MatrixLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    P: MatrixLike | None = None,
) -> Problem:
    """A problem of the same shape with some values changed; the rest is shared.

    `lower` and `upper` cover the rows of all intervals. A problem from `lp` also takes bounds
    for the variables alone, and `A` without its identity rows. One from `gp` also takes `b`
    for the terms alone: their log coefficients.
    """
    domain, layout = problem.domain, layout_of(problem)
    if lower is not None or upper is not None:
        domain = _new_domain(problem, lower, upper)
        layout = layout._replace(crossed=crossed_rows(domain))
    return unchecked_problem(
        problem.c if c is None else as_vector(c, "c", len(problem.c)),
        problem.A if A is None else _new_matrix(problem, A),
        domain,
        problem.b if b is None else _new_offsets(problem, b),
        problem.constant,
        problem.maximize,
        layout,
        problem.P if P is None else as_quadratic(P, len(problem.c), problem.maximize),
    )


def _new_matrix(problem: Problem, values: MatrixLike) -> sp.csr_array:
    rows, columns = problem.A.shape
    matrix = as_matrix(values, "A", columns)
    if matrix.shape[0] == rows:
        return matrix
    if matrix.shape[0] == rows - layout_of(problem).bound_rows:
        return with_identity_rows(matrix)
    raise ValueError(f"A has {matrix.shape[0]} rows, but {rows} are expected")


def _new_offsets(problem: Problem, values: ArrayLike) -> Reals:
    offsets = as_vector(values, "b")
    if len(offsets) == len(problem.b):
        return offsets
    terms = layout_of(problem).terms
    if terms is not None and len(offsets) == terms.sum():
        return frozen(np.concatenate([offsets, problem.b[len(offsets) :]]))
    raise ValueError(f"b has length {len(offsets)}, but {len(problem.b)} is expected")


def _new_domain(
    problem: Problem, lower: ArrayLike | None, upper: ArrayLike | None
) -> tuple[Set, ...]:
    old = [bounds for part in problem.domain if (bounds := part._bounds()) is not None]
    variables = layout_of(problem).bound_rows
    low = _new_bounds([pair[0] for pair in old], variables, lower, "lower", -math.inf)
    high = _new_bounds([pair[1] for pair in old], variables, upper, "upper", math.inf)
    changed = map(unchecked_interval, low, high)
    return tuple(part if part._bounds() is None else next(changed) for part in problem.domain)


def _new_bounds(
    old: list[Reals], variables: int, values: ArrayLike | None, name: str, absent: float
) -> list[Reals]:
    if values is None:
        return old
    sizes = [len(part) for part in old]
    size = (variables or sum(sizes)) if np.isscalar(values) else None
    bounds = as_bounds(values, name, absent, size)
    if variables and len(bounds) == variables:
        return [*old[:-1], bounds]
    if len(bounds) != sum(sizes):
        expected = f"{sum(sizes)} (one per interval row)"
        if variables:
            expected += f" or {variables} (one per variable)"
        raise ValueError(f"{name} has length {len(bounds)}, but {expected} is expected")
    ends = np.cumsum(sizes).tolist()
    return [bounds[end - size : end] for size, end in zip(sizes, ends, strict=True)]
