"""Which runs a solve tries, in which order, and what it keeps of them for the next solve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from dds._common.budget import Need
from dds._common.types import Reals
from dds._core.linalg.costs import ITERATIONS
from dds._core.path.progress import step_cost
from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.update import updated
from dds._driver.change import Change, change_between
from dds._driver.monitor import Monitor
from dds._driver.recession import straightened
from dds._driver.run import Role, Run
from dds._driver.workspace import Workspace
from dds._presolve.model import Point
from dds._presolve.reduction import Reduction


@dataclass(slots=True)
class Memory:
    """What one solve leaves to the next."""

    workspace: Workspace | None = None
    solution: tuple[Reals, Reals] | None = None  # the latest optimal x and y
    solved: Problem | None = None  # the problem of that solution
    result: Result | None = None


def planned_runs(
    problem: Problem, monitor: Monitor, memory: Memory | None, warm_start: bool
) -> Iterator[Run]:
    """Each is set up only when the one before it has proved nothing."""
    settings = monitor.settings
    reduction = _reduced(problem, monitor, settings.presolve, settings.z0)
    workspace = _first_workspace(reduction, monitor, memory)
    has_solution = memory is not None and memory.solution is not None
    if warm_start and has_solution and workspace.start_warm(partial(_carried, memory, reduction)):
        yield Run(reduction, workspace, monitor, Role.WARM)
    yield Run(reduction, workspace, monitor, Role.FIRST)

    reduction = _reduced(problem, monitor, False, settings.z0)
    workspace = Workspace(reduction, settings, monitor.checkpoint, avoid=workspace.system.form)
    if not _is_affordable(workspace, monitor):
        # The problem as given, on its cheapest form, is the solve that was asked for.
        del workspace
        workspace = Workspace(reduction, settings, monitor.checkpoint)
    yield Run(reduction, workspace, monitor, Role.SECOND)

    if reduction.model.sets and settings.method == "combined":
        # Its narrow neighbourhood often gets past what stops the combined rule on curved sets.
        if problem.P is not None:
            reduction = _reduced(problem, monitor, False, is_classic=True)
        workspace = Workspace(reduction, replace(settings, method="classic"), monitor.checkpoint)
        yield Run(reduction, workspace, monitor, Role.LAST_RESORT)


def ray_run(problem: Problem, monitor: Monitor) -> Run | None:
    """A run that reaches the rays of `problem` sooner than its own do, if there is one."""
    straight = straightened(problem)
    if straight is None:
        return None
    monitor.note("searching for a ray")
    return _extra_run(_reduced(straight, monitor, monitor.settings.presolve), monitor, Role.RAY)


def interior_run(problem: Problem, monitor: Monitor) -> Run | None:
    monitor.note("there is no objective; looking for an interior point")
    reduction = _reduced(problem, monitor, True, keep_interior=True)
    return _extra_run(reduction, monitor, Role.INTERIOR)


def nearest_run(problem: Problem, monitor: Monitor) -> Run | None:
    """Presolve would heap on one row the error that many can share."""
    return _extra_run(_reduced(problem, monitor, False), monitor, Role.FEASIBILITY)


def shifted_run(problem: Problem, shift: Reals, monitor: Monitor) -> Run | None:
    monitor.note("a point meets the tolerance; moving the rows to it")
    shifted = updated(problem, b=problem.b + shift)
    return _extra_run(_reduced(shifted, monitor, False), monitor, Role.SHIFTED)


def _extra_run(reduction: Reduction, monitor: Monitor, role: Role) -> Run | None:
    workspace = Workspace(reduction, monitor.settings, monitor.checkpoint)
    return Run(reduction, workspace, monitor, role) if _is_affordable(workspace, monitor) else None


def _is_affordable(workspace: Workspace, monitor: Monitor) -> bool:
    return monitor.budget[Need.LAST_CHANCE].affords(ITERATIONS * step_cost(workspace.iterate))


def _reduced(
    problem: Problem,
    monitor: Monitor,
    simplify: bool,
    z0: Reals | None = None,
    keep_interior: bool = False,
    is_classic: bool = False,
) -> Reduction:
    is_classic = is_classic or monitor.settings.method == "classic"
    reduction = Reduction(problem, simplify, monitor.deadline, z0, keep_interior, is_classic)
    monitor.charge("presolve")
    return reduction


def _carried(memory: Memory | None, reduction: Reduction) -> tuple[Point, Change]:
    assert memory is not None and memory.solution is not None
    problem = reduction.problem
    change = change_between(memory.solved or problem, problem, *memory.solution)
    return reduction.reduce(*memory.solution), change


def _first_workspace(reduction: Reduction, monitor: Monitor, memory: Memory | None) -> Workspace:
    if memory is None:
        return Workspace(reduction, monitor.settings, monitor.checkpoint)
    # One that is interrupted while it is refilled must not be used again.
    workspace, memory.workspace = memory.workspace, None
    if workspace is None or not workspace.refill(reduction):
        del workspace  # before its successor takes as much memory again
        workspace = Workspace(reduction, monitor.settings, monitor.checkpoint, reused=True)
    memory.workspace = workspace
    return workspace
