"""One run: the iterations from one starting point, kept accurate, until a limit or a stall."""

import math
from contextlib import suppress
from enum import Enum, auto

import numpy as np

from dds._common.budget import Need
from dds._common.types import Reals
from dds._core.kernels.watch import Watch
from dds._core.linalg.plan import accurate_system
from dds._core.path.progress import Progress, step_cost
from dds._core.path.rebased import rebased, rebased_step_cost
from dds._core.path.rule import HomogeneousRule
from dds._data.status import Reason
from dds._driver.monitor import Monitor, OutOfTime
from dds._driver.settings import Settings
from dds._driver.workspace import Workspace
from dds._presolve.conic import has_sides
from dds._presolve.model import Kind, Model, Point
from dds._presolve.reduction import Reduction
from dds.sets import Barrier

# Steps in which mu must double. A warm start is given up sooner, for a cold one.
_IDLE_STEPS = 15
_WARM_IDLE_STEPS = 3
# Steps in a row with an inaccurate direction, before a dearer factorization is tried. In a second
# run, one is enough.
_POOR_SOLVES = 2
# Changes of coordinates in one run, where no factorization is accurate enough.
_REBASES = 3
# A remedy is begun only if this many steps with it are affordable.
_REMEDY_STEPS = 5
_SETTLING_STEPS = 3
# A centring step that moves less than this times sqrt(tol) is the last: what it leaves of the
# distance to the path is far less than what it found.
_SETTLED = 0.01
# The same two with `ends_on_path`. The steps converge quadratically, so this leaves far below tol.
_ON_PATH = 6, 1e-3
_SMALL_GAP = 0.5
# At the limits, within a step. A look needs the GIL, which a busy thread is slow to give up.
_SECONDS_BETWEEN_LOOKS = 0.2


class Role(Enum):
    WARM = auto()  # from the last solution
    FIRST = auto()
    SECOND = auto()  # without presolve, on another form of the Newton system
    LAST_RESORT = auto()  # by the classic rule
    INTERIOR = auto()  # without the linear presolve, where there is no objective
    SHIFTED = auto()  # on a problem whose rows have moved, within `tol`, so as to admit a point
    RAY = auto()  # on a problem that has only its rays in common with the user's
    FEASIBILITY = auto()  # with an objective that rises along every ray


