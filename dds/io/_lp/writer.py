"""Writes the part of the LP format that CPLEX, Gurobi, HiGHS and GLPK all read."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import count, pairwise

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds._data.problem import Problem
from dds.io._algebraic.names import alias_notes, unused
from dds.io._algebraic.table import Table, table_of
from dds.io._text.errors import Doubts
from dds.io._text.tables import Indices

_WIDTH = 100
# Some readers take `e5`, or the start of `inflow` or `nano`, for part of a number.
_BAD_START = re.compile(
    r"(?i)[^a-z_]|\Z|e(\d|\Z)|inf|nan|(m(in|ax)(imi[sz]e|imum)?|s\.t\.|st\.?|subject|such|bounds?"
    r"|free|gen(erals?|cons)?|int(egers?)?|bin(ary|aries)?|semis?|sos|s[12]|end|lazy|user|pwl(obj)?"
    r"|scenario)\Z"
)
_BAD_CHARACTER = re.compile(r"[^A-Za-z0-9_!\"#$%&(),.;?@'{}~]")
_BRACKETS = str.maketrans("[]", "()")
# CPLEX allows 255 characters, and a suffix may follow.
_LONGEST = 230


def lp_text(problem: Problem, doubts: Doubts) -> Iterator[str]:
    table = table_of(problem, "the LP format")
    rows, columns = _aliases(table.rows), _aliases(table.columns)
    yield _notes("row", table.rows, rows, doubts) + _notes("column", table.columns, columns, doubts)
    # Every column is in the objective, so that readers meet them in their order.
    objective = _terms(table.c, np.arange(len(columns)), columns)
    bounds = list(map(_bound, columns, table.lower.tolist(), table.upper.tolist()))
    if problem.constant:
        unit = unused("Constant", set(columns), count(1))
        yield f"\\ dds: column {unit} is the number 1\n"
        objective.append(_term(problem.constant, unit))
        bounds.append(_bound(unit, 1.0, 1.0))
    if table.P is not None:
        objective += ["+ [", *_objective_products(table.P, columns), "] / 2"]
    taken = set(rows)
    yield "Maximize\n" if problem.maximize else "Minimize\n"
    yield _statement(unused("obj", taken, count(1)), objective)
    yield "Subject To\n"
    yield from _constraints(table, rows, columns, taken)
    yield "Bounds\n" + "".join(bounds) + "End\n"


def _constraints(
    table: Table, rows: list[str], columns: list[str], taken: set[str]
) -> Iterator[str]:
    """The format has no ranges, so their upper sides follow the other rows."""
    linear = _terms(table.A.data, table.A.indices, columns)
    owners, first, second, values = table.terms
    products = _products(values, first, second, columns)
    sides = zip(table.row_lower.tolist(), table.row_upper.tolist(), strict=True)
    product_starts = np.searchsorted(owners, np.arange(len(rows) + 1))
    spans = pairwise(table.A.indptr.tolist()), pairwise(product_starts.tolist())
    nothing = [_term(0.0, name) for name in columns[:1]]
    upper_sides, suffixes = [], count(1)
    for name, (lower, upper), (start, end), (left, right) in zip(rows, sides, *spans, strict=True):
        terms = linear[start:end] + (["[", *products[left:right], "]"] if left < right else [])
        terms = terms or nothing
        if lower == upper:
            side = f"= {lower!r}"
        elif lower == -math.inf:
            side = f"<= {min(upper, 1e30)!r}"
        else:
            side = f">= {lower!r}"
            if upper < math.inf:
                taken.add(other := unused(f"{name}_upper", taken, suffixes))
                upper_sides.append(_statement(other, [*terms, f"<= {upper!r}"]))
        yield _statement(name, [*terms, side])
    yield from upper_sides


def _objective_products(P: sp.csr_array, columns: list[str]) -> list[str]:
    upper = sp.triu(P).tocoo()
    with np.errstate(over="ignore"):
        values = np.where(upper.row == upper.col, 1.0, 2.0) * upper.data
    if not np.isfinite(values).all():
        raise ValueError("an entry of P is too large to be doubled for the LP format; try .qps")
    return _products(values, upper.row, upper.col, columns)


def _products(values: Reals, first: Indices, second: Indices, columns: list[str]) -> list[str]:
    return [
        _term(value, f"{columns[i]} ^2" if i == j else f"{columns[i]} * {columns[j]}")
        for value, i, j in zip(values.tolist(), first.tolist(), second.tolist(), strict=True)
    ]


def _terms(values: Reals, indices: Indices, columns: list[str]) -> list[str]:
    return list(map(_term, values.tolist(), map(columns.__getitem__, indices.tolist())))


def _term(value: float, name: str) -> str:
    return f"- {-value!r} {name}" if value < 0 else f"+ {abs(value)!r} {name}"


def _statement(label: str, parts: list[str]) -> str:
    lines = [f" {label}:"]
    for part in parts:
        if len(lines[-1]) + len(part) < _WIDTH:
            lines[-1] += " " + part
        else:
            lines.append("   " + part)
    return "\n".join(lines) + "\n"


def _bound(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f" {name} = {lower!r}\n"
    if upper < math.inf:
        return f" {lower!r} <= {name} <= {upper!r}\n"
    if lower == -math.inf:
        return f" {name} free\n"
    return f" {name} >= {lower!r}\n" if lower else ""


def _aliases(names: Sequence[str]) -> list[str]:
    aliases, taken, seen, suffixes = [], set(names), set(), count(1)
    for name in names:
        alias = _BAD_CHARACTER.sub("_", name.translate(_BRACKETS))[:_LONGEST]
        alias = "_" + alias if _BAD_START.match(alias) else alias
        if alias != name or name in seen:
            taken.add(alias := unused(alias, taken, suffixes))
        seen.add(name)
        aliases.append(alias)
    return aliases


def _notes(kind: str, names: Sequence[str], aliases: list[str], doubts: Doubts) -> str:
    kept = list(names)
    for k, name in enumerate(names):
        if not (name and name.isprintable() and name == name.strip()):
            doubts.add(f"{kind} {name!r}", "a name was changed, as not even a comment can hold it")
            kept[k] = aliases[k]
    return alias_notes("\\", kind, kept, aliases)
