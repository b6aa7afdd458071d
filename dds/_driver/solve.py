"""The whole solve: runs along the path, until one proves something or a limit is met."""

from contextlib import suppress

from dds._data.intervals import is_linear, require_linear
from dds._data.problem import Problem, layout_of
from dds._data.result import Result, crossover_steps
from dds._data.status import PROVEN, Reason, Status
from dds._driver.classic import check_start
from dds._driver.crossover import proven_by_vertex, with_basis
from dds._driver.findings import Findings
from dds._driver.monitor import Monitor, OutOfTime
from dds._driver.run import Role
from dds._driver.runs import Memory, interior_run, nearest_run, planned_runs, ray_run, shifted_run
from dds._driver.settings import Settings


def solve_problem(
    problem: Problem, settings: Settings, memory: Memory | None, warm_start: bool
) -> Result:
    """`memory`, if given, is left with the result, after Ctrl-C too."""
    if settings.crossover:
        require_linear(problem, "crossover")
    monitor = Monitor(settings, problem)
    findings = Findings(problem, monitor)
    try:
        result = _search(problem, monitor, findings, memory, warm_start)
    except OutOfTime:
        result = findings.best(Reason.TIME_LIMIT)
    except KeyboardInterrupt:
        _finish(findings.best(Reason.INTERRUPTED), monitor, memory)
        raise
    if memory is not None and result.status is Status.OPTIMAL:
        # An interior point is a better start than the vertex that comes of it.
        memory.solution = result.x.copy(), result.y.copy()
    wants_vertex = settings.crossover and result.status is Status.OPTIMAL
    try:
        if wants_vertex and crossover_steps(result) is None:
            result = with_basis(problem, result, monitor)
    finally:
        _finish(result, monitor, memory)
    return result


def _search(
    problem: Problem, monitor: Monitor, findings: Findings, memory: Memory | None, warm_start: bool
) -> Result:
    if (z0 := monitor.settings.z0) is not None:
        check_start(problem, z0)
    if layout_of(problem).crossed:
        return findings.crossed_bounds()
    tried = None  # as a start for crossover
    for run in planned_runs(problem, monitor, memory, warm_start):
        # The last resort would spend on a near miss all the iterations that are left.
        if run.role is Role.LAST_RESORT and (near := _within_tolerance(problem, monitor, findings)):
            return near
        findings.seek_answer(run)
        if findings.suspects_ray() and (search := ray_run(problem, monitor)) is not None:
            findings.seek_ray(search)
        if findings.has_ray():
            # A ray proves nothing without a feasible point.
            findings.seek_feasible_point(run.towards_feasibility())
        result = findings.conclusion()
        if result.status in PROVEN or findings.met_limit():
            break
        is_near = result.status is Status.INACCURATE and result is not tried and is_linear(problem)
        if is_near and (vertex := proven_by_vertex(problem, tried := result, monitor)):
            return vertex
    # There is a result by now, which a limit must not take away.
    with suppress(OutOfTime):
        wants_interior = findings.wants_interior() and not monitor.settings.crossover
        if wants_interior and (extra := interior_run(problem, monitor)) is not None:
            result = findings.second_opinion(extra) or result
        else:
            result = _within_tolerance(problem, monitor, findings) or result
    return result


def _within_tolerance(problem: Problem, monitor: Monitor, findings: Findings) -> Result | None:
    """The answer to a problem that is infeasible, but by less than `tol`."""
    search = nearest_run(problem, monitor) if findings.may_meet_tolerance() else None
    shift = None if search is None else findings.seek_shift(search)
    run = None if shift is None else shifted_run(problem, shift, monitor)
    return None if run is None else findings.second_opinion(run)


def _finish(result: Result, monitor: Monitor, memory: Memory | None) -> None:
    monitor.close(result)
    if memory is not None:
        memory.result = result
