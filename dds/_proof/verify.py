"""Rechecks a result from the problem's data alone, apart from the solver's judge."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp

from dds._common.arrays import as_number, as_vector
from dds._common.floats import ROUNDING, largest, total
from dds._common.types import Reals
from dds._data.problem import Problem, layout_of
from dds._data.result import Result
from dds._data.status import Status
from dds._proof.criteria import (
    HIDDEN_ERROR_FACTOR,
    LARGEST_EXCUSED_TERMS,
    LARGEST_ROUNDING,
    MODEST_DATA,
    SHARE_OF_DATA,
    SHARE_OF_GRADIENT,
    SHARE_OF_TERMS,
)
from dds._proof.flat import flattened
from dds._proof.geometry import Geometry
from dds._proof.report import Report, require
from dds._proof.rotated import RotatedForm
from dds._proof.scales import Scales
from dds._proof.verify_basis import check_basis
from dds._proof.verify_certificates import check_curvature, check_farkas, check_ray

_DEFAULT_TOL = 1e-8
# A result may not talk its own check down further than this.
_LOOSEST_CLAIMED_TOL = 1e-2
# Twice what the solver excuses, which rounds differently.
_ROUNDING = 2 * ROUNDING


def verify(problem: Problem, result: Result, tol: float | None = None) -> Report:
    """Check that `result` proves its status for `problem`.

    `tol` defaults to the tolerance of the solve, if that was 1e-2 or tighter, and otherwise to
    1e-8. The statuses `inaccurate` and `unknown` prove nothing, and are never `ok`.

    :returns: a report with `ok`, which is also its truth value, the `tol` that was applied,
        `measures` (relative errors by name) and `failures` (sentences)
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a dds.Problem, not {type(problem).__name__}")
    if not hasattr(result, "status"):
        raise TypeError(f"result must be a dds.Result, not {type(result).__name__}")
    with np.errstate(all="ignore"):
        report = _checked(problem, result, _tolerance(result, tol))
        if report.ok or result.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            return report
        if not report.measures.get("primal_residual", 0.0) <= report.tol:
            return report
        return _in_rotated_form(problem, result, report.tol) or report


def _checked(problem: Problem, result: Result, tol: float) -> Report:
    report = Report(result.status, tol)
    if result.status == Status.OPTIMAL:
        _check_optimal(problem, result, report)
    elif result.status == Status.INFEASIBLE:
        _check_infeasible(problem, result, report)
    elif result.status == Status.UNBOUNDED:
        _check_unbounded(problem, result, report)
    else:
        report.failures.append(f"the status {result.status} claims nothing")
    return report


def _in_rotated_form(problem: Problem, result: Result, tol: float) -> Report | None:
    """The same tests, if the rows of a second-order cone have rounded part of y away."""
    form, unread = RotatedForm(problem), Report(result.status, tol)
    x = _vector(result, "x", len(problem.c), unread) if result.status == Status.OPTIMAL else None
    y = _vector(result, "y", len(problem.b), unread)
    if y is None or (y := form.multipliers(y, x)) is None:
        return None
    claims = ("status", "x", "objective", "dual_objective")
    turned: Any = SimpleNamespace(y=y, **{name: getattr(result, name, None) for name in claims})
    return _checked(form.problem, turned, tol)


def _tolerance(result: Result, tol: float | None) -> float:
    if tol is None:
        claimed = getattr(result, "tol", None)
        credible = isinstance(claimed, float) and 0 < claimed <= _LOOSEST_CLAIMED_TOL
        return result.tol if credible else _DEFAULT_TOL
    tol = as_number(tol, "tol")
    if not 0 < tol < 1:
        raise ValueError(f"tol must be between 0 and 1, not {tol}")
    return tol


def _vector(result: Result, name: str, size: int, report: Report) -> Reals | None:
    values = getattr(result, name, None)
    try:
        if values is None:
            raise ValueError(f"{name} is missing")
        return as_vector(values, name, size)
    except (TypeError, ValueError) as error:
        report.failures.append(str(error))
        return None


def _worst(ratios: Reals) -> int:
    return int(np.nan_to_num(ratios, nan=math.inf).argmax())


def _shared(size: float) -> float:
    return max(min(size, MODEST_DATA), SHARE_OF_DATA * size)


