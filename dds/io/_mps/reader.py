"""MPS files, fixed and free: the conventions that turn their content into a problem."""

import math
import re
from functools import partial

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._common.arrays import canonical_matrix, frozen
from dds._common.types import Reals
from dds._data.builders import checked_lp
from dds._data.layout import Layout
from dds._data.problem import Problem
from dds.io._algebraic.names import is_alias_note, opening_comments, true_names
from dds.io._algebraic.quadratic import with_products
from dds.io._mps.content import Content
from dds.io._mps.parser import by_rows, parse
from dds.io._mps.products import products_of
from dds.io._text.errors import Doubts, first_that_reads
from dds.io._text.files import NO_BREAK_SPACE, with_plain_blanks
from dds.sets._linear import Interval, unchecked_interval

_GLPK_HEADER = re.compile(rb"(?im)^[ \t]*\*[ \t]*Format:[ \t]+(Fixed|Free)[ \t]+MPS\s*$")
_GLPK_MENTION = re.compile(rb"(?i)glpk|glpsol|mathprog")


def read_mps(text: bytes, relax: bool, doubts: Doubts) -> Problem:
    content = _parse_any_layout(text, relax, doubts)
    if not content.maximize and re.match(rb"\* ?SENSE: ?MAX", text[:20].upper()):
        doubts.add("line 1", "a comment does not set the sense; add OBJSENSE MAX to maximize")

    constraints = content.rows["kind"] != b"N"
    c, matrix = _coefficients(content, constraints, doubts)
    domain = _row_bounds(content.rows[constraints]), _column_bounds(content, doubts)
    comments = opening_comments(text, b"*")
    names = Layout(
        true_names("row", content.row_names[constraints], comments),
        true_names("column", content.column_names, comments),
    )
    remarks = b"".join(line for line in comments if not is_alias_note(line))
    constant = _constant(content, remarks, doubts)
    linear = checked_lp(c, matrix, domain, constant, content.maximize, names)
    if len(content.triangles) + len(content.squares) == 0:
        return linear
    return with_products(linear, products_of(content, constraints, doubts))


def _parse_any_layout(text: bytes, relax: bool, doubts: Doubts) -> Content:
    """Fixed files read as free ones, except those with blanks in names or card numbers.

    A no-break space is part of a name to Gurobi, and a blank in text copied from a web page.
    """
    plain = with_plain_blanks(text)
    texts = [text] if plain == text else [text, plain]
    readings = (
        partial(parse, each, fixed, relax, doubts) for each in texts for fixed in (False, True)
    )
    content = first_that_reads(readings, doubts)
    if len(texts) > 1:
        names = set(content.column_names)
        for name in content.column_names:
            if (bare := name.strip(NO_BREAK_SPACE)) != name and bare in names:
                doubts.add(f"column {name!r}", "a no-break space makes it a column of its own")
    return content


def _constant(content: Content, comments: bytes, doubts: Doubts) -> float:
    """The objective's right-hand side is the constant to GLPK, and minus that to other tools."""
    side = float(content.rows["side"][content.objective]) if content.objective >= 0 else math.nan
    if math.isnan(side) or side == 0:
        return 0.0
    if _GLPK_HEADER.search(with_plain_blanks(comments)):
        return side
    objective = content.row_names[content.objective]
    # GLPK's names. Gurobi has the same for the vector, but always calls its objective OBJ.
    if _GLPK_MENTION.search(comments) or (content.side_vector == "RHS1" and objective != "OBJ"):
        doubts.add(
            f"row {objective!r}",
            f"the objective's constant is read as {-side!r}; if the file is GLPK's, it means "
            f"{side!r}, and the first line '* Format: Free MPS' says so",
        )
    return -side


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
