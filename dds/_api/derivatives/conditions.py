"""The conditions of optimality, linearized at a solution that Newton's method has sharpened.

A solve leaves `x` and `y` up to √tol apart along a curved boundary, and a derivative there would
be as far off.
"""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dds._api.derivatives.system import TangentSystem
from dds._api.derivatives.units import Units, units_of
from dds._common.floats import largest
from dds._common.types import Reals
from dds._data.problem import Problem
from dds.sets._base import Set
from dds.sets._tangents.tangent import Tangent, stacked

_MOST_STEPS = 6
_MOST_DETOURS = 2
_PROGRESS = 0.5
# Below this, residuals that do not fall are those of smoothing.
_SETTLED = 1e-6
# Residuals, in units, that need no step; and the relative change of a tangent that needs no factor.
_SHARP = 1e-11
_SAME = 1e-7


class Linearization(NamedTuple):
    """All is for the problem as a minimization, with its objective in units."""

    x: Reals
    tangent: Tangent
    primal_residual: Reals
    dual_residual: Reals
    error: float  # the largest of those, in units


class Conditions:
    """`cost_factor (Px + c) + A'y = 0`, with `y` normal to the domain at `Ax + b`."""

    def __init__(self, problem: Problem, x: Reals, y: Reals, gap: float) -> None:
        self._problem, self._groups = problem, _merged_sets(problem)
        self.units: Units = units_of(problem, x, y)
        self.cost_factor = (-1.0 if problem.maximize else 1.0) / self.units.objective
        self._P = None if problem.P is None else self.cost_factor * problem.P
        noise = gap / self.units.objective / max(len(y), 1)
        self.at = best = self._linearized(x, y / self.units.objective, noise)
        self.system = self._factored(None)
        # A step that holds a slack constraint, or frees a tight one, is put right by the next.
        detours = _MOST_DETOURS if self.system.is_regular else 0
        for _ in range(_MOST_STEPS):
            if self.at.error <= _SHARP or (new := self._stepped()) is None:
                break
            if new.error < _PROGRESS * best.error:
                best = new
            elif new.error <= max(best.error, _SETTLED) or (detours := detours - 1) < 0:
                break
            if not self._move_to(new):
                break
        self._move_to(best)

    def _stepped(self) -> Linearization | None:
        at = self.at
        dx, dy = self.system.solve(-at.dual_residual, -at.primal_residual, damped=True)
        try:
            return self._linearized(at.x + dx, at.tangent.normal + dy, 0.0)
        except ArithmeticError:
            return None

    def _move_to(self, new: Linearization) -> bool:
        """False if the factor serves there as it is."""
        old, self.at = self.at, new
        if old is new or _is_same(old.tangent, new.tangent):
            return False
        self.system = self._factored(self.system)
        return True

    def _factored(self, previous: TangentSystem | None) -> TangentSystem:
        columns = np.maximum(self.units.columns, np.abs(self.at.x))
        units = self.units._replace(columns=columns)
        return TangentSystem(self._problem.A, self._P, self.at.tangent, units, previous)

    def _linearized(self, x: Reals, y: Reals, noise: float) -> Linearization:
        problem, units = self._problem, self.units
        z = problem.A @ x + problem.b
        if not (np.isfinite(z).all() and np.isfinite(y).all()):
            raise ArithmeticError("the solution is too large for floating point")
        point, normal, margins = np.empty((3, len(z)))
        parts = [(sp.csr_array((0, len(z))), np.zeros(0))]
        for part, rows in self._groups:
            own = part._tangent(z[rows], y[rows], units.rows[rows], noise)
            point[rows], normal[rows], margins[rows] = own.point, own.normal, own.margins
            terms = own.terms.data, rows[own.terms.indices], own.terms.indptr
            parts.append((sp.csr_array(terms, shape=(len(own.weights), len(z))), own.weights))
        primal, dual = z - point, self.cost_factor * problem.c + normal @ problem.A
        if self._P is not None:
            dual += self._P @ x
        error = max(
            largest(primal / np.maximum(units.rows, np.abs(z))), largest(dual * units.columns)
        )
        tangent = Tangent(point, normal, *stacked(parts), margins)
        return Linearization(x, tangent, primal, dual, error)


def _merged_sets(problem: Problem) -> list[tuple[Set, np.ndarray]]:
    """Each kind and size of set once, with its rows."""
    groups: dict[Hashable, list[tuple[Set, np.ndarray]]] = defaultdict(list)
    first = 0
    for part in problem.domain:
        if part.rows:
            kind = part._merge_key()
            key = first if kind is None else (kind, np.diff(part._member_starts()).max())
            groups[key].append((part, np.arange(first, first := first + part.rows)))
    merged = []
    for group in groups.values():
        parts, rows = zip(*group, strict=True)
        merged.append((parts[0]._merged(parts) if parts[1:] else parts[0], np.concatenate(rows)))
    return merged


def _is_same(old: Tangent, new: Tangent) -> bool:
    return (
        old.terms.shape == new.terms.shape
        and np.array_equal(old.terms.indices, new.terms.indices)
        and np.allclose(old.terms.data, new.terms.data, _SAME, 0.0)
        and np.allclose(old.weights, new.weights, _SAME, 0.0)
    )
