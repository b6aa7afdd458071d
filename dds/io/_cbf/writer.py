"""Writes a problem in the Conic Benchmark Format, version 3, with all variables free."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from dds._data.problem import Problem
from dds.io._cbf.cones import Cone
from dds.io._cbf.rewriting import ConicForm, with_linear_objective
from dds.io._text.errors import Doubts

_LINES_AT_ONCE = 1 << 16


def cbf_text(problem: Problem, doubts: Doubts) -> Iterator[str]:
    problem = with_linear_objective(problem)
    form = ConicForm(problem)
    n = len(problem.c) + form.new_variables
    yield from _structure(form, n, problem.maximize)

    costs = np.flatnonzero(problem.c)
    yield from _table("OBJACOORD", costs, problem.c[costs])
    if problem.constant:
        yield f"OBJBCOORD\n{problem.constant!r}\n\n"
    rows, columns, values = _coordinates(form.scalar_rows)
    constant = columns == n
    # A reader can miss ACOORD and HCOORD, but not the constants, if the file is cut short.
    if constant.any():
        yield from _table("BCOORD", rows[constant], values[constant])
    if form.orders:
        yield from _matrices(form, n)
    if form.cones:
        yield from _table("ACOORD", rows[~constant], columns[~constant], values[~constant])


def _structure(form: ConicForm, n: int, maximize: bool) -> Iterator[str]:
    yield "VER\n3\n\n"
    kinds = dict.fromkeys(cone.alphas for cone in form.cones if cone.name == "POW")
    numbers = {alphas: number for number, alphas in enumerate(kinds)}
    if kinds:
        yield f"POWCONES\n{len(kinds)} {sum(map(len, kinds))}\n"
        yield "".join(f"{value!r}\n" for alphas in kinds for value in (len(alphas), *alphas)) + "\n"
    yield f"OBJSENSE\n{'MAX' if maximize else 'MIN'}\n\n"
    yield f"VAR\n{n} 1\nF {n}\n\n" if n else "VAR\n0 0\n\n"
    if form.orders:
        yield from _table("PSDCON", np.array(form.orders))

    def line(cone: Cone) -> str:
        prefix = f"@{numbers[cone.alphas]}:" if cone.name == "POW" else ""
        return f"{prefix}{cone.name} {cone.size}\n"

    if form.cones:
        yield f"CON\n{form.scalar_rows.shape[0]} {len(form.cones)}\n"
        yield "".join(map(line, form.cones)) + "\n"


def _matrices(form: ConicForm, n: int) -> Iterator[str]:
    triangles = [np.triu_indices(order) for order in form.orders]
    owners = np.repeat(np.arange(len(triangles)), [len(j) for j, _ in triangles])
    rows, columns, values = _coordinates(form.svec_rows)
    j, i = (np.concatenate(indices)[rows] for indices in zip(*triangles, strict=True))
    values = np.where(i == j, values, values / math.sqrt(2.0))
    constant = columns == n
    yield from _table("DCOORD", *(field[constant] for field in (owners[rows], i, j, values)))
    fields = owners[rows], columns, i, j, values
    yield from _table("HCOORD", *(field[~constant] for field in fields))


def _coordinates(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if not np.isfinite(matrix.data).all():
        raise ValueError("a bound is so far from its row's offset that the difference overflows")
    entries = matrix.sorted_indices().tocoo()
    return entries.row, entries.col, entries.data


def _table(keyword: str, *fields: np.ndarray) -> Iterator[str]:
    count = len(fields[0])
    line = " ".join(["%r"] * len(fields)) + "\n"
    yield f"{keyword}\n{count}\n"
    for start in range(0, count, _LINES_AT_ONCE):
        pieces = (field[start : start + _LINES_AT_ONCE].tolist() for field in fields)
        yield "".join([line % record for record in zip(*pieces, strict=True)])
    yield "\n"
