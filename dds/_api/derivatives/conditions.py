"""The conditions of optimality, linearized at a solution that Newton's method has sharpened.

A solve leaves `x` and `y` up to √tol apart along a curved boundary, and a derivative there would
be as far off. It also leaves a constraint with a small multiplier looking slack, until a step
crosses it.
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

_MOST_STEPS = 40
_MOST_SINGULAR_STEPS = 6
# Steps that do not lower the residuals: so many if the system is regular, and more if it is small.
_LEAST_DETOURS = 4
_DETOUR_WORK = 20_000
_PROGRESS = 0.5
# Residuals, in units, that need no step in a singular system, and those that are too large there.
_SHARP = 1e-11
_ROUGH = 1e-6
# Relative changes by a step: one that needs no new factor, and one that leaves a derivative right.
_SAME = 1e-7
_TRUSTED = 1e-5
# Up to this change of a curvature, its effect is linear.
_JITTER = 1e-2
# A step that crosses a constraint is shortened, but not below this length in units.
_SHORT = 1e-2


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
        self.units: Units = units_of(problem, x, y, gap)
        self.cost_factor = (-1.0 if problem.maximize else 1.0) / self.units.objective
        self._P = None if problem.P is None else self.cost_factor * problem.P
        noise = gap / self.units.objective / max(len(y), 1)
        self.at = self._linearized(x, y / self.units.objective, noise)
        self.system = self._factored(None)
        self.is_sharp = self._sharpen()

    def _sharpen(self) -> bool:
        """Move to the best point that Newton's method finds. True if it has converged there.

        Small residuals do not show that, since a multiplier may be smaller still. A step that
        changes next to nothing does.
        """
        best, least_drift = self.at, np.inf
        spare = _DETOUR_WORK // max(sum(self._problem.A.shape), 1)
        detours = spare + _LEAST_DETOURS * self.system.is_regular
        for step in range(_MOST_STEPS):
            at, is_regular = self.at, self.system.is_regular
            if not is_regular and (at.error <= _SHARP or step >= _MOST_SINGULAR_STEPS + spare):
                break
            if (new := self._stepped()) is None:
                break
            drift = self._drift(new) if is_regular else np.inf
            if min(drift, least_drift) <= _TRUSTED:
                if drift >= _PROGRESS * least_drift:
                    break
                best, least_drift = new, drift
            elif new.error < _PROGRESS * best.error:
                best = new
            elif (detours := detours - 1) < 0 or not (is_regular or _changes_face(at, new)):
                break
            if not (self._move_to(new) or is_regular) or drift <= _SAME:
                break
        self._move_to(best)
        return least_drift <= _TRUSTED if self.system.is_regular else best.error <= _ROUGH

    def _stepped(self) -> Linearization | None:
        """A long step ends soon after the first constraint that it crosses, which is then held."""
        at = self.at
        dx, dy = self.system.solve(-at.dual_residual, -at.primal_residual, damped=True)
        new, held = None, _held_by_row(at.tangent)
        while np.isfinite(length := self._length(dx)):
            try:
                trial = self._linearized(at.x + dx, at.tangent.normal + dy, 0.0)
            except ArithmeticError:
                break
            crosses = (_held_by_row(trial.tangent) > held).any()
            if crosses or new is None:
                new = trial
            if not crosses or length <= _SHORT or sum(self._problem.A.shape) > _DETOUR_WORK:
                break
            dx, dy = dx / 2, dy / 2
        return new

    def _length(self, dx: Reals) -> float:
        return largest(dx / np.maximum(self.units.columns, np.abs(self.at.x)))

    def _drift(self, new: Linearization) -> float:
        """The relative change of the point and of its curvatures."""
        before, after = self.at.tangent.weights, new.tangent.weights
        if _changes_face(self.at, new) or not np.array_equal(before < np.inf, after < np.inf):
            return np.inf
        is_bent = (before < np.inf) & (before > 0)
        shares = np.divide(after, before, out=np.ones(len(before)), where=is_bent) - 1
        moved, bending = max(self._length(new.x - self.at.x), new.error), largest(shares)
        if moved <= _SAME and _TRUSTED < bending < _JITTER:
            # The point is still, so this is rounding in a slight curvature, which may not matter.
            bending = self.system.effect_of(shares)
        return max(moved, bending)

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


def _held_by_row(tangent: Tangent) -> np.ndarray:
    """How many held terms each row has a part in."""
    terms = tangent.terms
    is_held = (tangent.weights == np.inf).repeat(np.diff(terms.indptr))
    return np.bincount(terms.indices[is_held], minlength=terms.shape[1])


def _changes_face(old: Linearization, new: Linearization) -> bool:
    return not np.array_equal(_held_by_row(old.tangent), _held_by_row(new.tangent))


def _is_same(old: Tangent, new: Tangent) -> bool:
    return (
        old.terms.shape == new.terms.shape
        and np.array_equal(old.terms.indices, new.terms.indices)
        and np.allclose(old.terms.data, new.terms.data, _SAME, 0.0)
        and np.allclose(old.weights, new.weights, _SAME, 0.0)
    )
