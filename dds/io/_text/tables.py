"""Checks and conversions of the tables of coordinates that all formats are made of."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._common.arrays import MAX_INDEX
from dds._common.types import Ints, Reals
from dds._core.kernels.memory import require_memory
from dds.io._text.errors import Doubts, FormatError, TooLargeError

Indices = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

# Reading takes about half of this for each row or column, and any solve takes more.
_BYTES_PER_ROW = 200


def require_size(line: int, count: float, what: str) -> None:
    """Refuses a declared number of rows or variables before anything is allocated for it."""
    declared = f"line {line}: the file declares {count:.0f} {what}"
    if count > MAX_INDEX:
        raise TooLargeError(f"{declared}, and the limit is {MAX_INDEX}")
    try:
        require_memory(_BYTES_PER_ROW * count, "which")
    except MemoryError as error:
        raise TooLargeError(f"{declared}, {error}") from None


def refuse(wrong: Flags, lines: Ints, cause: str) -> None:
    if wrong.any():
        raise FormatError(int(lines[wrong].min()), cause)


def check_last_number(text: bytes, doubts: Doubts) -> None:
    """For formats without an end mark: a cut through the last number leaves a valid one."""
    if text[-1:].isspace():
        return
    line = text.count(b"\n") + 1
    doubts.add(f"line {line}", "the last line has no line break, so the file may be truncated")


def sparse_matrix(
    rows: Indices, columns: Indices, values: Reals, shape: tuple[int, int]
) -> sp.csr_array:
    """Repeated entries are added up and zeros are kept, so `nnz` tells whether any repeat."""
    where = (np.ascontiguousarray(rows, np.int32), np.ascontiguousarray(columns, np.int32))
    return sp.coo_array((np.ascontiguousarray(values), where), shape=shape).tocsr()


def repeats(rows: Indices, columns: Indices) -> Flags:
    """Which entries have the coordinates of an earlier one."""
    again = np.ones(len(rows), dtype=bool)
    again[np.unique(rows.astype(np.int64) << 32 | columns, return_index=True)[1]] = False
    return again


def distinct_entries(
    rows: Indices, columns: Indices, values: Reals, lines: Ints, shape: tuple[int, int]
) -> sp.csr_array:
    """The matrix, for formats that allow each coordinate once."""
    matrix = sparse_matrix(rows, columns, values, shape)
    if matrix.nnz != len(values):
        refuse(repeats(rows, columns), lines, "this entry, or its transpose, was given before")
    return matrix


def svec_entries(
    orders: Indices, i: Indices, j: Indices, values: Reals, lines: Ints
) -> tuple[Indices, Reals]:
    """The places and values in `svec` of entries, from 0, of either triangle of their matrices."""
    row, column = np.maximum(i, j), np.minimum(i, j).astype(np.int64)
    refuse(row >= orders, lines, "the entry lies outside its matrix")
    with np.errstate(over="ignore"):
        scaled = np.where(i == j, values, math.sqrt(2.0) * values)
    refuse(np.isinf(scaled), lines, "the value is too large")
    return column * (2 * orders.astype(np.int64) - column - 1) // 2 + row, scaled


def starts_of(sizes: Indices) -> NDArray[np.int64]:
    """Where each of consecutive pieces starts, then their total size."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def svec_sizes(orders: Indices, line: int) -> NDArray[np.int64]:
    """The lengths of `svec` for declared orders, if they can fit."""
    sizes = orders * (orders.astype(np.int64) + 1) // 2
    require_size(line, sizes.sum(dtype=float), "entries of symmetric matrices")
    return sizes
