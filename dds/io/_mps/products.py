"""The quadratic sections of an MPS file, as products in the problem's rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dds.io._algebraic.quadratic import OBJECTIVE
from dds.io._mps.content import Content
from dds.io._text.errors import Doubts
from dds.io._text.tables import Flags


def products_of(content: Content, constraints: Flags, doubts: Doubts) -> NDArray[Any]:
    """Those of the objective and of the constraints, which are numbered anew."""
    triangles, squares = content.triangles.copy(), content.squares
    triangles["first"], triangles["second"] = _ordered(content.triangles)
    triangles = _without_repeats(triangles, doubts)
    if len(squares):
        squares = _without_repeats(squares, doubts)
        _check_symmetry(squares, doubts)
        _check_one_kind(triangles, squares, doubts)
    products = np.concatenate([triangles, squares])
    rows = products["row"]
    in_objective = rows == content.objective
    if in_objective.all():
        products["row"] = OBJECTIVE
        return products
    # A section without a row has the number -1 until there is an objective.
    in_objective |= rows < 0
    kept = in_objective | constraints[rows]
    products["row"] = np.where(in_objective, OBJECTIVE, constraints.cumsum()[rows] - 1)
    return products[kept]


def _ordered(products: NDArray[Any]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    first, second = products["first"], products["second"]
    return np.minimum(first, second), np.maximum(first, second)


def _sorted(
    rows: NDArray[np.int32], first: NDArray[np.int32], second: NDArray[np.int32]
) -> tuple[NDArray[np.intp], Flags]:
    """A stable order by place, and where in it a place is that of the entry before."""
    pairs = first.astype(np.int64) << 32 | second
    order = np.lexsort((pairs, rows))
    again = np.zeros(len(order), dtype=bool)
    again[1:] = (np.diff(pairs[order]) == 0) & (np.diff(rows[order]) == 0)
    return order, again


def _without_repeats(products: NDArray[Any], doubts: Doubts) -> NDArray[Any]:
    order, again = _sorted(products["row"], products["first"], products["second"])
    if not again.any():
        return products
    lines = products["line"][order[again]]
    doubts.add(
        f"line {lines.min()}", "of repeated quadratic entries, the first is read", len(lines)
    )
    return products[order[~again]]


def _check_symmetry(squares: NDArray[Any], doubts: Doubts) -> None:
    squares = squares[squares["first"] != squares["second"]]
    order, again = _sorted(squares["row"], *_ordered(squares))
    signed = np.where(squares["first"] < squares["second"], 0.5, -0.5) * squares["value"]
    pairs = np.cumsum(~again) - 1
    # A matrix that was computed in floating point is symmetric only up to rounding.
    uneven = np.abs(np.bincount(pairs, signed[order])[pairs]) > 1e-9 * np.abs(signed[order])
    if uneven.any():
        doubts.add(
            f"line {squares['line'][order[uneven]].min()}",
            "QMATRIX and QCMATRIX list both triangles, but these differ; their mean is read",
        )


def _check_one_kind(triangles: NDArray[Any], squares: NDArray[Any], doubts: Doubts) -> None:
    both = np.isin(squares["row"], triangles["row"])
    if both.any():
        line = squares["line"][both].min()
        doubts.add(f"line {line}", "quadratic sections of two kinds for one row are added up")
