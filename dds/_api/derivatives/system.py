"""The linear system of a tangent: scaled, factored once, and solved even if it is singular.

With G = terms A, its matrix is K = [P G'; G -1/weights]. The factor R is that of a damped K, so
T = I - RK is 1 on the null space and near 0 elsewhere. A solve is a fixed polynomial in T times R,
which is linear and symmetric whatever the right-hand side.
"""

from math import comb

import numpy as np
import scipy.sparse as sp

from dds._api.derivatives.core import QuasiDefinite
from dds._api.derivatives.units import Units
from dds._common.floats import largest
from dds._common.types import Ints, Reals
from dds.sets._tangents.tangent import Tangent

# The first serves a regular matrix. With a null space, rounding is amplified by its inverse square.
_FINE_DAMPING = 1e-10
_COARSE_DAMPING = 1e-6
# Up to this order, the first is tried again after it has failed at an earlier point.
_SMALL = 2000
_SCALING_PASSES = 2
# Eliminating a row of so few entries adds no more edges than it takes away.
_SHORT = 3
_MOST_STEPS = 12
# In a large singular system the last steps would only serve directions that are all but flat.
# So their number times its order is limited.
_LEAST_STEPS = 3
_MOST_WORK = 300_000
# Of a random vector of unit entries: what refinement may leave, and what shows a null space.
_CONVERGED = 1e-9
_NULL = 1e-6
_MIXED = 1e-3
# Each leaves of the null space the share by which rounding has changed the damping.
_FILTERS = 2


