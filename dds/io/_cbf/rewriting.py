"""Each set as cones of CBF, exactly."""

import math
from itertools import groupby

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds import sets
from dds._data.problem import Problem
from dds._data.square_root import NotConvexError, square_root
from dds.io._cbf.cones import Cone
from dds.io._text.tables import Indices, sparse_matrix

# Rows of the result, the sources that are added to them, and the factors.
Term = tuple[ArrayLike, ArrayLike, ArrayLike]
# A problem accepts a `P` that is this far from convex, if it came in single precision.
_ACCEPTED_SLACK = 1e-4


def with_linear_objective(problem: Problem) -> Problem:
    """A last variable t takes the place of `x'Px / 2`, with the cone (t, 1, Fx) where F'F = P."""
    if problem.P is None:
        return problem
    sign = -1.0 if problem.maximize else 1.0
    try:
        F = square_root(sign * problem.P, _ACCEPTED_SLACK).F
    except NotConvexError:
        raise ValueError(
            "P has too much rounding noise to be written as a cone; try .qps"
        ) from None
    return Problem(
        np.append(problem.c, sign),
        sp.bmat([[problem.A, None], [None, sp.csr_array([[1.0], [0.0]])], [F, None]]),
        [*problem.domain, sets.RotatedSecondOrder(2 + F.shape[0])],
        np.concatenate([problem.b, [0.0, 1.0], np.zeros(F.shape[0])]),
        constant=problem.constant,
        maximize=problem.maximize,
    )


def _power_cone(alpha: float) -> Cone:
    return Cone("POW", 3, (alpha, 1 - alpha))


