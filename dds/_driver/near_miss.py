"""Problems that are infeasible, but by less than `tol`, as when their data has been rounded.

No path leads to a solution of one. So its rows are moved until they admit a point, and the solution
of that problem is judged on the user's.
"""

import math

import numpy as np

from dds._common.types import Reals
from dds._data.problem import Problem
from dds._driver.run import Run
from dds._proof.certificates import Certificate
from dds._proof.judge import Judge
from dds._proof.projection import least_change

# A proof of infeasibility with a margin under this many times `tol` may not rule out every point
# that meets `tol`. The judge's scales are known only once there is a point.
_NARROW_MARGIN = 100.0
# An iterate that misses by up to this many times `tol` may pass once its equations are fitted.
_PROMISING = 100.0
# Steps in which the residual must halve, once the run has met the conflict.
_IDLE_STEPS = 5
# Far points shed their residual only into rounding.
_MOST_GROWTH = 100.0


def is_narrow(proof: Certificate, judge: Judge, tol: float) -> bool:
    return judge.certificates().margin(proof, None) <= _NARROW_MARGIN * tol


def least_shift(run: Run, judge: Judge, proof: Certificate | None, tol: float) -> Reals | None:
    """The least change of b that is found to admit a point, if it is within `tol`."""
    x = _nearest_point(run, judge, tol)
    if x is None:
        return None
    x = min(_fitted(run.problem, x, judge), x, key=judge.feasibility)
    if not judge.feasibility(x) <= tol:
        return None
    # A conflict among tiny numbers is no smaller for the large ones elsewhere.
    if proof is not None and judge.margin(proof, x) > tol:
        return None
    return judge.last_correction()


def _nearest_point(run: Run, judge: Judge, tol: float) -> Reals | None:
    iterate, nearest = run.iterate, None
    least, mark, largest_size, idle = math.inf, math.inf, math.inf, 0
    while idle < _IDLE_STEPS and run.advance() and iterate.primal_size <= largest_size:
        if iterate.primal_error < 0.5 * mark:
            mark, idle = iterate.primal_error, 0
        elif nearest is not None or iterate.dual_objective > iterate.objective:
            idle += 1
        if iterate.is_feasible(_PROMISING * tol):
            largest_size = min(largest_size, _MOST_GROWTH * max(iterate.primal_size, 1.0))
            x = run.primal_point()
            if (residual := judge.feasibility(x)) < least:
                nearest, least = x, residual
            if not least:
                break
    return nearest


def _fitted(problem: Problem, x: Reals, judge: Judge) -> Reals:
    """An iterate's residual keeps the shape that it had at the start, which is seldom the least."""
    certifier = judge.certificates()
    lower, upper = certifier.scales.geometry.bounds()
    rows = np.flatnonzero(lower == upper)
    A = problem.A[rows]
    misses = lower[rows] - problem.b[rows] - A @ x
    return x + least_change(A, misses, certifier.scales.natural_sizes[1])