class TangentSystem:
    def __init__(
        self,
        A: sp.csr_array,
        P: sp.csr_array | None,
        tangent: Tangent,
        units: Units,
        previous: "TangentSystem | None",
    ) -> None:
        """It takes over the factor of `previous`, if the patterns agree."""
        self._terms, self._n = tangent.terms, A.shape[1]
        P = sp.csr_array((self._n, self._n)) if P is None else P
        self._columns, self._rows, self._unit = _scaling(A, P, tangent, units)
        self._G = _scaled(tangent.terms @ A, self._rows, self._columns)
        self._P = _scaled(P, self._columns / self._unit, self._columns)
        self._give = self._rows**2 * self._unit / tangent.weights
        self._transposed = sp.csr_array(self._G.T)
        self._signs = np.repeat([1.0, -1.0], [self._n, len(self._rows)])
        self._factor: QuasiDefinite | None = None if previous is None else previous._factor
        self._pattern: list[Ints] = [] if previous is None else previous._pattern
        self.is_flat = self.is_dependent = False
        was_singular = previous and not previous.is_regular and len(self._signs) > _SMALL
        is_singular = was_singular or self._is_plainly_singular()
        if is_singular or not (self._factorize(_FINE_DAMPING) and self._probe(_MOST_STEPS)):
            if not self._factorize(_COARSE_DAMPING):
                raise ArithmeticError("the linearized problem cannot be factored in floating point")
            self._probe(min(max(_MOST_WORK // len(self._signs), _LEAST_STEPS), _MOST_STEPS))

    def solve(self, on_columns: Reals, on_rows: Reals, damped: bool = False) -> tuple[Reals, Reals]:
        """The dx and dy with `P dx + A'dy = on_columns`, and `A dx - on_rows` on the tangent.

        If `damped`, a singular system gets a cheaper answer, which errs in its flat directions.
        """
        rhs = np.append(
            on_columns * self._columns / self._unit, self._rows * (self._terms @ on_rows)
        )
        size = largest(rhs) or 1.0
        if damped and not self.is_regular:
            solution = self._pseudo_inverse(rhs / size, 0, 1)
        else:
            solution = self._pseudo_inverse(
                rhs / size, _FILTERS * (not self.is_regular), self.steps
            )
        solution *= size
        forces = solution[self._n :] * self._rows * self._unit
        return solution[: self._n] * self._columns, forces @ self._terms

    def effect_of(self, shares: Reals) -> float:
        """The relative change of a typical dx, if each weight changes by its small share."""
        n, rhs = self._n, np.zeros(len(self._signs))
        rhs[:n] = np.random.default_rng(0).standard_normal(n)
        solution = self._pseudo_inverse(rhs, 0, self.steps)
        rhs[:n], rhs[n:] = 0.0, shares * self._give * solution[n:]
        return largest(self._pseudo_inverse(rhs, 0, self.steps)[:n]) / (largest(solution[:n]) or 1)

    def _pseudo_inverse(self, rhs: Reals, filters: int, steps: int) -> Reals:
        """Factors 1 - T remove the null space, and the series of a power of 1/(1 - T) the rest."""
        damping = self._damping * self._signs
        for _ in range(filters):
            rhs = rhs - damping * self._damped(rhs)
        last, *others = (comb(k + 2 * filters, k) for k in reversed(range(steps)))
        solution = self._damped(last * rhs)
        for coefficient in others:
            solution += self._damped(coefficient * rhs - self._apply(solution))
        for _ in range(filters):
            solution -= self._damped(damping * solution)
        return solution

    def _is_plainly_singular(self) -> bool:
        is_unused = (np.diff(self._transposed.indptr) == 0) & (np.diff(self._P.indptr) == 0)
        return bool(is_unused.any() or np.count_nonzero(self._give == 0) > self._n)

    def _probe(self, most: int) -> bool:
        """Find the steps that refinement needs, and what it cannot remove. True if nothing."""
        left = np.random.default_rng(0).standard_normal(len(self._signs))
        self.steps, last = 0, np.inf
        while self.steps < most and largest(left) > _CONVERGED:
            change = self._damped(self._apply(left))
            left -= change
            self.steps += 1
            if not _CONVERGED < largest(change) < 0.5 * last:
                break
            last = largest(change)
        self.steps = max(self.steps, 1)
        self.is_regular = largest(left) <= _NULL
        # A null vector has no part on the other side, but a slow one may have.
        flat, dependent = largest(left[: self._n]), largest(left[self._n :])
        self.is_flat = flat > max(_NULL, _MIXED * dependent)
        self.is_dependent = dependent > max(_NULL, _MIXED * flat)
        return self.is_regular

    def _apply(self, vector: Reals) -> Reals:
        x, forces = vector[: self._n], vector[self._n :]
        return np.append(self._P @ x + self._transposed @ forces, self._G @ x - self._give * forces)

    def _damped(self, rhs: Reals) -> Reals:
        assert self._factor is not None
        n, on_rows = self._n, rhs[self._n :]
        folded = rhs[:n] + self._transposed @ (self._stiffness * on_rows)
        solution = self._factor.solve(np.append(folded, on_rows[self._kept]))
        forces = self._stiffness * (self._G @ solution[:n] - on_rows)
        forces[self._kept] = solution[n:]
        return np.append(solution[:n], forces)

    def _factorize(self, damping: float) -> bool:
        """Short rows, or all where G is nearly dense, are summed into P first."""
        G, n, give = self._G, self._n, self._give + damping
        is_dense = 2 * G.nnz > n * max(n, G.shape[0])
        is_kept = (np.diff(G.indptr) > _SHORT) & (not is_dense)
        self._kept, self._stiffness = np.flatnonzero(is_kept), ~is_kept / give
        self._damping = damping
        roots = _scaled(G, np.sqrt(self._stiffness), np.ones(n))[~is_kept]
        if is_dense:
            full = roots.toarray()
            summed = sp.csr_array(full.T @ full) + self._P
        else:
            summed = sp.csr_array(roots.T) @ roots + self._P
        below = sp.vstack([sp.tril(summed, -1, format="csr"), G[self._kept]], format="csr")
        pattern = [below.indptr.astype(np.int32), below.indices.astype(np.int32)]
        if self._factor is None or not all(map(np.array_equal, pattern, self._pattern)):
            self._factor, self._pattern = QuasiDefinite(pattern[0], pattern[1], n), pattern
        diagonal = np.append(summed.diagonal() + damping, -give[self._kept])
        return self._factor.factorize(np.ascontiguousarray(below.data, np.float64), diagonal)


def _scaling(
    A: sp.csr_array, P: sp.csr_array, tangent: Tangent, units: Units
) -> tuple[Reals, Reals, float]:
    """Factors of the columns and of the terms, and the unit of the objective, that balance K.

    A term is measured by its parts and not by its sum, which may have cancelled to rounding.
    """
    squares, terms, weights = A.power(2), tangent.terms.power(2), tangent.weights
    constant = np.where(np.diff(A.indptr) == 0, units.rows**2, 0.0)
    columns, own = units.columns**2, P.diagonal()

    def lengths() -> Reals:
        return terms @ (squares @ columns + constant) + np.finfo(float).tiny

    curvatures = np.append((weights * lengths())[weights < np.inf], (own * columns)[own > 0])
    unit = min(float(curvatures.mean()), 1.0) if curvatures.any() else 1.0
    for _ in range(_SCALING_PASSES):
        rows = np.minimum(1 / lengths(), weights / unit)
        heights = (rows @ terms) @ squares + own / unit
        # No column grows: its entries may be rounding, or multipliers below the tolerance.
        columns = 1 / np.maximum(heights, units.columns**-2)
    return np.sqrt(columns), np.sqrt(np.minimum(1 / lengths(), weights / unit)), unit


def _scaled(matrix: sp.csr_array, rows: Reals, columns: Reals) -> sp.csr_array:
    data = matrix.data * rows.repeat(np.diff(matrix.indptr)) * columns[matrix.indices]
    return sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
