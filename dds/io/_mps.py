"""MPS files, fixed and free: the conventions that turn their content into an LP."""

import re

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._builders import lp
from dds._problem import Problem
from dds._types import Reals
from dds.io._errors import Doubts, FormatError
from dds.io._mps_content import Content
from dds.io._mps_parser import parse
from dds.io._tables import repeats, sparse_matrix


def read_mps(text: bytes, relax: bool, doubts: Doubts) -> Problem:
    content = _parse_either_layout(text, relax, doubts)
    if not content.maximize and re.match(rb"\* ?SENSE: ?MAX", text[:20].upper()):
        doubts.add("line 1", "a comment does not set the sense; add OBJSENSE MAX to maximize")

    matrix = _matrix(content, doubts)
    c, constant = np.zeros(len(content.columns)), 0.0
    if content.objective >= 0:
        costs = slice(*matrix.indptr[content.objective : content.objective + 2])
        c[matrix.indices[costs]] = matrix.data[costs]
        constant = 0.0 - np.nan_to_num(content.rows["side"][content.objective])
    constraints = content.rows["kind"] != b"N"
    return lp(
        c,
        matrix[np.flatnonzero(constraints)],
        *_row_bounds(content.rows[constraints]),
        *_column_bounds(content, doubts),
        constant=constant,
        maximize=content.maximize,
        row_names=content.row_names[constraints],
        column_names=content.column_names,
    )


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


def _matrix(content: Content, doubts: Doubts) -> sp.csr_array:
    shape = len(content.rows), len(content.columns)
    rows, columns, values = (content.entries[name] for name in ("row", "column", "value"))
    matrix = sparse_matrix(rows, columns, values, shape)
    if matrix.nnz == len(values):
        return matrix
    again = repeats(rows, columns)
    first = content.entries[again.argmax()]
    doubts.add(
        f"column {content.column_names[first['column']]!r} "
        f"in row {content.row_names[first['row']]!r}",
        "of repeated coefficients, the first is read",
        int(again.sum()),
    )
    return sparse_matrix(rows[~again], columns[~again], values[~again], shape)


def _row_bounds(rows: NDArray) -> tuple[Reals, Reals]:
    kind, span = rows["kind"], rows["range"]
    side = np.where(np.isnan(rows["side"]), 0.0, rows["side"])
    lower = np.where(kind == b"L", -np.inf, side)
    upper = np.where(kind == b"G", np.inf, side)
    ranged = ~np.isnan(span)
    down = ranged & ((kind == b"L") | ((kind == b"E") & (span < 0)))
    up = ranged & ~down
    lower[down] = side[down] - np.abs(span[down])
    upper[up] = side[up] + np.abs(span[up])
    return lower, upper


def _column_bounds(content: Content, doubts: Doubts) -> tuple[Reals, Reals]:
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
    return lower, upper
