"""MPS files, fixed and free: the conventions that turn their content into an LP."""

import math
import re

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._common.arrays import canonical_matrix, frozen
from dds._common.types import Reals
from dds._data.builders import checked_lp
from dds._data.layout import Layout
from dds._data.problem import Problem
from dds.io._mps.content import Content
from dds.io._mps.parser import by_rows, parse
from dds.io._text.errors import Doubts, FormatError
from dds.sets._linear import Interval, unchecked_interval


def read_mps(text: bytes, relax: bool, doubts: Doubts) -> Problem:
    content = _parse_either_layout(text, relax, doubts)
    if not content.maximize and re.match(rb"\* ?SENSE: ?MAX", text[:20].upper()):
        doubts.add("line 1", "a comment does not set the sense; add OBJSENSE MAX to maximize")

    constraints = content.rows["kind"] != b"N"
    c, matrix = _coefficients(content, constraints, doubts)
    side = float(content.rows["side"][content.objective]) if content.objective >= 0 else math.nan
    domain = _row_bounds(content.rows[constraints]), _column_bounds(content, doubts)
    names = Layout(content.row_names[constraints], content.column_names)
    constant = 0.0 if math.isnan(side) else 0.0 - side
    return checked_lp(c, matrix, domain, constant, content.maximize, names)


def _parse_either_layout(text: bytes, relax: bool, doubts: Doubts) -> Content:
    """Fixed files read as free ones, except those with blanks in names or card numbers."""
    errors = []
    for fixed in (False, True):
        try:
            return parse(text, fixed, relax, doubts)
        except FormatError as error:
            errors.append((error.line, str(error)))
            doubts.clear()
    # The layout that got further is the likelier one.
    raise ValueError(max(errors, key=lambda error: error[0])[1])


def _coefficients(
    content: Content, constraints: NDArray[np.bool_], doubts: Doubts
) -> tuple[Reals, sp.csr_array]:
    """The costs, and the matrix with its identity rows."""
    m, n = int(np.count_nonzero(constraints)), len(content.columns)
    # The objective goes first, and other N rows nowhere.
    places = np.where(constraints, constraints.cumsum(dtype=np.int32), np.int32(-1))
    if content.objective >= 0:
        places[content.objective] = 0
    entries = content.entries
    if (entries["column"][1:] < entries["column"][:-1]).any():
        entries = entries[np.argsort(entries["column"], kind="stable")]
    data, indices, starts, repeats = by_rows(entries, places, m + 1, n)
    if repeats:
        row, column, _ = entries[repeats[0]]
        place = f"column {content.column_names[column]!r} in row {content.row_names[row]!r}"
        doubts.add(place, "of repeated coefficients, the first is read", len(repeats))
    c, costs = np.zeros(n), starts[1]
    c[indices[:costs]] = data[:costs]
    matrix = canonical_matrix(data[costs:], indices[costs:], starts[1:] - costs, (m + n, n))
    return frozen(c), matrix


def _row_bounds(rows: NDArray) -> Interval:
    kind, span = rows["kind"], rows["range"]
    side = np.where(np.isnan(rows["side"]), 0.0, rows["side"])
    lower = np.where(kind == b"L", -np.inf, side)
    upper = np.where(kind == b"G", np.inf, side)
    ranged = ~np.isnan(span)
    down = ranged & ((kind == b"L") | ((kind == b"E") & (span < 0)))
    up = ranged & ~down
    lower[down] = side[down] - np.abs(span[down])
    upper[up] = side[up] + np.abs(span[up])
    return unchecked_interval(lower, upper)


def _column_bounds(content: Content, doubts: Doubts) -> Interval:
    lower, upper = content.columns["lower"].copy(), content.columns["upper"].copy()
    no_lower, no_upper = np.isnan(lower), np.isnan(upper)
    negative = no_lower & (upper < 0)
    binary = content.columns["marked"] & no_lower & no_upper
    lower[no_lower], upper[no_upper] = 0.0, np.inf
    lower[negative], upper[binary] = -np.inf, 1.0
    for affected, reading in (
        (negative, "a negative upper bound with no lower bound makes the lower bound -inf"),
        (binary, "an integer column with no bounds lies between 0 and 1"),
    ):
        if affected.any():
            name = content.column_names[int(affected.argmax())]
            doubts.add(f"column {name!r}", reading, int(affected.sum()))
    return unchecked_interval(lower, upper)
