"""A convex problem in Domain-Driven form."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._common.arrays import (
    MatrixLike,
    as_matrix,
    as_number,
    as_vector,
    canonical_matrix,
    frozen,
)
from dds._common.types import Reals
from dds._data.layout import Layout, as_names
from dds._data.quadratic import as_quadratic
from dds._data.text import counted, listed, table
from dds.sets._base import Set


class Problem:
    """Minimize, or maximize, `x'Px / 2 + c'x + constant` subject to `Ax + b` in the domain.

    The data is checked and copied, and a problem never changes.

    :param c: the costs, of length n
    :param A: m by n, dense or in any SciPy sparse format
    :param domain: sets from `dds.sets` that cover the m rows in order
    :param b: the offsets, of length m, which are added to `Ax`; None for zeros
    :param row_names: m strings, which a result's `conflict` shows
    :param column_names: n strings
    :param P: n by n, symmetric and positive semidefinite, or negative when maximizing; the whole
        matrix, not a triangle. None for a linear objective
    """

    __slots__ = (
        "_A", "_P", "_b", "_c", "_constant", "_domain", "_layout", "_maximize", "__weakref__"
    )  # fmt: skip

    def __init__(
        self,
        c: ArrayLike,
        A: MatrixLike,
        domain: Iterable[Set] | Set,
        b: ArrayLike | None = None,
        *,
        constant: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
        P: MatrixLike = None,
    ) -> None:
        self._c = as_vector(c, "c")
        self._A = as_matrix(A, "A", len(self._c))
        rows, columns = self._A.shape
        self._domain = _as_domain(domain, rows)
        self._b = frozen(np.zeros(rows)) if b is None else as_vector(b, "b", rows)
        self._constant, self._maximize = checked_objective(constant, maximize)
        self._P = as_quadratic(P, columns, self._maximize)
        self._layout = Layout(
            as_names(row_names, "row_names", rows),
            as_names(column_names, "column_names", columns),
            crossed=crossed_rows(self._domain),
        )

    @property
    def c(self) -> Reals:
        """The objective's coefficient of each variable."""
        return self._c

    @property
    def P(self) -> sp.csr_array | None:
        """The objective's symmetric matrix, stored as `A` is; None if the objective is linear."""
        return self._P

    @property
    def A(self) -> sp.csr_array:
        """The matrix, with sorted indices and neither repeated entries nor stored zeros."""
        return self._A

    @property
    def b(self) -> Reals:
        """The offset of each row."""
        return self._b

    @property
    def domain(self) -> tuple[Set, ...]:
        """The sets, in the order of their rows."""
        return self._domain

    @property
    def constant(self) -> float:
        """The objective's constant term."""
        return self._constant

    @property
    def maximize(self) -> bool:
        """Whether the objective is maximized."""
        return self._maximize

    @property
    def row_names(self) -> Sequence[str] | None:
        """One name per row of `A`, if there are names."""
        return self._layout.row_names

    @property
    def column_names(self) -> Sequence[str] | None:
        """One name per variable, if there are names."""
        return self._layout.column_names

    def __repr__(self) -> str:
        layout, (rows, columns) = self._layout, self._A.shape
        covered: Counter[str] = Counter()
        for part in self._domain:
            covered[type(part).__name__] += part.rows
        sets = [f"{kind} ({counted(count, 'row')})" for kind, count in covered.items()]
        lines = {"sets": ", ".join(sets) or "none"}
        if layout.bound_rows:
            lines["sets"] += f"; the last {layout.bound_rows} bound the variables"
        if self._P is not None:
            lines["objective"] = f"quadratic, with {counted(self._P.nnz, 'nonzero')} in P"
        if layout.terms is not None:
            terms = counted(int(layout.terms.sum()), "term")
            lines["posynomials"] = f"the objective and {len(layout.terms) - 1} more, with {terms}"
        if layout.column_names:
            lines["variables"] = listed(layout.column_names, columns)
        if layout.row_names and rows > layout.bound_rows:
            lines["rows"] = listed(layout.row_names, rows - layout.bound_rows)
        sense = "maximize" if self._maximize else "minimize"
        sizes = counted(columns, "variable"), counted(rows, "row"), counted(self._A.nnz, "nonzero")
        return table(f"Problem: {sense} over {', '.join(sizes)}", lines)

    def __reduce__(self) -> tuple[Any, ...]:
        rest = self._constant, self._maximize, self._layout
        quadratic = () if self._P is None else (_parts(self._P),)
        return _unpickle, (self._c, _parts(self._A), self._domain, self._b, *rest, *quadratic)


