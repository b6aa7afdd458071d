"""The iterations of one run: recorded, kept accurate, and ended at a limit or a stall."""

import math
from collections.abc import Iterator

from dds._core.linalg.plan import accurate_plan
from dds._core.path.combined import CombinedRule
from dds._core.path.progress import Progress
from dds._core.path.rebased import rebased
from dds._core.path.rule import Rule
from dds._presolve.model import Model
from dds._driver.monitor import Monitor
from dds._data.problem import Problem
from dds._data.status import Reason

# Steps in which mu must double. A warm start is given up sooner, for a cold one.
_IDLE_STEPS = 15
_WARM_IDLE_STEPS = 3
# Steps in a row with an inaccurate direction, before a dearer factorization is tried.
_POOR_SOLVES = 2
# Changes of coordinates in one run, where no factorization is accurate enough.
_REBASES = 3
_SETTLING_STEPS = 3


class Walk:
    def __init__(
        self, problem: Problem, model: Model, rule: Rule, monitor: Monitor, warm: bool
    ) -> None:
        self.progress = Progress(problem.maximize, model.constant, problem.constant)
        self.reason = Reason.STALLED
        self._model = model
        self._rule = rule
        self._monitor = monitor
        self._patience = _WARM_IDLE_STEPS if warm else _IDLE_STEPS * rule.patience
        self._may_replan = monitor.settings.linear_solver is None
        is_curved = isinstance(rule, CombinedRule) and bool(model.sets)
        self._rebases = _REBASES if self._may_replan and is_curved and not warm else 0

    def errors(self, sound: bool) -> Iterator[float]:
        """The scaled error of each iterate, from a start that is `sound`."""
        monitor, progress = self._monitor, self.progress
        while sound:
            monitor.record(progress, self._rule)
            yield progress.error
            if (limit := monitor.limit()) is not None:
                self.reason = limit
                return
            if progress.has_stalled(self._rule, self._patience):
                return
            if self._rule.poor_solves >= _POOR_SOLVES:
                self._improve_accuracy()
            sound = self._rule.step() or (self._rebase() and self._rule.step())
            monitor.iterations += 1

    def settle(self) -> Iterator[float]:
        """Centre until x and y stay put, and yield the scaled error after each step."""
        rule, monitor = self._rule, self._monitor
        for _ in range(_SETTLING_STEPS):
            if not isinstance(rule, CombinedRule) or monitor.limit():
                return
            if (distance := rule.settle()) is None:
                return
            monitor.iterations += 1
            monitor.record(self.progress, rule)
            yield self.progress.error
            # What a step leaves of the distance is far less than what it found.
            if distance <= 0.01 * math.sqrt(monitor.settings.tol):
                return

    def _improve_accuracy(self) -> None:
        # A product form cannot take apart the congruence of a dense block.
        has_dense = any(block.is_dense for block in self._rule.iterate.blocks)
        if (has_dense or not self._may_replan) and self._rebase():
            return
        if self._may_replan:
            self._replan()

    def _rebase(self) -> bool:
        if not self._rebases:
            return False
        rule = rebased(self._rule, self._model.sets)
        self._monitor.charge("setup")
        if rule is None:
            self._rebases = 0
            return False
        self._rule, self._rebases, self._may_replan = rule, self._rebases - 1, False
        self._monitor.note("switching to better conditioned coordinates")
        return True

    def _replan(self) -> None:
        self._may_replan = False
        iterate = self._rule.iterate
        plan = accurate_plan(iterate.problem, iterate.blocks)
        if plan is not None:
            iterate.use(plan)
            self._monitor.note("switching to a more accurate factorization")
        self._monitor.charge("setup")
