"""`solve`, and the `Solver` that keeps its work from one solve to the next."""

import math
import threading
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dds._arrays import MatrixLike
from dds._classic import check_start
from dds._core.path.classic import ClassicRule
from dds._judge import Judge
from dds._monitor import Monitor, OutOfTime
from dds._problem import Problem
from dds._recession import straightened
from dds._reduction import Reduction
from dds._result import Result
from dds._run import Run, infeasible_result
from dds._settings import checked_settings
from dds._status import PROVEN, Reason, Status
from dds._threads import limited_threads
from dds._types import Reals
from dds._workspace import Workspace

# No BLAS call on so few rows and variables starts a thread, and the limit would cost a tenth more.
_UNTHREADED_SIZE = 200
_NEAR_RAY = 1e-3


def solve(problem: Problem, **settings: Any) -> Result:
    """Solve `problem`, and prove the answer.

    The settings are `tol=1e-8`, `max_iter=200`, `time_limit=None` (seconds), `threads=1`,
    `presolve=True`, `method="combined"`, `verbose=False` (or True, a stream or a logger),
    `callback=None` (gets each `Iteration`; a true return value stops the solve) and
    `linear_solver=None`. `method="classic"` also takes `xi`, `delta1`, `delta2`, `short_step`
    and `z0`.
    """
    solver = Solver(problem, **settings)
    solver._reused = False
    return solver.solve()