class Run:
    """`iterate` stays one object, in the model's coordinates, even when the rule is replaced."""

    def __init__(
        self, reduction: Reduction, workspace: Workspace, monitor: Monitor, role: Role
    ) -> None:
        self.role = role
        self.iterate = workspace.iterate
        self.problem, self.keeps_interior = reduction.problem, reduction.keeps_interior
        self.reason = Reason.STALLED  # why `advance` returned false
        self.error = self.best_error = math.inf  # of a solution, on the scaled problem
        self._reduction, self._workspace, self._monitor = reduction, workspace, monitor
        self._rule = rule = workspace.rule
        model, problem = reduction.model, reduction.problem
        if isinstance(rule, HomogeneousRule) and not _calls_user(model, monitor.settings):
            rule.watch = Watch(monitor.checkpoint, _SECONDS_BETWEEN_LOOKS)
        self.has_sides = has_sides(model)
        self._progress = Progress(
            problem.maximize, model.constant, problem.constant, self.has_sides
        )
        self._patience = _WARM_IDLE_STEPS if role is Role.WARM else _IDLE_STEPS * rule.patience
        self._may_replan = monitor.settings.linear_solver is None
        may_rebase = self._may_replan and rule.can_rebase and role is not Role.WARM
        self._rebases = _REBASES if may_rebase and model.sets else 0
        # Off the path, a point may lie sqrt(tol) from the solution along the surface of such a
        # cone. That is the error in x of a quadratic objective written as one, or beside any set.
        has_squares = any(
            part._square_sides is not None or model.P is not None for part in model.sets
        )
        self._settling_steps = _SETTLING_STEPS if has_squares else 0
        self._settled = _SETTLED
        if monitor.settings.ends_on_path:
            self._settling_steps, self._settled = _ON_PATH
        self._has_begun = False
        self._step_cost = step_cost(self.iterate)
        self._remedy_cost = 0.0  # of a step, beyond `_step_cost`
        is_late = role not in (Role.WARM, Role.FIRST)
        self._poor_solves = min(_POOR_SOLVES, 1) if role is Role.SECOND else _POOR_SOLVES
        self._allowance = monitor.budget[Need.LAST_CHANCE if is_late else Need.TROUBLE]

    def towards_feasibility(self) -> "Run":
        self._monitor.note("found a ray")
        return Run(self._reduction, self._workspace, self._monitor, Role.FEASIBILITY)

    def advance(self) -> bool:
        """Go to the starting point, or else take a step. False when the run is over."""
        if not (self._step() if self._has_begun else self._begin()):
            return False
        self._record()
        if self.role not in (Role.RAY, Role.FEASIBILITY):
            self._workspace.extend_trail()
            if self.error < self.best_error:
                self.best_error = self.error
                self.iterate.remember()
        return True

    def settle(self) -> bool:
        """Take a step that only centres, while x and y still move."""
        if not self._settling_steps or self._monitor.limit():
            return False
        distance = None
        with suppress(OutOfTime):
            distance = self._rule.settle()
        if distance is None:
            return False
        self._monitor.iterations += 1
        self._record()
        distance *= self._progress.magnification(self.iterate)
        is_settled = distance <= self._settled * math.sqrt(self._monitor.settings.tol)
        self._settling_steps = 0 if is_settled else self._settling_steps - 1
        return True

    def press_on(self) -> bool:
        """Raise the aim, if the point is too coarse for a small part of the problem.

        There is an answer already, so no remedy is spent on this, and little patience.
        """
        if not self._progress.press_on(self.iterate, self._monitor.settings.tol):
            return False
        self.error = self.best_error = self._progress.error
        self.iterate.remember()
        self._patience = _WARM_IDLE_STEPS * self._rule.patience
        self._may_replan, self._rebases, self._settling_steps = False, 0, _SETTLING_STEPS
        return True

    def has_small_gap(self) -> bool:
        """If so, multipliers that look like a certificate may only belong to a large optimum."""
        gap = self.iterate.dual_objective - self.iterate.objective
        return gap < _SMALL_GAP * self.iterate.objective

    def point(self, kind: Kind, best: bool = False) -> tuple[Reals, Reals]:
        """The user's x and y at the present iterate, or at the `best` one."""
        return self._reduction.restore(Point(*self.iterate.model_point(best)), kind)

    def primal_point(self) -> Reals:
        x, y, z = self.iterate.model_point(False)
        point = Point(x, np.zeros_like(y), np.zeros_like(z))
        return self._reduction.restore(point, Kind.SOLUTION)[0]

    def sharpened_multipliers(self) -> Reals:
        return self._reduction.restore(Point(*self.iterate.take_sharpened()), Kind.FARKAS)[1]

    def early_ray(self) -> Reals:
        return self._reduction.restore(Point(*self.iterate.take_early_ray()), Kind.RAY)[0]

    def _begin(self) -> bool:
        self._has_begun = True
        if self.role is Role.FEASIBILITY:
            self._monitor.note("looking for a feasible point")
            return self._rule.start(bounded=True)
        self._monitor.begin_run(self._reduction.model, self._rule)
        return self.role is Role.WARM or self._workspace.start_cold()

    def _step(self) -> bool:
        if (limit := self._monitor.limit()) is not None:
            self.reason = limit
            return False
        if self._progress.has_stalled(self._rule, self._patience):
            return False
        if self._rule.poor_solves >= self._poor_solves:
            self._improve_accuracy()
        if self.problem.P is not None and self.error <= self._monitor.settings.tol:
            self._rule.tighten()
        try:
            is_sound = self._rule.step() or (self._rebase() and self._rule.step())
        except OutOfTime:
            self.reason = Reason.TIME_LIMIT
            return False
        self._monitor.iterations += 1
        self._monitor.budget.earn(self._step_cost)
        self._allowance.spend(self._remedy_cost)
        return is_sound

    def _record(self) -> None:
        self._monitor.record(self._progress, self._rule)
        self.error = self._progress.error

    def _improve_accuracy(self) -> None:
        if not (self._may_replan and self._replan()):
            self._rebase()

    def _rebase(self) -> bool:
        if not self._rebases:
            return False
        refusals = self._allowance.refusals
        rule = rebased(self._rule, self._reduction.model.sets, self._allowance, _REMEDY_STEPS)
        self._monitor.charge("setup")
        if rule is None:
            # What is too dear now may be affordable after more steps.
            if self._allowance.refusals == refusals:
                self._rebases = 0
            return False
        self._rule, self._rebases, self._may_replan = rule, self._rebases - 1, False
        self._remedy_cost = rebased_step_cost(self.iterate) - self._step_cost
        self._monitor.note("switching to better conditioned coordinates")
        return True

    def _replan(self) -> bool:
        self._may_replan, iterate = False, self.iterate
        system = accurate_system(iterate.problem, iterate.blocks, self._allowance, _REMEDY_STEPS)
        if system is not None:
            iterate.use(system)
            self._remedy_cost = max(step_cost(iterate) - self._step_cost, 0.0)
            self._monitor.note("switching to a more accurate factorization")
        self._monitor.charge("setup")
        return system is not None


def _calls_user(model: Model, settings: Settings) -> bool:
    has_own_set = any(isinstance(part, Barrier) for part in model.sets)
    return has_own_set or settings.linear_solver is not None
