"""Products of variables: those of the objective become `P`, and those of a row a cone."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._data.problem import Problem, with_quadratic
from dds._data.quadratic_rows import QuadraticRows, RowError
from dds._data.square_root import Terms
from dds.io._text.errors import FormatError
from dds.io._text.tables import refuse
from dds.sets._linear import Interval

# The row has the term `value x[first] x[second]`.
PRODUCT = np.dtype(
    [("row", "i4"), ("first", "i4"), ("second", "i4"), ("line", "i4"), ("value", "f8")], align=True
)
OBJECTIVE = -1


def with_products(linear: Problem, products: NDArray[Any]) -> Problem:
    """Adds the products to a named problem of `lp`. Those of the same variables add up."""
    in_objective = products["row"] == OBJECTIVE
    problem, in_rows = linear, _summed(products[~in_objective])
    if len(in_rows):
        problem = _with_cones(linear, in_rows)
    if in_objective.any():
        problem = _with_objective(problem, products[in_objective])
    return problem


def _with_objective(problem: Problem, products: NDArray[Any]) -> Problem:
    n = len(problem.c)
    pair = products["first"], products["second"]
    places = np.concatenate(pair), np.concatenate(pair[::-1])
    P = sp.coo_array((np.tile(products["value"], 2), places), shape=(n, n))
    try:
        return with_quadratic(problem, P)
    except ValueError as error:
        raise FormatError(int(products["line"].min()), str(error)) from None


def _summed(products: NDArray[Any]) -> NDArray[Any]:
    """One product for each place, by rows, and none that is zero."""
    if not len(products):
        return products
    pair = products["first"], products["second"]
    keys = np.stack([np.maximum(*pair), np.minimum(*pair), products["row"]])
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
    sums = products[order[starts]]
    with np.errstate(all="ignore"):
        sums["value"] = np.add.reduceat(products["value"][order], starts)
    refuse(~np.isfinite(sums["value"]), sums["line"], "the sum of the coefficients is too large")
    return sums[sums["value"] != 0]


def _with_cones(linear: Problem, products: NDArray[Any]) -> Problem:
    """The cones take the place of the quadratic rows."""
    sides, bounds = linear.domain
    assert isinstance(sides, Interval) and isinstance(bounds, Interval) and linear.row_names
    names = np.array(list(linear.row_names), dtype=object)
    terms = Terms(products["row"], products["first"], products["second"], products["value"])
    limits = (sides.lower, sides.upper), (bounds.lower, bounds.upper)
    try:
        curved = QuadraticRows(terms, linear.A, *limits)
    except RowError as error:
        line = int(products["line"][products["row"] == error.row].min())
        raise FormatError(line, f"the quadratic row {names[error.row]!r} {error}") from None
    flat = np.delete(np.arange(sides.rows), curved.rows)
    return curved.added_to(linear, flat, lambda sources: tuple(names[sources]))