class _Activity:
    """The rows at a point: how far they are from the domain, and how large that is."""

    def __init__(self, problem: Problem, geometry: Geometry, x: Reals, beside_ray: bool) -> None:
        b = problem.b
        variable_terms = abs(problem.A) @ np.abs(x)
        self.terms = variable_terms + np.abs(b)
        self.is_finite = bool(np.isfinite(self.terms).all())
        z = problem.A @ x + b if self.is_finite else b
        self.near = geometry.near_point(z)
        self.values, self.violation = z, z - self.near

        # Data that x comes nowhere near, such as a bound of 1e15, sets no scale.
        bounds = np.array(geometry.bounds())
        reached = np.abs(bounds - b) - np.abs(bounds - self.near)
        offsets = np.minimum(*map(geometry.over_members, (np.abs(b), variable_terms)))
        self.data_size = geometry.data_size(b)
        self.floor = min(self.data_size, 1.0)
        self.reached_size = max(
            float(np.max(reached, where=np.isfinite(reached), initial=0.0)),
            largest(offsets[geometry.is_coupled]),
        )

        member_terms = geometry.over_members(self.terms)
        own_data = np.where(
            geometry.is_linear, np.abs(self.near - b), geometry.over_members(np.abs(b))
        )
        common = max(self.floor, _shared(self.reached_size))
        scale = np.where(geometry.has_units, 1.0, np.maximum(common, own_data))
        excused = _ROUNDING * member_terms
        if beside_ray:
            excused = np.minimum(excused, 2 * LARGEST_ROUNDING * scale)
        else:
            terms = np.where(geometry.has_units, self.terms, member_terms)
            scale = np.maximum(scale, SHARE_OF_TERMS * terms)
        self._excused, self._scale = excused, scale
        self.ratios = self.relative(self.violation)

    def relative(self, errors: Reals) -> Reals:
        return np.maximum(np.abs(errors) - self._excused, 0.0) / self._scale

    def check(self, problem: Problem, report: Report) -> None:
        if not self.is_finite:
            report.failures.append("Ax overflows")
        rows = len(self.ratios)
        where = layout_of(problem).row_name(_worst(self.ratios), rows) if rows else ""
        require(report, "primal_residual", largest(self.ratios), where)


def _check_optimal(problem: Problem, result: Result, report: Report) -> None:
    m, n = problem.A.shape
    x, claimed_y = _vector(result, "x", n, report), _vector(result, "y", m, report)
    if x is None or claimed_y is None:
        return
    sign = -1.0 if problem.maximize else 1.0
    c = sign * problem.c
    geometry = Geometry(problem.domain)
    activity = _Activity(problem, geometry, x, beside_ray=False)
    activity.check(problem, report)
    if (basis := getattr(result, "basis", None)) is not None:
        check_basis(problem, basis, claimed_y, activity.values, activity.relative, report)

    y, support = geometry.near_dual(claimed_y, activity.near)
    _check_multipliers(claimed_y, y, report)
    P = sp.csr_array((n, n)) if problem.P is None else sign * problem.P
    slope, slope_terms = P @ x, abs(P) @ np.abs(x)
    gradient, gradient_terms = c + slope, np.abs(c) + slope_terms
    residual, price_terms = problem.A.T @ y + gradient, abs(problem.A).T @ np.abs(y)
    cost_size = max(largest(c) or activity.floor * largest(P.data) or 1.0, largest(slope))
    own = np.abs(gradient)
    shares = np.maximum(SHARE_OF_TERMS * (price_terms + own), SHARE_OF_GRADIENT * gradient_terms)
    scale = np.maximum(np.maximum(_shared(cost_size), own), shares)
    ratios = np.maximum(np.abs(residual) - _ROUNDING * (price_terms + gradient_terms), 0.0) / scale
    where = layout_of(problem).column_name(_worst(ratios)) if n else ""
    require(report, "dual_residual", largest(ratios), where)

    curvature = total(x * slope)
    primal, dual = total(c * x) + curvature / 2, total(problem.b * y) - support - curvature / 2
    objective = sign * primal + problem.constant
    cost_terms = total(np.abs(c * x)) + curvature
    floor = min(1.0, max(cost_size * activity.data_size, cost_terms))
    unit = max(floor, min(abs(primal), abs(objective)))
    excused = _ROUNDING * min(
        cost_terms + total(np.abs(y) * activity.terms) + total(np.abs(x) * slope_terms),
        LARGEST_EXCUSED_TERMS
        * (cost_size * max(activity.reached_size, activity.floor) + curvature),
    )

    def relative(error: float) -> float:
        return 0.0 if error <= excused else (error - excused) / unit

    hidden = abs(total(y * activity.violation)) + abs(total(x * residual))
    require(report, "gap", relative(abs(primal - dual)))
    require(report, "hidden_error", relative(hidden) / HIDDEN_ERROR_FACTOR)
    for name, value in (("objective", primal), ("dual_objective", dual)):
        error = abs(_reported(getattr(result, name, None)) - (sign * value + problem.constant))
        require(report, f"{name}_error", relative(error - _ROUNDING * abs(problem.constant)))


def _reported(value: Any) -> float:
    try:
        return as_number(value, "objective")
    except (TypeError, ValueError):
        return math.nan


def _check_multipliers(claimed: Reals, near: Reals, report: Report) -> None:
    require(report, "dual_domain", largest(claimed - near) / (largest(claimed) or 1.0))


def _check_infeasible(problem: Problem, result: Result, report: Report) -> None:
    claimed_y = _vector(result, "y", len(problem.b), report)
    if claimed_y is None:
        return
    scales = Scales(problem)
    lower, upper = scales.geometry.bounds()
    if (lower > upper).any():
        require(report, "certificate", 0.0)  # the domain is empty
        return
    y, support = scales.geometry.near_dual(claimed_y, None)
    check_farkas(problem, scales, y, support, report)
    _check_multipliers(claimed_y, y, report)


def _check_unbounded(problem: Problem, result: Result, report: Report) -> None:
    x, ray = (_vector(result, name, len(problem.c), report) for name in ("x", "ray"))
    if x is not None and ray is not None:
        scales = Scales(problem)
        _Activity(problem, scales.geometry, x, beside_ray=True).check(problem, report)
        flat = flattened(problem)
        check_ray(flat, scales if flat is problem else Scales(flat), ray, report)
        check_curvature(problem, ray, report)