def unchecked_problem(
    c: Reals,
    A: sp.csr_array,
    domain: tuple[Set, ...],
    b: Reals,
    constant: float,
    maximize: bool,
    layout: Layout,
    P: sp.csr_array | None = None,
) -> Problem:
    """Wrap, without checks or copies, data that is already as the attributes promise."""
    problem = Problem.__new__(Problem)
    problem._c, problem._A, problem._domain, problem._b = c, A, domain, b
    problem._constant, problem._maximize, problem._layout = constant, maximize, layout
    problem._P = P
    return problem


def with_quadratic(problem: Problem, P: MatrixLike) -> Problem:
    """The problem with this `P`, which is checked, in place of its own; the rest is shared."""
    checked = as_quadratic(P, len(problem.c), problem.maximize)
    rest = problem.constant, problem.maximize, problem._layout, checked
    return unchecked_problem(problem.c, problem.A, problem.domain, problem.b, *rest)


def layout_of(problem: Problem) -> Layout:
    """What its rows and columns stand for. It is no attribute, because it is not public."""
    return problem._layout


def checked_objective(constant: float, maximize: bool) -> tuple[float, bool]:
    """The constant and the sense of an objective, as plain Python values."""
    if not (isinstance(maximize, int | np.bool_ | np.integer) and maximize in (0, 1)):
        raise TypeError(f"maximize must be True or False, not {maximize!r}")
    return as_number(constant, "constant"), bool(maximize)


def crossed_rows(domain: Iterable[Set]) -> tuple[int, ...]:
    """The rows whose lower bound is above their upper bound."""
    crossed, first = [], 0
    for part in domain:
        if (bounds := part._bounds()) is not None:
            crossed += (first + np.flatnonzero(bounds[0] > bounds[1])).tolist()
        first += part.rows
    return tuple(crossed)


def with_identity_rows(matrix: sp.csr_array) -> sp.csr_array:
    """A canonical matrix, with one more row for each column."""
    rows, columns = matrix.shape
    return canonical_matrix(
        np.concatenate([matrix.data, np.ones(columns)]),
        np.concatenate([matrix.indices, np.arange(columns, dtype=np.int32)]),
        np.concatenate([matrix.indptr, matrix.nnz + np.arange(1, columns + 1)]),
        (rows + columns, columns),
    )


def _as_domain(domain: Iterable[Set] | Set, rows: int) -> tuple[Set, ...]:
    parts = tuple(domain) if isinstance(domain, Iterable) else (domain,)
    for index, part in enumerate(parts):
        if not isinstance(part, Set):
            raise TypeError(f"domain must list sets from dds.sets, but entry {index} is {part!r}")
    covered = sum(part.rows for part in parts)
    if covered != rows:
        shown = ", ".join(f"{type(part).__name__}: {part.rows}" for part in parts[:8])
        detail = f" ({shown}{', ...' if len(parts) > 8 else ''})" if parts else ""
        raise ValueError(f"the domain covers {covered} rows{detail}, but A has {rows}")
    return parts


def _parts(matrix: sp.csr_array) -> tuple:
    return matrix.data, matrix.indices, matrix.indptr, matrix.shape


def _unpickle(
    c: Reals,
    matrix: tuple,
    domain: tuple[Set, ...],
    b: Reals,
    constant: float,
    maximize: bool,
    layout: Layout,
    quadratic: tuple | None = None,
) -> Problem:
    # Buffers that came over a network may be unaligned.
    c, b = (frozen(np.require(vector, np.float64, ("C", "A"))) for vector in (c, b))
    P = None if quadratic is None else canonical_matrix(*quadratic)
    return unchecked_problem(c, canonical_matrix(*matrix), domain, b, constant, maximize, layout, P)
