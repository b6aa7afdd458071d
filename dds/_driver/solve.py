"""One solve: a first run along the path, and the others to try if it proves nothing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dds._driver.classic import check_start
from dds._core.path.classic import ClassicRule
from dds._proof.judge import Judge
from dds._driver.monitor import Monitor, OutOfTime
from dds._data.problem import Problem
from dds._driver.recession import straightened
from dds._presolve.reduction import Reduction
from dds._data.result import Result
from dds._driver.findings import Run, infeasible_result
from dds._driver.settings import Settings
from dds._data.status import PROVEN, Reason, Status
from dds._common.types import Reals
from dds._driver.setup import Workspace

_NEAR_RAY = 1e-3


@dataclass(slots=True)
class Memory:
    """What one solve leaves to the next."""

    workspace: Workspace | None = None
    solution: tuple[Reals, Reals] | None = None  # the latest optimal x and y


class Attempts:
    def __init__(self, problem: Problem, monitor: Monitor, memory: Memory | None) -> None:
        self._problem = problem
        self._monitor = monitor
        self._settings = monitor.settings
        self._memory = memory
        self._judge = Judge(problem)
        self._run: Run | None = None
        self._best: tuple[float, Result] | None = None  # among the runs that proved nothing

    def solve(self, warm_start: bool) -> Result:
        """Run until something is proven, a limit is met, or nothing is left to try."""
        problem, settings = self._problem, self._settings
        if settings.z0 is not None:
            check_start(problem, settings.z0)
        reduction = self._reduced(problem, settings.presolve)
        if reduction.crossed:
            x, y = np.zeros(len(problem.c)), np.zeros(len(problem.b))
            return infeasible_result(problem, self._judge, x, self._judge.farkas(y))
        try:
            for result in self._results(reduction, warm_start):
                if result.status in PROVEN:
                    return result
                best = self._keep(result)
                if result.reason not in (Reason.STALLED, Reason.ILL_POSED):
                    best.reason = result.reason
                    break
        except OutOfTime:
            return self.best_so_far(Reason.TIME_LIMIT)
        return best

    def best_so_far(self, reason: Reason) -> Result:
        if self._run is None:
            return Result(
                status=Status.UNKNOWN,
                reason=reason,
                x=np.zeros(len(self._problem.c)),
                y=np.zeros(len(self._problem.b)),
                objective=self._problem.constant,
                dual_objective=math.nan,
            )
        best = self._keep(self._run.conclude(reason))
        best.reason = reason
        return best

    def _keep(self, result: Result) -> Result:
        assert self._run is not None
        if self._best is None or self._run.error < self._best[0]:
            self._best = self._run.error, result
        return self._best[1]

    def _results(self, reduction: Reduction, warm_start: bool) -> Iterator[Result]:
        """A warm run, a cold one, one without presolve on another form, and the classic rule."""
        workspace = self._first_workspace(reduction)
        solution = self._memory.solution if warm_start and self._memory else None
        if solution is not None and workspace.start_warm(lambda: reduction.reduce(*solution)):
            yield self._follow(reduction, workspace, warm=True)
        yield self._follow(reduction, workspace)
        if workspace.iterate.ray_error < _NEAR_RAY:
            yield from self._ray_search()

        reduction = self._reduced(self._problem, False)
        workspace = self._workspace(reduction, self._settings, workspace.iterate.system.plan.form)
        yield (stalled := self._follow(reduction, workspace))

        if reduction.model.sets and self._settings.method == "combined":
            # Its narrow neighbourhood often gets past what stops the combined rule on curved sets.
            classic = replace(self._settings, method="classic")
            result = self._follow(reduction, self._workspace(reduction, classic))
            if result.reason in (Reason.STALLED, Reason.ITERATION_LIMIT):
                result.reason = stalled.reason
            yield result

    def _ray_search(self) -> Iterator[Result]:
        """After a run that came near a ray, look for one on a problem with straighter sets."""
        problem = straightened(self._problem)
        if problem is None or self._run is None:
            return
        reduction = self._reduced(problem, self._settings.presolve)
        workspace = self._workspace(reduction, self._settings)
        search = Run(self._problem, reduction, workspace, self._judge, self._monitor, False)
        ray = search.find_ray(workspace.start_cold())
        if ray is not None:
            yield self._run.unbounded(ray)

    def _reduced(self, problem: Problem, simplify: bool) -> Reduction:
        z0 = self._settings.z0 if problem is self._problem else None
        reduction = Reduction(problem, simplify, self._monitor.deadline, z0)
        self._monitor.charge("presolve")
        return reduction

    def _first_workspace(self, reduction: Reduction) -> Workspace:
        memory = self._memory
        if memory is None:
            return self._workspace(reduction, self._settings)
        # One that is interrupted while it is refilled must not be used again.
        workspace, memory.workspace = memory.workspace, None
        if (
            workspace is None
            or reduction.start is not None
            or not workspace.refill(reduction.model)
        ):
            del workspace  # before its successor takes as much memory again
            workspace = self._workspace(reduction, self._settings, reused=True)
        memory.workspace = workspace
        return workspace

    def _workspace(
        self,
        reduction: Reduction,
        settings: Settings,
        avoid: str | None = None,
        reused: bool = False,
    ) -> Workspace:
        checkpoint = self._monitor.checkpoint
        checkpoint()
        return Workspace(reduction.model, settings, avoid, checkpoint, reused, reduction.start)

    def _follow(self, reduction: Reduction, workspace: Workspace, warm: bool = False) -> Result:
        monitor = self._monitor
        monitor.charge("setup")
        monitor.checkpoint()
        if monitor.log is not None:
            model, system = reduction.model, workspace.iterate.system
            rows = len(model.indptr) - 1
            order, classic = system.normal.factor.size, isinstance(workspace.rule, ClassicRule)
            monitor.log.system(len(model.c), rows, system.plan.form, order, classic)
        started = warm or workspace.start_cold()
        self._run = Run(self._problem, reduction, workspace, self._judge, monitor, warm)
        return self._run.follow(started)
