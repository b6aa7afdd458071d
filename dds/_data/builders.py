"""Linear, quadratic and geometric programs from their usual data."""

import math
from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._common.arrays import (
    MatrixLike,
    as_bounds,
    as_counts,
    as_matrix,
    as_vector,
    canonical_matrix,
    frozen,
)
from dds._common.types import Reals
from dds._data.layout import Layout, LinearRowNames, as_names
from dds._data.problem import (
    Problem,
    checked_objective,
    crossed_rows,
    unchecked_problem,
    with_identity_rows,
    with_quadratic,
)
from dds.sets._linear import Interval, Zero, unchecked_interval
from dds.sets._log_sum_exp import LogSumExp


def lp(
    c: ArrayLike,
    A: MatrixLike = None,
    row_lower: ArrayLike | None = None,
    row_upper: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    constant: float = 0.0,
    maximize: bool = False,
    row_names: Iterable[str] | None = None,
    column_names: Iterable[str] | None = None,
) -> Problem:
    """Minimize `c'x + constant` subject to `row_lower <= Ax <= row_upper`, `lower <= x <= upper`.

    None is no bound, so variables are free by default; a scalar is repeated. The problem has the m
    rows of `A`, then one row per variable: `result.y[m:]` are the multipliers of the bounds.

    :param c: the costs, of length n
    :param A: m by n, dense or in any SciPy sparse format; None for no rows
    :param row_lower: of length m
    :param row_upper: of length m; an entry equal to that of `row_lower` makes an equation
    :param lower: of length n; like every bound, an entry may be infinite
    :param upper: of length n
    :param row_names: m strings, which a result's `conflict` shows
    :param column_names: n strings, which also name the rows of the bounds
    :returns: a `Problem`
    """
    c = as_vector(c, "c")
    matrix = as_matrix(A, "A", len(c))
    m, n = matrix.shape
    domain = (
        unchecked_interval(
            as_bounds(row_lower, "row_lower", -math.inf, m),
            as_bounds(row_upper, "row_upper", math.inf, m),
        ),
        unchecked_interval(
            as_bounds(lower, "lower", -math.inf, n), as_bounds(upper, "upper", math.inf, n)
        ),
    )
    given = Layout(as_names(row_names, "row_names", m), as_names(column_names, "column_names", n))
    objective = checked_objective(constant, maximize)
    return checked_lp(c, with_identity_rows(matrix), domain, *objective, given)


def qp(
    P: MatrixLike,
    c: ArrayLike,
    A: MatrixLike = None,
    row_lower: ArrayLike | None = None,
    row_upper: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    constant: float = 0.0,
    maximize: bool = False,
    row_names: Iterable[str] | None = None,
    column_names: Iterable[str] | None = None,
) -> Problem:
    """Minimize `x'Px / 2 + c'x + constant`. The other arguments, and the rows, are those of `lp`.

    :param P: n by n, dense or in any SciPy sparse format; the whole matrix, not a triangle. It is
        symmetric and positive semidefinite, or negative when maximizing
    :returns: a `Problem`
    """
    linear = lp(
        c,
        A,
        row_lower,
        row_upper,
        lower,
        upper,
        constant=constant,
        maximize=maximize,
        row_names=row_names,
        column_names=column_names,
    )
    return with_quadratic(linear, P)


def checked_lp(
    c: Reals,
    matrix: sp.csr_array,
    domain: tuple[Interval, Interval],
    constant: float,
    maximize: bool,
    given: Layout,
) -> Problem:
    """What `lp` returns, from valid data of our own. `matrix` ends in its identity rows."""
    m, n = domain[0].rows, domain[1].rows
    named = given.row_names is not None or given.column_names is not None
    layout = given._replace(
        row_names=LinearRowNames(given, m, n) if named else None,
        bound_rows=n,
        crossed=crossed_rows(domain),
    )
    return unchecked_problem(c, matrix, domain, frozen(np.zeros(m + n)), constant, maximize, layout)


def gp(
    K: ArrayLike, F: MatrixLike, g: ArrayLike, A: MatrixLike = None, b: ArrayLike | None = None
) -> Problem:
    """A geometric program in the logarithms `x` of its variables.

    Minimize `log sum exp(F_0 x + g_0)` subject to `log sum exp(F_k x + g_k) <= 0` and `Ax = b`.
    The problem has one row per term, then the rows of `A`; its variables are `x`, then a bound on
    the log of the cost. A result's `cost` and `variables` undo the logarithms.

    :param K: the number of terms of each posynomial, the objective first
    :param F: the exponents, dense or sparse: `sum(K)` rows, and one column per variable
    :param g: the natural logarithm of each term's coefficient
    :param A: one row of exponents for each monomial equality
    :param b: the logarithm of the value that each of those monomials must have
    :returns: a `Problem`
    """
    terms = as_counts(K, "K")
    if len(terms) == 0 or terms[0] == 0:
        raise ValueError("K must begin with the objective's number of terms, at least 1")
    posynomials = LogSumExp(terms)
    exponents = as_matrix(F, "F")
    count, n = exponents.shape
    if count != posynomials.rows:
        raise ValueError(f"K adds up to {posynomials.rows} terms, but F has {count} rows")
    if A is None and b is not None and np.size(b):
        raise ValueError("b is given without A")
    equalities = as_matrix(A, "A", n)
    m = equalities.shape[0]
    offsets = np.concatenate(
        [as_vector(g, "g", count), np.zeros(m) if b is None else -as_vector(b, "b", m)]
    )

    # Each term of the objective is divided by the last variable.
    ends = exponents.indptr[1 : terms[0] + 1]
    indptr = exponents.indptr + np.minimum(np.arange(count + 1), terms[0])
    matrix = canonical_matrix(
        np.concatenate([np.insert(exponents.data, ends, -1.0), equalities.data]),
        np.concatenate([np.insert(exponents.indices, ends, n), equalities.indices]),
        np.concatenate([indptr, indptr[-1] + equalities.indptr[1:]]),
        (count + m, n + 1),
    )
    c = np.zeros(n + 1)
    c[n] = 1.0
    domain = (posynomials, Zero(m)) if m else (posynomials,)
    return unchecked_problem(
        frozen(c), matrix, domain, frozen(offsets), 0.0, False, Layout(terms=terms)
    )
