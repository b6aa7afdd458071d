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


def given_matrix(problem: Problem, values: MatrixLike) -> sp.csr_array:
    """An `A` for the problem, which may lack the identity rows of `lp`."""
    rows, columns = problem.A.shape
    matrix = as_matrix(values, "A", columns)
    if matrix.shape[0] not in (rows, rows - layout_of(problem).bound_rows):
        raise ValueError(f"A has {matrix.shape[0]} rows, but {rows} are expected")
    return matrix


def given_offsets(problem: Problem, values: ArrayLike) -> Reals:
    """A `b` for the problem, which may end with the terms of `gp`."""
    offsets, rows, terms = as_vector(values, "b"), len(problem.b), layout_of(problem).terms
    if len(offsets) != rows and (terms is None or len(offsets) != terms.sum()):
        raise ValueError(f"b has length {len(offsets)}, but {rows} is expected")
    return offsets


def check_bound_count(name: str, count: int, rows: int, variables: int) -> None:
    """Bounds cover the `rows` rows of all intervals, or the `variables` of `lp`, if any."""
    if count != rows and not (variables and count == variables):
        expected = f"{rows} (one per interval row)"
        expected += f" or {variables} (one per variable)" if variables else ""
        raise ValueError(f"{name} has length {count}, but {expected} is expected")


def _new_matrix(problem: Problem, values: MatrixLike) -> sp.csr_array:
    matrix = given_matrix(problem, values)
    return matrix if matrix.shape[0] == len(problem.b) else with_identity_rows(matrix)


def _new_offsets(problem: Problem, values: ArrayLike) -> Reals:
    offsets = given_offsets(problem, values)
    if len(offsets) == len(problem.b):
        return offsets
    return frozen(np.concatenate([offsets, problem.b[len(offsets) :]]))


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
    check_bound_count(name, len(bounds), sum(sizes), variables)
    if variables and len(bounds) == variables:
        return [*old[:-1], bounds]
    ends = np.cumsum(sizes).tolist()
    return [bounds[end - size : end] for size, end in zip(sizes, ends, strict=True)]
