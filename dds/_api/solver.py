"""`solve`, and the `Solver` that keeps its work from one solve to the next."""

import logging
import threading
from collections.abc import Callable
from time import perf_counter
from typing import Any, TextIO

from numpy.typing import ArrayLike

from dds._common.arrays import MatrixLike
from dds._driver.solve import Attempts, Memory
from dds._driver.monitor import Monitor
from dds._data.problem import Problem
from dds._data.result import Iteration, Result
from dds._driver.settings import checked_settings
from dds._data.status import Reason, Status
from dds._driver.threads import limited_threads

# No BLAS call on so few rows and variables starts a thread, and the limit would cost a tenth more.
_UNTHREADED_SIZE = 200


def solve(
    problem: Problem,
    tol: float = 1e-8,
    max_iter: int = 200,
    time_limit: float | None = None,
    threads: int = 1,
    presolve: bool = True,
    method: str = "combined",
    verbose: bool | TextIO | logging.Logger = False,
    callback: Callable[[Iteration], object] | None = None,
    linear_solver: Any = None,
    **classic: Any,
) -> Result:
    """Solve `problem`, and prove the answer.

    `tol` is relative and `time_limit` in seconds. `verbose` may be True, a stream or a logger.
    `callback` gets each `Iteration`, and stops the solve by returning a true value.
    `method="classic"` also takes `xi`, `delta1`, `delta2`, `short_step` and `z0`.
    """
    solver = Solver(
        problem,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        threads=threads,
        presolve=presolve,
        method=method,
        verbose=verbose,
        callback=callback,
        linear_solver=linear_solver,
        **classic,
    )
    solver._memory = None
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
        self._memory: Memory | None = Memory()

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
            if len(self._problem.c) + len(self._problem.b) <= _UNTHREADED_SIZE:
                return self._solve(warm_start)
            with limited_threads(self._settings.threads):
                return self._solve(warm_start)
        finally:
            self._busy.release()

    def _acquire(self) -> None:
        if not self._busy.acquire(blocking=False):
            raise RuntimeError("this Solver is in use: give each thread a Solver of its own")

    def _solve(self, warm_start: bool) -> Result:
        monitor = Monitor(self._settings)
        attempts = Attempts(self._problem, monitor, self._memory)
        if monitor.log is not None:
            monitor.log.problem(self._problem)
        try:
            result = attempts.solve(warm_start)
        except KeyboardInterrupt:
            self._finish(attempts.best_so_far(Reason.INTERRUPTED), monitor)
            raise
        return self._finish(result, monitor)

    def _finish(self, result: Result, monitor: Monitor) -> Result:
        result.iterations = monitor.iterations
        result.history = monitor.history
        result.times = monitor.times
        result.times["total"] = perf_counter() - monitor.began
        result.tol = self._settings.tol
        result._layout = self._problem._layout
        self._result = result
        if self._memory is not None and result.status is Status.OPTIMAL:
            self._memory.solution = result.x.copy(), result.y.copy()
        if monitor.log is not None:
            monitor.log.result(result)
        return result
