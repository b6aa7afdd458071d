"""A solve that ends on the central path, where each term's multiplier is its share of the sum.

Off the path the gap still closes, but `x` and the shares may be wrong by its square root.
"""

import math
from dataclasses import replace
from time import perf_counter
from typing import Any

from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.status import Status
from dds._driver.runs import Memory
from dds._driver.settings import Settings, checked_settings
from dds._driver.solve import solve_problem
from dds._driver.threads import limited_threads
from dds._driver.workspace import Workspace
from dds._presolve.model import Kind, Point
from dds._presolve.reduction import Reduction
from dds._proof.judge import Judge

_MOST_STEPS = 6
# The steps converge quadratically, so one this short, in units of sqrt(tol), leaves far below tol.
_SETTLED = 1e-3


def solve_centred(problem: Problem, **given: Any) -> Result:
    settings, memory = checked_settings(given), Memory()
    deadline = perf_counter() + (math.inf if settings.time_limit is None else settings.time_limit)
    with limited_threads(settings.threads, False):
        result = solve_problem(problem, settings, memory, False)
        if result.status is not Status.OPTIMAL or memory.workspace is None:
            return result
        return _centred(problem, result, memory.workspace, settings, deadline)


def _centred(
    problem: Problem, result: Result, workspace: Workspace, settings: Settings, deadline: float
) -> Result:
    """The last point that the judge accepts. `workspace` is that of the first run."""
    # Presolve is deterministic, so this is the reduction that the workspace was made from.
    reduction, judge = Reduction(problem, settings.presolve, math.inf), Judge(problem)
    for _ in range(min(_MOST_STEPS, settings.max_iter - result.iterations)):
        if perf_counter() >= deadline or (distance := workspace.rule.settle()) is None:
            break
        x, y = reduction.restore(Point(*workspace.iterate.model_point(False)), Kind.SOLUTION)
        verdict = judge.solution(x, y)
        if not verdict.error <= settings.tol:
            # A gap that barely passed may not on the path, so go further along it first.
            if not workspace.rule.step():
                break
            continue
        result = replace(
            result,
            x=x,
            y=verdict.y,
            objective=verdict.objective,
            dual_objective=verdict.dual_objective,
            primal_residual=verdict.primal_residual,
            dual_residual=verdict.dual_residual,
            gap=verdict.gap,
        )
        if distance <= _SETTLED * math.sqrt(settings.tol):
            break
    return result
