"""The quadratic sections of an MPS file, as products in the problem's rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dds._common.types import Ints
from dds.io._algebraic.quadratic import OBJECTIVE
from dds.io._mps.content import Content
from dds.io._text.errors import Doubts
from dds.io._text.tables import Flags, refuse


def products_of(content: Content, constraints: Flags, doubts: Doubts) -> NDArray[Any]:
    """Those of the objective and of the constraints, which are numbered anew."""
    triangles, squares = content.triangles, content.squares
    _check_repeats(triangles, *_ordered(triangles), doubts)
    if len(squares):
        _check_repeats(squares, squares["first"], squares["second"], doubts)
        _check_symmetry(squares)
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


def _ordered(products: NDArray[Any]) -> tuple[Ints, Ints]:
    first, second = products["first"], products["second"]
    return np.minimum(first, second), np.maximum(first, second)


def _sorted(rows: Ints, first: Ints, second: Ints) -> tuple[NDArray[np.intp], Flags]:
    """A stable order by place, and where in it a place is that of the entry before."""
    pairs = first.astype(np.int64) << 32 | second
    order = np.lexsort((pairs, rows))
    again = np.zeros(len(order), dtype=bool)
    again[1:] = (np.diff(pairs[order]) == 0) & (np.diff(rows[order]) == 0)
    return order, again


def _check_repeats(products: NDArray[Any], first: Ints, second: Ints, doubts: Doubts) -> None:
    order, again = _sorted(products["row"], first, second)
    if len(lines := products["line"][order[again]]):
        reading = "repeated quadratic entries are added up; QUADOBJ and QSECTION list one triangle"
        doubts.add(f"line {lines.min()}", reading, len(lines))


def _check_symmetry(squares: NDArray[Any]) -> None:
    squares = squares[squares["first"] != squares["second"]]
    order, again = _sorted(squares["row"], *_ordered(squares))
    signed = np.where(squares["first"] < squares["second"], 0.5, -0.5) * squares["value"]
    pairs = np.cumsum(~again) - 1
    # A matrix that was computed in floating point is symmetric only up to rounding.
    uneven = np.abs(np.bincount(pairs, signed[order])[pairs]) > 1e-9 * np.abs(signed[order])
    cause = "the matrix is not symmetric; QMATRIX and QCMATRIX list both triangles"
    refuse(uneven, squares["line"][order], cause)


def _check_one_kind(triangles: NDArray[Any], squares: NDArray[Any], doubts: Doubts) -> None:
    both = np.isin(squares["row"], triangles["row"])
    if both.any():
        line = squares["line"][both].min()
        doubts.add(f"line {line}", "quadratic sections of two kinds for one row are added up")
