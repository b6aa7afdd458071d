"""LP files: the conventions that turn their content into a problem."""

import re
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dds._common.arrays import canonical_matrix, frozen
from dds._common.types import Reals
from dds._data.builders import checked_lp
from dds._data.layout import Layout
from dds._data.problem import Problem, with_identity_rows
from dds.io._algebraic.names import opening_comments, true_names
from dds.io._algebraic.quadratic import with_products
from dds.io._lp.content import Content
from dds.io._lp.parser import parse
from dds.io._text.errors import Doubts
from dds.io._text.files import with_plain_blanks
from dds.io._text.tables import refuse
from dds.sets._linear import Interval, unchecked_interval

_GUROBI_HEADER = b"\\ LP format - for model browsing"
_GLPK_CONSTANT = b"\\* constant term = "
_UNIT_NOTE = re.compile(rb"\\ dds: column (\S+) is the number 1\s*")
_LOOSE_NO_BREAK_SPACE = re.compile(rb"(?:\xc2\xa0){2,}|(?<!\S)\xc2\xa0|\xc2\xa0(?!\S)")
# The minus sign, and the dash that word processors make of a hyphen before a word.
_TYPESET_MINUS = re.compile(rb"\xe2\x88\x92|(?<!\S)\xe2\x80\x93")


def read_lp(text: bytes, relax: bool, doubts: Doubts) -> Problem:
    comments = opening_comments(text, b"\\")
    by_gurobi = any(line.startswith(_GUROBI_HEADER) for line in comments)
    if not text.isascii():
        # Gurobi may write a blank in a name as a no-break space.
        plain = _LOOSE_NO_BREAK_SPACE.sub(b" ", text) if by_gurobi else with_plain_blanks(text)
        text = _TYPESET_MINUS.sub(b"-", plain)
    content = _without_unit(parse(text, by_gurobi, relax, doubts), comments)
    if comments and (position := text.find(_GLPK_CONSTANT)) >= 0:
        line = text.count(b"\n", 0, position) + 1
        doubts.add(f"line {line}", "a comment does not set the constant; add it to the objective")

    c, matrix = _coefficients(content)
    rows = content.rows[1:]
    sides = unchecked_interval(rows["lower"].copy(), rows["upper"].copy())
    names = Layout(
        true_names("row", content.row_names, comments),
        true_names("column", content.column_names, comments),
    )
    domain = sides, _column_bounds(content, doubts)
    linear = checked_lp(c, matrix, domain, content.constant, content.maximize, names)
    return with_products(linear, content.products) if len(content.products) else linear


def _without_unit(content: Content, comments: list[bytes]) -> Content:
    """Our writer gives the constant a last column that is fixed at 1, as GLPK reads no other."""
    units = [note[1].decode() for note in map(_UNIT_NOTE.fullmatch, comments) if note]
    last = len(content.columns) - 1
    if not units or last < 0 or units != [content.column_names[last]]:
        return content
    uses = np.flatnonzero(content.indices == last)
    in_products = any((content.products[side] == last).any() for side in ("first", "second"))
    is_one = content.columns[last].tolist() == (1, 1, False)
    if in_products or not is_one or content.constant or len(uses) != 1:
        return content
    if uses[0] >= content.rows["end"][0]:
        return content
    rows = content.rows.copy()
    rows["end"] -= 1
    return replace(
        content,
        rows=rows,
        columns=content.columns[:last],
        column_names=content.column_names[:last],
        indices=np.delete(content.indices, uses),
        values=np.delete(content.values, uses),
        constant=float(content.values[uses[0]]),
    )


def _coefficients(content: Content) -> tuple[Reals, sp.csr_array]:
    """The costs, and the matrix with its identity rows. Terms of one variable add up."""
    m, n = len(content.rows) - 1, len(content.columns)
    starts = np.zeros(m + 2, np.int32)
    starts[1:] = content.rows["end"]
    terms = sp.csr_array((content.values.copy(), content.indices.copy(), starts), shape=(m + 1, n))
    terms.sum_duplicates()
    terms.eliminate_zeros()
    data, indices, starts = terms.data, terms.indices, terms.indptr
    if not np.isfinite(data).all():
        lines = content.rows["line"].repeat(np.diff(starts))
        refuse(~np.isfinite(data), lines, "the sum of the coefficients is too large")
    c, costs = np.zeros(n), starts[1]
    c[indices[:costs]] = data[:costs]
    matrix = canonical_matrix(data[costs:], indices[costs:], starts[1:] - costs, (m, n))
    return frozen(c), with_identity_rows(matrix)


def _column_bounds(content: Content, doubts: Doubts) -> Interval:
    lower, upper, binary = (content.columns[part] for part in ("lower", "upper", "binary"))
    if (negative := np.isnan(lower) & (upper < 0)).any():
        doubts.add(
            f"column {content.column_names[int(negative.argmax())]!r}",
            "a negative upper bound leaves the lower bound at 0, so no value meets both",
            int(negative.sum()),
        )
    lower, upper = np.where(np.isnan(lower), 0.0, lower), np.where(np.isnan(upper), np.inf, upper)
    lower[binary], upper[binary] = np.maximum(lower[binary], 0.0), np.minimum(upper[binary], 1.0)
    return unchecked_interval(lower, upper)
