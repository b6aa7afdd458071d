"""Writes MPS: free format, laid out in the fixed columns where the names allow."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, count, groupby
from operator import itemgetter

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds._data.problem import Problem
from dds.io._algebraic.names import alias_notes, unused
from dds.io._algebraic.table import INFINITE, Table, refuse_rows, table_of
from dds.io._text.errors import Doubts

# Up to eight characters that fixed MPS can hold, blanks included.
_FIXED_NAME = re.compile(r"(?=.{1,8}\Z)(?!.*(?<![^ ])[$*'])[!-~]([ -~]*[!-~])?")
_FIXED_NUMBER_WIDTH = 12
# To HiGHS, a line of free MPS that starts with one of these is a heading.
_HEADINGS = {"NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"}


def mps_text(problem: Problem, doubts: Doubts) -> Iterator[str]:
    table = table_of(problem, "MPS")
    _check_ranges(problem, table)
    constraints = list(map(_constraint, table.row_lower.tolist(), table.row_upper.tolist()))
    numbers = chain(
        [-problem.constant],
        (number for _, side, span in constraints for number in (side, span)),
        *(table.c, table.A.data, table.lower, table.upper),
    )
    objective, rows, columns, notes = _names(table, numbers, doubts)
    # HiGHS takes a vector's name for that of a row or a column, if there is one.
    taken = {objective, *rows, *columns}
    sides, spans, limits = (unused(name, taken, count(1)) for name in ("RHS", "RNG", "BND"))

    yield notes + "NAME\n"
    if problem.maximize:
        yield "OBJSENSE\n  MAX\n"  # in fixed MPS, HiGHS looks for it in these columns alone
    yield f"ROWS\n N  {objective}\n"
    yield "".join(f" {kind}  {row}\n" for row, (kind, _, _) in zip(rows, constraints, strict=True))
    yield "COLUMNS\n"
    yield from _columns(table.c, table.A.tocsc(), objective, rows, columns)
    yield "RHS\n"
    if problem.constant:
        yield _line("", sides, objective, -problem.constant)
    named = list(zip(rows, constraints, strict=True))
    yield "".join(_line("", sides, row, side) for row, (_, side, _) in named if side)
    if ranges := "".join(_line("", spans, row, span) for row, (_, _, span) in named if span):
        yield "RANGES\n" + ranges
    bounds = map(partial(_bounds, limits), columns, table.lower.tolist(), table.upper.tolist())
    yield "BOUNDS\n" + "".join(bounds)
    yield from _quadratic_sections(table, rows, columns)
    yield "ENDATA\n"


def _check_ranges(problem: Problem, table: Table) -> None:
    widths = table.row_upper - table.row_lower
    cause = f"a finite range of {INFINITE:g} or more, which MPS reads as infinite"
    refuse_rows(problem, np.isfinite(widths) & (widths >= INFINITE), cause)
    refuse_rows(problem, widths < 0, "crossed bounds, which a row of MPS cannot hold; try .cbf")


def _quadratic_sections(table: Table, rows: list[str], columns: list[str]) -> Iterator[str]:
    if table.P is not None:
        upper = sp.triu(table.P, format="csr").tocoo()
        entries = zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)
        yield "QUADOBJ\n" + "".join([_line("", columns[i], columns[j], v) for i, j, v in entries])
    terms = zip(*(part.tolist() for part in table.terms), strict=True)
    for row, group in groupby(terms, key=itemgetter(0)):
        yield f"QCMATRIX   {rows[row]}\n"
        for _, i, j, value in group:
            places = [(i, j)] if i == j else [(i, j), (j, i)]
            yield "".join(_line("", columns[a], columns[b], value / len(places)) for a, b in places)


def _constraint(lower: float, upper: float) -> tuple[str, float, float]:
    """The row's type, right-hand side and range."""
    if lower == upper:
        return "E", lower, 0.0
    if lower == -math.inf:
        return "L", min(upper, 1e30), 0.0  # a free N row would be dropped on reading
    if upper == math.inf:
        return "G", lower, 0.0
    width = upper - lower
    for span in (width, math.nextafter(width, 0.0), math.nextafter(width, math.inf)):
        if lower + span == upper:
            return "G", lower, span
        if upper - span == lower:
            return "L", upper, span
    # No range gives both ends exactly, so the rounding goes to the larger.
    return ("G", lower, width) if abs(lower) < abs(upper) else ("L", upper, width)


def _line(kind: str, first: str, second: str, value: float) -> str:
    return f" {kind:2} {first:8}  {second:8}  {value!r}\n"


def _columns(
    c: Reals, matrix: sp.csc_array, objective: str, rows: list[str], columns: list[str]
) -> Iterator[str]:
    starts, indices, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for column, cost, start, end in zip(columns, c.tolist(), starts, starts[1:], strict=False):
        if cost or start == end:
            yield _line("", column, objective, cost)
        yield "".join([_line("", column, rows[indices[k]], values[k]) for k in range(start, end)])


def _bounds(vector: str, column: str, lower: float, upper: float) -> str:
    if lower == upper:
        return _line("FX", vector, column, lower)
    if lower == -math.inf:
        text = f" {'FR' if upper == math.inf else 'MI'} {vector:8}  {column}\n"
    else:
        text = _line("LO", vector, column, lower) if lower or upper < 0 else ""
    return text if upper == math.inf else text + _line("UP", vector, column, upper)


def _names(
    table: Table, numbers: Iterable[float], doubts: Doubts
) -> tuple[str, list[str], list[str], str]:
    """Distinct names for the objective, the rows and the columns, and the notes on aliases."""
    rows, columns = table.rows, table.columns
    is_linear = table.P is None and not len(table.terms.values)
    fixed = (
        any(" " in name for name in rows + columns)
        and all(map(_FIXED_NAME.fullmatch, rows + columns))
        and all(len(set(names)) == len(names) for names in (rows, columns))
    )
    if not fixed:
        rows, columns = _as_words(rows, "row", doubts), _as_words(columns, "column", doubts)
    elif is_linear and all(len(repr(float(number))) <= _FIXED_NUMBER_WIDTH for number in numbers):
        # A blank in the first row's name tells a reader at once that the layout is fixed.
        return unused("OBJ F", set(rows), count(1)), rows, columns, ""
    row_aliases, column_aliases = _aliases(rows, set()), _aliases(columns, _HEADINGS)
    notes = alias_notes("*", "row", rows, row_aliases)
    notes += alias_notes("*", "column", columns, column_aliases)
    return unused("OBJ", set(row_aliases), count(1)), row_aliases, column_aliases, notes


def _aliases(names: list[str], headings: set[str]) -> list[str]:
    aliases, taken, suffixes = list(names), set(names), count(1)
    for k, name in enumerate(names):
        if " " in name or name.upper() in headings:
            aliases[k] = unused(name.replace(" ", "_"), taken, suffixes)
            taken.add(aliases[k])
    return aliases


def _as_words(names: Sequence[str], kind: str, doubts: Doubts) -> list[str]:
    words, taken, seen, suffixes = [], set(names), set(), count(1)
    for name in names:
        word = name
        if not name.isprintable() or " " in name or name.upper() in ("", "'MARKER'"):
            word = "".join(c if c.isprintable() and c not in " '" else "_" for c in name) or "_"
        if word != name or name in seen:
            word = unused(word, taken, suffixes)
            taken.add(word)
            doubts.add(f"{kind} {name!r}", "a name was changed, as MPS needs distinct single words")
        seen.add(name)
        words.append(word)
    return words