class ConicForm:
    """A problem's rows as combinations of sources: its own rows, the number 1, new variables.

    The scalar cones keep the order of the domain. The upper sides of ranged rows follow them.
    """

    def __init__(self, problem: Problem) -> None:
        self.cones: list[Cone] = []
        self.orders: list[int] = []
        self.new_variables = 0
        self._one = problem.A.shape[0]
        self._size = 0
        self._terms = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        self._ranged: list[tuple[Indices, np.ndarray]] = []
        self._semidefinite = [np.zeros(0, int)]

        start = 0
        for part in problem.domain:
            if part.rows:
                self._add_set(part, start + np.arange(part.rows))
            start += part.rows
        for rows, upper in self._ranged:
            self._add_linear(["L-"] * len(rows), rows, upper)

        augmented = sp.hstack([problem.A, sp.csr_array(problem.b[:, None])], format="csr")
        n, extra = len(problem.c), self.new_variables
        augmented.indices[augmented.indices == n] = n + extra
        augmented.resize((self._one, n + extra + 1))
        units = np.concatenate([[n + extra], n + np.arange(extra)])
        unit_rows = sparse_matrix(
            np.arange(extra + 1), units, np.ones(extra + 1), (extra + 1, n + extra + 1)
        )
        sources = sp.vstack([augmented, unit_rows], format="csr")
        places, taken, factors = map(np.concatenate, zip(*self._terms, strict=True))
        combination = sparse_matrix(places, taken, factors, (self._size, sources.shape[0]))
        # Both have a column for each variable, old and new, and then the constants.
        self.scalar_rows = combination @ sources
        self.svec_rows = sources[np.concatenate(self._semidefinite)]

    def _add(self, cones: list[Cone], *terms: Term) -> None:
        for term in terms:
            places, taken, factors = map(np.ravel, np.broadcast_arrays(*term))
            self._terms.append((self._size + places, taken, factors))
        self.cones += cones
        self._size += sum(cone.size for cone in cones)

    def _add_set(self, part: sets.Set, rows: Indices) -> None:
        one = self._one
        match part:
            case sets.Interval():
                self._add_interval(part, rows)
            case sets.SecondOrder() | sets.RotatedSecondOrder():
                name = "QR" if isinstance(part, sets.RotatedSecondOrder) else "Q"
                cones = [Cone(name, size) for size in part.dims.tolist()]
                self._add(cones, (rows - rows[0], rows, 1.0))
            case sets.Semidefinite():
                self.orders += [order for order in part.orders.tolist() if order]
                self._semidefinite.append(rows)
            case sets.PowerCone():
                cones = [_power_cone(alpha) for alpha in part.alphas.tolist()]
                self._add(cones, (rows - rows[0], rows, 1.0))
            case sets.GeneralizedPowerCone():
                cones = [Cone("POW", part.dim, tuple(part.alphas.tolist()))]
                self._add(cones, (rows - rows[0], rows, 1.0))
            case sets.Power():
                self._add_powers(part, rows[0::2], rows[1::2])
            case sets.ExpCone():
                self._add_exponentials(rows[2::3], rows[1::3], rows[0::3], 1.0)
            case sets.Exp():
                self._add_exponentials(rows[1::2], one, rows[0::2], 1.0)
            case sets.Entropy():
                self._add_exponentials(one, rows[0::2], rows[1::2], -1.0)
            case sets.NegLog():
                self._add_exponentials(rows[0::2], one, rows[1::2], -1.0)
            case sets.LogSumExp():
                bounds = self._take_variables(len(rows))
                self._add_exponentials(bounds, one, rows, 1.0)
                self._add_budgets(one, bounds, part.sizes)
            case sets.RelativeEntropy():
                t, x, y = np.split(rows.reshape(part.count, -1), [1, 1 + part.n], axis=1)
                bounds = self._take_variables(x.size)
                self._add_exponentials(y.ravel(), x.ravel(), bounds, -1.0)
                self._add_budgets(t.ravel(), bounds, np.full(part.count, part.n))
            case _:
                raise ValueError(f"CBF has no cone for the set {type(part).__name__}")

    def _add_interval(self, part: sets.Interval, rows: Indices) -> None:
        lower, upper = part.lower, part.upper
        cases = [lower == upper, lower > -math.inf, upper < math.inf]
        names = np.select(cases, ["L=", "L+", "L-"], "F")
        self._add_linear(names.tolist(), rows, np.select(cases, [lower, lower, upper], 0.0))
        ranged = ~cases[0] & cases[1] & cases[2]
        self._ranged.append((rows[ranged], upper[ranged]))

    def _add_linear(self, names: list[str], rows: Indices, sides: np.ndarray) -> None:
        places = np.arange(len(rows))
        cones = [Cone(name, len(list(run))) for name, run in groupby(names)]
        self._add(cones, (places, rows, 1.0), (places, self._one, -sides))

    def _add_exponentials(self, x: ArrayLike, y: ArrayLike, z: Indices, sign: float) -> None:
        """x >= y exp(sign z / y)."""
        first = 3 * np.arange(len(z))
        cones = [Cone("EXP", 3)] * len(z)
        self._add(cones, (first, x, 1.0), (first + 1, y, 1.0), (first + 2, z, sign))

    def _add_powers(self, part: sets.Power, z: Indices, t: Indices) -> None:
        """t^(1/p) 1^(1 - 1/p) >= |z|, which for p = 1 is the cone Q of (t, 0, z)."""
        first = 3 * np.arange(len(z))
        cones = [Cone("Q", 3) if p == 1 else _power_cone(1 / p) for p in part.p.tolist()]
        self._add(
            cones, (first, t, 1.0), (first[part.p > 1] + 1, self._one, 1.0), (first + 2, z, 1)
        )

    def _add_budgets(self, totals: ArrayLike, variables: Indices, sizes: Indices) -> None:
        """Each total is at least the sum of its group of variables."""
        groups = np.arange(len(sizes))
        spent = np.repeat(groups, sizes), variables, -1.0
        self._add([Cone("L+", len(sizes))], (groups, totals, 1.0), spent)

    def _take_variables(self, count: int) -> Indices:
        self.new_variables += count
        return self._one + 1 + np.arange(self.new_variables - count, self.new_variables)
