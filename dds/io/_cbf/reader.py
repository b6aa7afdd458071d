"""The Conic Benchmark Format.

The problem's variables are the scalar ones, then `svec` of each PSD variable. Its rows are the
scalar constraints, the PSD constraints, then one for each variable that is not free.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dds._common.types import Ints, Reals
from dds._data.problem import Problem
from dds.io._cbf.cones import Cone, read_cones, read_power_weights, row_map, sets_of
from dds.io._text.errors import INTEGERS_REFUSED, Doubts
from dds.io._text.scanner import Scanner
from dds.io._text.tables import (
    Indices,
    check_last_number,
    distinct_entries,
    sparse_matrix,
    starts_of,
    svec_entries,
    svec_sizes,
)

_NEWEST_VERSION = 4
_STRUCTURE = ("POWCONES", "POW*CONES", "PSDVAR", "VAR", "PSDCON", "CON")
# What the indices of each table of coordinates count: its row, then its column. None is the
# objective for a row, and the constant term for a column.
_TABLES = {
    "OBJFCOORD": (None, "PSDVAR"),
    "OBJACOORD": (None, "VAR"),
    "FCOORD": ("CON", "PSDVAR"),
    "ACOORD": ("CON", "VAR"),
    "BCOORD": ("CON", None),
    "HCOORD": ("PSDCON", "VAR"),
    "DCOORD": ("PSDCON", None),
}
_INDEX_NAMES = {
    "CON": "a constraint's index",
    "VAR": "a variable's index",
    "PSDCON": "a PSD constraint's index",
    "PSDVAR": "a PSD variable's index",
}


class _Entries(NamedTuple):
    """Part of the matrix [A b; c' constant]."""

    rows: Indices
    columns: Indices
    values: Reals
    lines: Ints


def read_cbf(text: bytes, relax: bool, doubts: Doubts) -> Problem:
    file = _File(Scanner(text, comments=b"#"), relax)
    file.read_blocks()
    file.check_complete(doubts)
    check_last_number(text, doubts)
    return file.problem()


class _File:
    def __init__(self, scanner: Scanner, relax: bool) -> None:
        self.scanner, self.relax = scanner, relax
        self.seen: set[str] = set()
        self.maximize, self.constant = False, 0.0
        self.weights: dict[str, list[Reals]] = {}
        self.cones: dict[str, list[Cone]] = {name: [] for name in _INDEX_NAMES}
        self.sizes = dict.fromkeys(_INDEX_NAMES, 0)
        self.orders = {name: np.zeros(0, np.int32) for name in ("PSDVAR", "PSDCON")}
        self.entries: list[_Entries] = []

    def read_blocks(self) -> None:
        scanner = self.scanner
        while not scanner.at_end():
            spelled = scanner.word("a keyword")
            keyword = spelled.upper()
            if not self.seen and keyword != "VER":
                scanner.fail(f"a CBF file starts with VER, not {spelled[:40]!r}")
            if keyword in self.seen:
                scanner.fail(f"{keyword} appears twice")
            if keyword in _STRUCTURE and self.entries:
                scanner.fail(f"{keyword} must come before all coordinates")
            self.seen.add(keyword)
            self.read_block(keyword)
            scanner.end_line()

    def read_block(self, keyword: str) -> None:
        scanner = self.scanner
        match keyword:
            case "VER":
                scanner.integer("the format's version", 1, _NEWEST_VERSION)
            case "OBJSENSE":
                sense = scanner.word("MIN or MAX").upper()
                if sense not in ("MIN", "MAX"):
                    scanner.fail(f"expected MIN or MAX, found {sense[:40]!r}")
                self.maximize = sense == "MAX"
            case "POWCONES" | "POW*CONES":
                self.weights[keyword.removesuffix("CONES")] = read_power_weights(scanner)
            case "VAR" | "CON":
                what = "variables" if keyword == "VAR" else "constraints"
                self.declare(keyword, read_cones(scanner, what, self.weights))
            case "PSDVAR" | "PSDCON":
                orders, _ = self.table([("a matrix's order", range(1, 2**31 - 1))])
                sizes = svec_sizes(orders, scanner.line)
                self.orders[keyword] = orders
                self.declare(keyword, [Cone("SVECPSD", size) for size in sizes.tolist()])
            case "INT":
                count = scanner.integer("the number of integer variables")
                if count and not self.relax:
                    scanner.fail(INTEGERS_REFUSED)
                scanner.table(count, [self.index_field("VAR")], by_line=True)
            case "OBJBCOORD":
                self.constant = scanner.real("the objective's constant")
            case "CHANGE":
                scanner.fail("CHANGE is not supported: a file must hold one problem")
            case _ if keyword in _TABLES:
                self.entries.append(self.read_coordinates(*_TABLES[keyword]))
            case _:
                scanner.fail(f"expected a CBF keyword, found {keyword[:40]!r}")

    def declare(self, keyword: str, cones: list[Cone]) -> None:
        self.cones[keyword] = cones
        self.sizes[keyword] = sum(cone.size for cone in cones)

    def check_complete(self, doubts: Doubts) -> None:
        """There is no end mark, so a cut between blocks shows only by what is missing."""
        if "OBJSENSE" not in self.seen:
            self.scanner.fail("the file ends without OBJSENSE; it may be truncated")
        needed: list[tuple[str, ...]] = [("VAR", "PSDVAR")]
        needed += [("OBJACOORD", "OBJFCOORD", "OBJBCOORD", "CON", "PSDCON")]
        needed += [("ACOORD", "FCOORD")] if self.sizes["CON"] else []
        needed += [("HCOORD",)] if self.sizes["PSDCON"] else []
        if missing := [choices[0] for choices in needed if self.seen.isdisjoint(choices)]:
            reading = f"the file ends without {missing[0]}, so it may be truncated"
            doubts.add(f"line {self.scanner.line}", reading)

    def table(self, fields: list[tuple[str, range | None]]) -> list[np.ndarray]:
        count = self.scanner.integer("the number of entries")
        self.scanner.end_line()
        return self.scanner.table(count, fields, by_line=True)

    def index_field(self, kind: str) -> tuple[str, range | None]:
        count = len(self.orders[kind]) if kind in self.orders else self.sizes[kind]
        return _INDEX_NAMES[kind], range(count)

    def read_coordinates(self, row_kind: str | None, column_kind: str | None) -> _Entries:
        kinds = [kind for kind in (row_kind, column_kind) if kind]
        symmetric = next((kind for kind in kinds if kind in self.orders), None)
        fields = [self.index_field(kind) for kind in kinds]
        if symmetric:
            within = range(self.orders[symmetric].max(initial=0))
            fields += [("a row of the matrix", within), ("a column of the matrix", within)]
        *indices, values, lines = self.table([*fields, ("a value", None)])

        places: dict[str | None, Indices] = dict(zip(kinds, indices, strict=False))
        places[None] = np.zeros(len(values), np.int32)
        if symmetric:
            orders, which = self.orders[symmetric], places[symmetric]
            offsets, values = svec_entries(orders[which], indices[-2], indices[-1], values, lines)
            places[symmetric] = starts_of(svec_sizes(orders, self.scanner.line))[which] + offsets
        m, n = self.shape()
        first_row = {"CON": 0, "PSDCON": self.sizes["CON"], None: m}[row_kind]
        first_column = {"VAR": 0, "PSDVAR": self.sizes["VAR"], None: n}[column_kind]
        return _Entries(
            places[row_kind] + first_row, places[column_kind] + first_column, values, lines
        )

    def shape(self) -> tuple[int, int]:
        return self.sizes["CON"] + self.sizes["PSDCON"], self.sizes["VAR"] + self.sizes["PSDVAR"]

    def problem(self) -> Problem:
        m, n = self.shape()
        none = np.zeros(0, np.int32)
        parts = zip(_Entries(none, none, np.zeros(0), none), *self.entries, strict=True)
        rows, columns, values, lines = map(np.concatenate, parts)
        stacked = distinct_entries(rows, columns, values, lines, (m + 1, n + 1))

        variables = self.cones["VAR"] + self.cones["PSDVAR"]
        restricted = np.array([cone.name != "F" for cone in variables], dtype=bool)
        held = np.flatnonzero(np.repeat(restricted, [cone.size for cone in variables]))
        identity = sparse_matrix(np.arange(len(held)), held, np.ones(len(held)), (len(held), n + 1))
        cones = self.cones["CON"] + self.cones["PSDCON"]
        cones = [cone for cone in cones + [v for v in variables if v.name != "F"] if cone.size]
        mapped = row_map(cones) @ sp.vstack([stacked[:m], identity], format="csr")
        return Problem(
            stacked[m:, :n].toarray().ravel(),
            mapped[:, :n],
            sets_of(cones),
            mapped[:, n:].toarray().ravel(),
            constant=self.constant,
            maximize=self.maximize,
        )
