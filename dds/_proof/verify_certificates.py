"""The conditions of docs/certificates.md on a proof of infeasibility or a ray, one by one.

The solver searches for certificates against the measure in certificates.py, so a slip there would
go unseen if `verify` used it too.
"""

import math

import numpy as np

from dds._common.floats import ROUNDING, largest, total
from dds._common.types import Reals
from dds._data.problem import Problem
from dds._proof.criteria import (
    BACKWARD_FACTOR,
    CANCELLATION,
    LARGEST_LEAK,
    LEAST_VALUE,
    SMALL_MEMBER,
)
from dds._proof.report import Report, require
from dds._proof.scales import Scales


def check_farkas(
    problem: Problem, scales: Scales, y: Reals, support: float, report: Report
) -> None:
    """`support` bounds the support function of the domain at `y`."""
    value = total(problem.b * y) - support
    if not LEAST_VALUE * total(np.abs(y) * scales.row_data) < value < math.inf:
        _refuse(report, "certificate", math.inf, "its support value is not negative")
        return
    geometry, magnitudes = scales.geometry, abs(problem.A).T
    row_sizes, column_sizes = scales.natural_sizes
    used = (y != 0) & (row_sizes > 0)
    sizes = column_sizes * largest(scales.demand[used] / row_sizes[used])
    residual, terms = np.abs(problem.A.T @ y), magnitudes @ np.abs(y)
    # Projecting a large member spreads its rounding over all of its rows.
    spread = geometry.over_members(np.abs(y)) * (geometry.coupling > SMALL_MEMBER)
    rounding = ROUNDING * (terms + magnitudes @ spread)
    _check(report, "certificate", residual, terms, rounding, sizes / value)
    if report.ok and not _cancels_by_sides(problem, scales, y, residual):
        flaw = "its terms do not cancel on the smaller side of a cone"
        _refuse(report, "certificate", 1.0, flaw)


def check_ray(problem: Problem, scales: Scales, ray: Reals, report: Report) -> None:
    costs, image = np.abs(problem.c), problem.A @ ray
    value = total(problem.c * ray) * (1.0 if problem.maximize else -1.0)
    noise = LEAST_VALUE * total(np.abs(ray) * (costs + min(largest(costs), 1.0)))
    if not (noise < value < math.inf and np.isfinite(image).all()):
        _refuse(report, "ray", math.inf, "it does not improve the objective")
        return
    row_sizes, column_sizes = scales.natural_sizes
    dearest = largest((costs * column_sizes)[ray != 0])
    prices = np.where(row_sizes > 0, dearest / row_sizes, 0.0)
    residual = np.abs(image - scales.near_ray(image))
    terms = scales.geometry.over_members(abs(problem.A) @ np.abs(ray))
    _check(report, "ray", residual, terms, ROUNDING * terms, prices / value)


def check_curvature(problem: Problem, ray: Reals, report: Report) -> None:
    """However ill-conditioned, a definite P has no ray."""
    if report.ok and problem.P is not None:
        terms = total(np.abs(ray) * (abs(problem.P) @ np.abs(ray)))
        if not abs(total(ray * (problem.P @ ray))) <= 2 * ROUNDING * terms:
            _refuse(report, "ray", 1.0, "the objective curves along it")


def _check(
    report: Report, name: str, residual: Reals, terms: Reals, rounding: Reals, weights: Reals
) -> None:
    """`weights` turn each entry of the residual into the share of the value that it may explain."""
    wrong = ~(residual <= rounding)
    excess = (residual - rounding)[wrong]
    uncancelled = excess / terms[wrong]
    error = largest(np.minimum(excess * weights[wrong], uncancelled / BACKWARD_FACTOR))
    if not total((residual + ROUNDING / 16 * terms) * weights) <= LARGEST_LEAK:
        _refuse(report, name, max(error, 1.0), "its residual is too large for its value")
    elif largest(uncancelled) > CANCELLATION:
        _refuse(report, name, max(error, 1.0), "its terms do not cancel")
    else:
        require(report, name, error)


def _cancels_by_sides(problem: Problem, scales: Scales, y: Reals, residual: Reals) -> bool:
    """Whether the terms still cancel with each cone's first two rows replaced by u and v."""
    on_rows = np.abs(y)
    terms, rounding = np.zeros((2, len(residual)))
    for cones, weights, rows in (side for pair in scales.sides for side in pair):
        curved = cones.tail_norms(y) > 0
        heads, magnitudes = cones.heads[curved], abs(rows[np.flatnonzero(curved)]).T
        on_rows[heads] = 0.0
        terms += magnitudes @ np.abs(y[heads] @ weights) / (weights @ weights)
        rounding += magnitudes @ (np.abs(y[heads]) @ np.abs(weights)) / (weights @ weights)
    terms += abs(problem.A).T @ on_rows
    return not ((rounding > 0) & (residual + ROUNDING / 16 * rounding > CANCELLATION * terms)).any()


def _refuse(report: Report, name: str, error: float, flaw: str) -> None:
    report.measures[name] = error
    report.failures.append(f"the {name} proves nothing: {flaw}")
