"""Sparse SDPA files: minimize c'x such that F_1 x_1 + ... + F_m x_m - F_0 is semidefinite."""

import io
import re
from functools import partial
from itertools import groupby

import numpy as np

from dds._common.arrays import MAX_INDEX
from dds._common.types import Ints
from dds._data.problem import Problem
from dds.io._text.errors import INTEGERS_REFUSED, Doubts, FormatError, first_that_reads
from dds.io._text.scanner import Scanner
from dds.io._text.tables import (
    check_last_number,
    distinct_entries,
    refuse,
    require_size,
    starts_of,
    svec_entries,
    svec_sizes,
)
from dds.sets import Nonnegative, Semidefinite, Set

# An extension of the format lists integer variables in what would otherwise be comments.
_INTEGER_SECTION = b"\n*INTEGER"
_RANK_SECTION = b"\n*RANK1"
_COMMENTS, _SEPARATORS = b'"*#', b",(){}="
# A whole number, which text may follow at once.
_COUNT = re.compile(rb"[\s,(){}=]*([+-]?\d++(?:\.0*+)?+)(?!\d|[eEdD][+-]?\d)")


def read_sdpa(text: bytes, relax: bool, doubts: Doubts) -> Problem:
    _check_extensions(text, relax)
    # A number after a count is the next count, if the file can be read so, or else a comment.
    readings = partial(_read, text, doubts), lambda: _read(_with_bare_counts(text), doubts)
    return first_that_reads(readings, doubts)


def _read(text: bytes, doubts: Doubts) -> Problem:
    scanner = Scanner(text, _COMMENTS, _SEPARATORS)
    m = scanner.integer("the number of variables")
    _skip_label(scanner)
    count = scanner.integer("the number of blocks", low=1)
    _skip_label(scanner)
    blocks, lines = scanner.table(count, [("a block's size", range(-MAX_INDEX, MAX_INDEX))])
    refuse(blocks == 0, lines, "a block's size cannot be 0")
    diagonal, orders = blocks < 0, np.abs(blocks)
    sizes = np.where(diagonal, orders, svec_sizes(orders * ~diagonal, scanner.line))
    starts = starts_of(sizes)
    require_size(scanner.line, starts[-1], "rows")
    _skip_label(scanner)
    c, _ = scanner.table(m, [("an objective coefficient", None)])
    _skip_label(scanner)
    scanner.end_line()

    within = range(1, int(orders.max()) + 1)
    fields = [
        ("a matrix's number", range(m + 1)),
        ("a block's number", range(1, count + 1)),
        ("a row", within),
        ("a column", within),
        ("a value", None),
    ]
    matrices, block, i, j, values, lines = scanner.table(None, fields, by_line=True)
    if matrices.max(initial=0) < m:
        doubts.add(
            f"line {scanner.line}",
            f"the last matrix has no entries, so the file may be truncated; "
            f"if it is whole, the line '{m} 1 1 1 0' says so",
        )
    check_last_number(text, doubts)
    block -= 1
    refuse(diagonal[block] & (i != j), lines, "the entry lies off the diagonal of a diagonal block")
    places, values = svec_entries(orders[block], i - 1, j - 1, values, lines)
    rows = starts[block] + np.where(diagonal[block], i - 1, places)
    stacked = distinct_entries(rows, matrices, values, lines, (int(starts[-1]), m + 1))
    return Problem(c, stacked[:, 1:], _domain(blocks), 0.0 - stacked[:, :1].toarray().ravel())


def _check_extensions(text: bytes, relax: bool) -> None:
    for section, cause in (
        (_RANK_SECTION, "rank constraints are not convex"),
        (_INTEGER_SECTION, "" if relax else INTEGERS_REFUSED),
    ):
        if cause and (position := text.find(section)) >= 0:
            raise FormatError(text.count(b"\n", 0, position) + 2, cause)


def _with_bare_counts(text: bytes) -> bytes:
    """Without what follows the counts on their three lines."""
    stream, lines = io.BytesIO(text), []
    counts: list[float] = []
    while len(counts) < 3 and (line := stream.readline()):
        if Scanner(line, _COMMENTS, _SEPARATORS).at_end():
            lines.append(line)
            continue
        wanted = 1 if len(counts) < 2 else counts[1]
        found: list[float] = []
        end = 0
        while len(found) < wanted and (match := _COUNT.match(line, end)):
            found.append(float(match[1]))
            end = match.end()
        if not found or len(found) < wanted:
            lines.append(line)
            break
        lines.append(line[:end] + b"\n")
        counts.append(found[0])
    return b"".join(lines) + stream.read()


def _skip_label(scanner: Scanner) -> None:
    """A header line may end in words such as `= mDIM`."""
    if scanner.peek()[:1] not in "+-.0123456789":
        scanner.skip_line()


def _domain(blocks: Ints) -> list[Set]:
    return [
        Nonnegative(-sum(run)) if diagonal else Semidefinite(list(run))
        for diagonal, run in groupby(blocks.tolist(), key=lambda size: size < 0)
    ]
