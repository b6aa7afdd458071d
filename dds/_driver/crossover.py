"""From a point near the solution of an LP to an optimal vertex, which the judge must accept."""

from collections.abc import Callable
from dataclasses import replace

from dds._common.budget import Need
from dds._common.callers import warn_caller
from dds._core.simplex.driver import Crossover
from dds._data.intervals import minimized_costs, row_bounds
from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.status import Reason, Status
from dds._driver.monitor import Monitor, OutOfTime
from dds._proof.judge import Judge

# Clean-ups, each with tighter tolerances than the last.
_ATTEMPTS = 3
# What may be left on the scaled problem, in its tolerances, where there is no other proof.
_SCALED_SLACK = 10.0
_NO_VERTEX = "the feasible set holds a whole line, so it has no vertex"


class _Failure(Exception):
    """Its text says why there is no vertex."""


def with_basis(problem: Problem, optimal: Result, monitor: Monitor) -> Result:
    """An optimal vertex; or else, with a warning, the result as it is."""
    try:
        vertex = _cross_over(problem, optimal, monitor, lambda cost: monitor.checkpoint())
        if vertex.basis is not None:
            return vertex
        cause = _NO_VERTEX
    except OutOfTime:
        cause = "the time limit was reached"
    except (_Failure, MemoryError) as error:
        cause = str(error) or "out of memory"
    monitor.note(f"crossover failed: {cause}")
    _warn(cause)
    return optimal


def _warn(cause: str) -> None:
    warn_caller(f"crossover found no basis: {cause}. The answer is optimal, but may be no vertex")


def proven_by_vertex(problem: Problem, near: Result, monitor: Monitor) -> Result | None:
    """An optimal result from an inaccurate one, if the work is affordable."""
    allowance = monitor.budget[Need.LAST_CHANCE]

    def pay(cost: float) -> None:
        if not allowance.buy(cost):
            raise _Failure("it would take too long")

    try:
        vertex = _cross_over(problem, near, monitor, pay)
    except (_Failure, MemoryError) as error:
        monitor.note(f"crossover failed: {error}")
        return None
    finally:
        monitor.budget.renew()
    if not monitor.settings.crossover:
        vertex.basis = None
    elif vertex.basis is None:
        _warn(_NO_VERTEX)
    return vertex


def _cross_over(
    problem: Problem, start: Result, monitor: Monitor, checkpoint: Callable[[float], None]
) -> Result:
    try:
        checkpoint(0.0)
        data = problem.A, problem.b, *row_bounds(problem), minimized_costs(problem)
        crossover = Crossover(*data, start.x, start.y, checkpoint)
        vertex = _accepted_vertex(problem, start, crossover)
    finally:
        monitor.charge("crossover")
    monitor.note(f"crossover reached a vertex in {crossover.steps} steps")
    return vertex


def _accepted_vertex(problem: Problem, start: Result, crossover: Crossover) -> Result:
    judge = Judge(problem)
    for _ in range(_ATTEMPTS):
        if not crossover.clean_up():
            raise _Failure("the simplex steps came to no end")
        if start.status is not Status.OPTIMAL and not crossover.error <= _SCALED_SLACK:
            raise _Failure("no step removes the last errors")
        x, y, basis = crossover.vertex()
        verdict = judge.solution(x, y)
        if verdict.error <= start.tol:
            return replace(
                start,
                status=Status.OPTIMAL,
                reason=Reason.CONVERGED,
                x=x,
                y=y,
                basis=basis,
                objective=verdict.objective,
                dual_objective=verdict.dual_objective,
                primal_residual=verdict.primal_residual,
                dual_residual=verdict.dual_residual,
                gap=verdict.gap,
                _crossover_steps=crossover.steps,
            )
        crossover.tighten()
    raise _Failure(f"its vertex has an error of {verdict.error:.1e}, which is above tol")
