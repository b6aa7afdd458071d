"""Products of variables: those of the objective become `P`, and those of a row a cone."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._common.arrays import as_matrix, frozen
from dds._data.layout import Layout
from dds._data.problem import Problem, crossed_rows, unchecked_problem, with_quadratic
from dds._data.square_root import NotConvexError, Terms, quadratic_cones
from dds.io._text.errors import FormatError
from dds.io._text.tables import refuse
from dds.sets._linear import Interval, unchecked_interval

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
    """The linear rows come first, then the cones, then the bounds."""
    sides, bounds = linear.domain
    assert isinstance(sides, Interval) and isinstance(bounds, Interval) and linear.row_names
    names = linear.row_names
    rows = np.unique(products["row"])
    has_lower, has_upper = np.isfinite(sides.lower), np.isfinite(sides.upper)

    def failure(row: int, cause: str) -> FormatError:
        line = int(products["line"][products["row"] == row].min())
        return FormatError(line, f"the quadratic row {names[row]!r} {cause}")

    for row in rows[(has_lower & has_upper)[rows]][:1].tolist():
        shape = "is an equation" if sides.lower[row] == sides.upper[row] else "has two sides"
        raise failure(row, f"{shape}, which is not convex")
    # A row without a side constrains nothing, and stays as a free linear one.
    is_curved = np.zeros(sides.rows, dtype=bool)
    is_curved[rows] = (has_lower | has_upper)[rows]
    rows, kept = np.flatnonzero(is_curved), products[is_curved[products["row"]]]
    if not len(rows):
        return linear
    signs, owners = np.where(has_upper[rows], 1.0, -1.0), np.searchsorted(rows, kept["row"])
    slopes = linear.A[rows]
    slopes.data = slopes.data * signs.repeat(np.diff(slopes.indptr))
    terms = Terms(owners, kept["first"], kept["second"], signs[owners] * kept["value"])
    limits = np.where(has_upper, sides.upper, 0.0 - sides.lower)[rows]
    try:
        cones = quadratic_cones(terms, slopes, limits, bounds.lower, bounds.upper)
    except NotConvexError as error:
        raise failure(int(rows[error.index]), str(error)) from None
    overflows = ~np.isfinite(cones.b)
    overflows[cones.A.tocoo().row[~np.isfinite(cones.A.data)]] = True
    if overflows.any():
        raise failure(int(rows[cones.owners[overflows.argmax()]]), "has numbers that are too large")

    flat, variables = np.flatnonzero(~is_curved), sides.rows + np.arange(bounds.rows)
    A = sp.vstack([linear.A[flat], cones.A, linear.A[variables]], format="csr")
    b = np.concatenate([np.zeros(len(flat)), cones.b, np.zeros(bounds.rows)])
    domain = unchecked_interval(sides.lower[flat], sides.upper[flat]), *cones.domain, bounds
    every_name = np.array(list(names), dtype=object)
    layout = Layout(
        tuple(every_name[np.concatenate([flat, rows[cones.owners], variables])]),
        linear.column_names,
        bounds.rows,
        crossed=crossed_rows(domain),
        cone_rows=range(len(flat), len(flat) + len(cones.b)),
    )
    objective = linear.constant, linear.maximize
    return unchecked_problem(linear.c, as_matrix(A, "A"), domain, frozen(b), *objective, layout)
