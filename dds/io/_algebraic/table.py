"""A problem as MPS and LP files hold it: limits on rows and variables, and quadratic rows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds._data.problem import Problem, layout_of
from dds._data.square_root import Terms
from dds._data.text import escaped
from dds.io._text.tables import Flags, Indices, sparse_matrix
from dds.sets import Interval, RotatedSecondOrder, SecondOrder

# Bounds and right-hand sides of this size are infinite.
INFINITE = 1e20


class Table(NamedTuple):
    """`row_lower <= Ax + terms <= row_upper` and `lower <= x <= upper`. Terms are sorted by row."""

    c: Reals
    P: sp.csr_array | None
    A: sp.csr_array
    terms: Terms
    row_lower: Reals
    row_upper: Reals
    lower: Reals
    upper: Reals
    rows: list[str]
    columns: list[str]


def table_of(problem: Problem, format_name: str) -> Table:
    """Each row of a cone is set equal to a new variable, and a quadratic row joins those.

    That is the one form of a cone that CPLEX and Gurobi both know to be convex.
    """
    lower, upper, cones = _limits(problem, format_name)
    m, n = problem.A.shape[0] - layout_of(problem).bound_rows, len(problem.c)
    free = np.full(n, -np.inf), np.full(n, np.inf)
    bounds = (lower[m:], upper[m:]) if m < len(lower) else free
    rows = list(problem.row_names[:m] if problem.row_names else ())
    # `lp` makes up such names when it is given only those of the columns.
    if all(name == f"row {i}" for i, name in enumerate(rows)):
        rows = [f"R{i}" for i in range(m)]
    columns = list(problem.column_names or (f"C{j}" for j in range(n)))
    none = np.zeros(0, dtype=int)
    terms = Terms(none, none, none, np.zeros(0))
    limits = lower[:m], upper[:m], bounds[0], bounds[1]
    table = Table(problem.c, problem.P, problem.A[:m], terms, *limits, rows, columns)
    return _with_cones(table, *map(np.array, zip(*cones, strict=True))) if cones else table


def _limits(problem: Problem, format_name: str) -> tuple[Reals, Reals, list[tuple[int, int, bool]]]:
    """The bounds on `Ax`, and of each cone the first row, the size and whether it is rotated."""
    sides, cones, first = [np.zeros((2, 0))], [], 0
    for part in problem.domain:
        if isinstance(part, Interval):
            sides.append(np.stack([part.lower, part.upper]))
        elif isinstance(part, SecondOrder | RotatedSecondOrder):
            sides.append(np.zeros((2, part.rows)))
            is_rotated, starts = (
                isinstance(part, RotatedSecondOrder),
                part.dims.cumsum() - part.dims,
            )
            cones += [
                (first + at, size, is_rotated) for at, size in zip(starts, part.dims, strict=True)
            ]
        elif part.rows:
            raise ValueError(
                f"{format_name} holds only intervals and second-order cones, "
                f"not {type(part).__name__}; try .cbf"
            )
        first += part.rows
    given = np.concatenate(sides, axis=1)
    with np.errstate(over="ignore"):
        lower, upper = limits = given - problem.b
    low, high = np.isfinite(given) & (np.abs(limits) >= INFINITE)
    cause = f"a finite limit of {INFINITE:g} or more, which {format_name} reads as infinite"
    refuse_rows(problem, low | high, cause)
    return lower, upper, cones


def refuse_rows(problem: Problem, wrong: Flags, cause: str) -> None:
    if wrong.any():
        name = layout_of(problem).row_name(int(wrong.argmax()), len(problem.b))
        raise ValueError(f"{escaped(name)} has {cause}")


def _with_cones(table: Table, starts: Indices, sizes: Indices, is_rotated: Flags) -> Table:
    (m, n), count, new = table.A.shape, len(sizes), int(sizes.sum())
    owners = np.repeat(np.arange(count), sizes)
    ranks = np.arange(new) - (sizes.cumsum() - sizes)[owners]
    places, variables = starts[owners] + ranks, n + np.arange(new)
    entries = table.A.tocoo()
    A = sparse_matrix(
        np.concatenate([entries.row, places]),
        np.concatenate([entries.col, variables]),
        np.concatenate([entries.data, np.full(new, -1.0)]),
        (m + count, n + new),
    )
    # The squares of the others, less t² or 2uv.
    last_head = is_rotated[owners].astype(int)
    is_head, has_term = ranks <= last_head, ranks >= last_head
    first, values = variables - is_head * last_head, np.where(is_head, -1.0 - last_head, 1.0)
    terms = Terms(m + owners[has_term], first[has_term], variables[has_term], values[has_term])

    rows = table.rows + [table.rows[start] for start in starts]
    for place, owner, rank in zip(places.tolist(), owners.tolist(), ranks.tolist(), strict=True):
        rows[place] = f"{rows[m + owner]}_{rank}"
    P = table.P
    if P is not None:
        P = sp.csr_array(sp.block_diag([P, sp.csr_array((new, new))]))
    return Table(
        np.concatenate([table.c, np.zeros(new)]),
        P,
        A,
        terms,
        np.concatenate([table.row_lower, np.full(count, -np.inf)]),
        np.concatenate([table.row_upper, np.zeros(count)]),
        np.concatenate([table.lower, np.where(is_head, 0.0, -np.inf)]),
        np.concatenate([table.upper, np.full(new, np.inf)]),
        rows,
        table.columns + [f"{rows[place]}_z" for place in places.tolist()],
    )