class Solver:
    """Solves a problem again and again as its values change. It takes the settings of `solve`."""

    def __init__(self, problem: Problem, **settings: Any) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a dds.Problem, not {type(problem).__name__}")
        self._problem = problem
        self._settings = checked_settings(settings)
        self._busy = threading.Lock()
        self._result: Result | None = None
        self._workspace: Workspace | None = None
        self._solution: tuple[Reals, Reals] | None = None  # the latest optimal x and y
        self._reused = True
        self._run: Run | None = None

    @property
    def problem(self) -> Problem:
        """The problem with every update so far."""
        return self._problem

    @property
    def result(self) -> Result | None:
        """The latest result. After Ctrl-C it holds the best iterate."""
        return self._result

    def update(
        self,
        *,
        c: ArrayLike | None = None,
        b: ArrayLike | None = None,
        A: MatrixLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Replace values of the problem. If any is refused, nothing changes.

        `lower` and `upper` cover the rows of all intervals, in order. For a problem from `lp` or an
        MPS file they may cover the variables alone, and `A` may leave out the variables' rows.
        """
        self._acquire()
        try:
            self._problem = self._problem._replace(c=c, b=b, A=A, lower=lower, upper=upper)
        finally:
            self._busy.release()

    def solve(self, warm_start: bool = True) -> Result:
        """Solve the current problem, with `warm_start` from the last optimal solution."""
        self._acquire()
        try:
            monitor = Monitor(self._settings)
            small = sum(self._problem.A.shape) <= _UNTHREADED_SIZE
            with nullcontext() if small else limited_threads(self._settings.threads):
                try:
                    return self._finish(self._attempts(monitor, warm_start), monitor)
                except KeyboardInterrupt:
                    self._finish(self._best_so_far(Reason.INTERRUPTED), monitor)
                    raise
        finally:
            self._run = None
            self._busy.release()

    def _acquire(self) -> None:
        if not self._busy.acquire(blocking=False):
            raise RuntimeError("this Solver is in use: give each thread a Solver of its own")

    def _attempts(self, monitor: Monitor, warm_start: bool) -> Result:
        """Run until something is proven or a limit is met, and keep the best of the failures."""
        problem = self._problem
        if monitor.log is not None:
            monitor.log.problem(problem)
        z0 = self._settings.z0
        if z0 is not None:
            check_start(problem, z0)
        judge = Judge(problem)
        reduction = Reduction(problem, self._settings.presolve, monitor.deadline, z0)
        monitor.charge("presolve")
        if reduction.crossed:
            rows, columns = problem.A.shape
            return infeasible_result(
                problem, judge, np.zeros(columns), judge.farkas(np.zeros(rows))
            )
        best: tuple[float, Result] | None = None
        try:
            for result in self._runs(reduction, judge, monitor, warm_start):
                assert self._run is not None
                if result.status in PROVEN:
                    return result
                if best is None or self._run.error < best[0]:
                    best = self._run.error, result
                if result.reason not in (Reason.STALLED, Reason.ILL_POSED):
                    best[1].reason = result.reason
                    break
        except OutOfTime:
            if best is not None:
                best[1].reason = Reason.TIME_LIMIT
        return self._best_so_far(Reason.TIME_LIMIT) if best is None else best[1]

    def _runs(
        self, reduction: Reduction, judge: Judge, monitor: Monitor, warm_start: bool
    ) -> Iterator[Result]:
        """A warm run, a cold one, one without presolve on another form, and the classic rule."""
        workspace, self._workspace = self._workspace, None
        if (
            workspace is None
            or reduction.start is not None
            or not workspace.refill(reduction.model)
        ):
            del workspace  # before its successor takes as much memory again
            workspace = self._new_workspace(reduction, None, monitor)
        self._workspace = workspace
        solution = self._solution
        if (
            warm_start
            and solution is not None
            and workspace.start_warm(lambda: reduction.reduce(*solution))
        ):
            yield self._follow(reduction, workspace, judge, monitor, warm=True)
        yield self._follow(reduction, workspace, judge, monitor, warm=False)
        if workspace.iterate.ray_error < _NEAR_RAY:
            yield from self._ray_run(judge, monitor)

        reduction = Reduction(self._problem, False, monitor.deadline, self._settings.z0)
        workspace = self._new_workspace(reduction, workspace.iterate.system.plan.form, monitor)
        yield (stalled := self._follow(reduction, workspace, judge, monitor, warm=False))

        if reduction.model.sets and self._settings.method == "combined":
            # Its narrow neighbourhood often gets past what stops the combined rule on curved sets.
            settings = replace(self._settings, method="classic")
            workspace = Workspace(reduction.model, settings, None, monitor.checkpoint, False)
            result = self._follow(reduction, workspace, judge, monitor, warm=False)
            if result.reason in (Reason.STALLED, Reason.ITERATION_LIMIT):
                result.reason = stalled.reason
            yield result

    def _ray_run(self, judge: Judge, monitor: Monitor) -> Iterator[Result]:
        """After a run that came near a ray, look for one on a problem with straighter sets."""
        problem = straightened(self._problem)
        if problem is None or self._run is None:
            return
        reduction = Reduction(problem, self._settings.presolve, monitor.deadline)
        workspace = self._new_workspace(reduction, None, monitor)
        search = Run(self._problem, reduction, workspace, judge, monitor, self._settings)
        ray = search.find_ray(workspace.start_cold())
        if ray is not None:
            yield self._run.unbounded(ray)

    def _new_workspace(
        self, reduction: Reduction, avoid: str | None, monitor: Monitor
    ) -> Workspace:
        monitor.checkpoint()
        return Workspace(
            reduction.model,
            self._settings,
            avoid,
            monitor.checkpoint,
            self._reused,
            reduction.start,
        )

    def _follow(
        self, reduction: Reduction, workspace: Workspace, judge: Judge, monitor: Monitor, warm: bool
    ) -> Result:
        monitor.charge("setup")
        monitor.checkpoint()
        if monitor.log is not None:
            model, system = reduction.model, workspace.iterate.system
            rows = len(model.indptr) - 1
            order, classic = system.normal.factor.size, isinstance(workspace.rule, ClassicRule)
            monitor.log.system(len(model.c), rows, system.plan.form, order, classic)
        started = warm or workspace.start_cold()
        self._run = Run(self._problem, reduction, workspace, judge, monitor, self._settings)
        return self._run.follow(started, warm)

    def _best_so_far(self, reason: Reason) -> Result:
        if self._run is not None:
            return self._run.conclude(reason)
        rows, columns = self._problem.A.shape
        return Result(
            status=Status.UNKNOWN,
            reason=reason,
            x=np.zeros(columns),
            y=np.zeros(rows),
            objective=self._problem.constant,
            dual_objective=math.nan,
        )

    def _finish(self, result: Result, monitor: Monitor) -> Result:
        result.iterations = monitor.iterations
        result.history = monitor.history
        result.times = monitor.times
        result.times["total"] = perf_counter() - monitor.began
        result.tol = self._settings.tol
        result._layout = self._problem._layout
        self._result = result
        if self._reused and result.status is Status.OPTIMAL:
            self._solution = result.x.copy(), result.y.copy()
        if monitor.log is not None:
            monitor.log.result(result)
        return result
