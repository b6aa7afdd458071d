"""The clock, the limits, the history and whoever watches one solve."""

import math
from time import perf_counter

from dds._common.budget import Budget
from dds._core.path.progress import Progress
from dds._core.path.rule import Rule
from dds._data.history import Iteration
from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.status import Reason
from dds._driver.log import Log
from dds._driver.settings import Settings
from dds._presolve.model import Model


class OutOfTime(Exception):
    """The time limit passed during set-up, or within a long step."""


class Monitor:
    def __init__(self, settings: Settings, problem: Problem) -> None:
        self.settings = settings
        self._log = Log(settings.verbose) if settings.verbose else None
        self.iterations = 0
        self.history: list[Iteration] = []
        self.times = {"presolve": 0.0, "setup": 0.0, "factor": 0.0, "step": 0.0, "check": 0.0}
        self.began = self._lap = perf_counter()
        limit = settings.time_limit
        self.deadline = math.inf if limit is None else self.began + limit
        self.budget = Budget(self.deadline)
        self._stop_requested = False
        if self._log is not None:
            self._log.problem(problem)

    def charge(self, phase: str) -> None:
        """Count the time since the last charge towards `phase`."""
        now = perf_counter()
        self.times[phase] = self.times.get(phase, 0.0) + now - self._lap
        self._lap = now

    def note(self, text: str) -> None:
        if self._log is not None:
            self._log.line(text)

    def checkpoint(self) -> None:
        if perf_counter() >= self.deadline:
            raise OutOfTime

    def begin_run(self, model: Model, rule: Rule) -> None:
        self.charge("setup")
        self.checkpoint()
        if self._log is not None:
            system, rows = rule.iterate.system, len(model.indptr) - 1
            self._log.system(len(model.c), rows, system.form, system.order, rule.has_proximity)

    def record(self, progress: Progress, rule: Rule) -> None:
        """Charge the step just taken, and add its iterate to the history."""
        now, system = perf_counter(), rule.iterate.system
        factoring, system.seconds = system.seconds, 0.0
        self.times["step"] += now - self._lap - factoring
        self.times["factor"] += factoring
        self._lap = now
        row = tuple.__new__(Iteration, progress.measure(rule, self.iterations, now - self.began))
        self.history.append(row)
        if self._log is not None:
            self._log.iteration(row)
        if self.settings.callback is not None and self.settings.callback(row):
            self._stop_requested = True

    def limit(self) -> Reason | None:
        """Why no further iteration may start, if so."""
        if self._stop_requested:
            return Reason.CALLBACK
        if self.iterations >= self.settings.max_iter:
            return Reason.ITERATION_LIMIT
        if perf_counter() >= self.deadline:
            return Reason.TIME_LIMIT
        return None

    def close(self, result: Result) -> None:
        """Give the result the record of its solve."""
        result.iterations, result.history, result.times = self.iterations, self.history, self.times
        self.times["total"] = perf_counter() - self.began
        if self._log is not None:
            self._log.result(result)
