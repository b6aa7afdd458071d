"""One run along the path: when to stop, and what the iterate proves on the user's data."""

import math
from collections.abc import Iterator
from time import perf_counter

import numpy as np

from dds._certificates import Certificate
from dds._core.linalg.plan import accurate_plan
from dds._core.path.combined import CombinedRule
from dds._core.path.rebased import rebased
from dds._judge import Judge, Verdict
from dds._model import Kind, Point
from dds._monitor import Monitor
from dds._problem import Problem
from dds._reduction import Reduction
from dds._result import Iteration, Result
from dds._settings import Settings
from dds._status import Reason, Status
from dds._types import Reals
from dds._workspace import Workspace
from dds.sets import RotatedSecondOrder, SecondOrder

# A run has stalled when mu grows this many times over while no kind of answer comes closer,
# or when it does not double in so many steps.
_FRUITLESS_GROWTH = 1e7
_IDLE_STEPS = 15
# Long steps reach that growth at once, as when a small part of the problem turns out infeasible.
_LEAST_FRUITLESS_STEPS = 10
# A warm start is given up sooner, for a cold one.
_WARM_IDLE_STEPS = 3
# Steps in a row with an inaccurate direction, before a dearer factorization is tried.
_POOR_SOLVES = 2
# Changes of coordinates in one run, where no factorization is accurate enough.
_REBASES = 3
# After a stall, how far the scaled problem may miss `tol` when the user's data meets it.
_SCALED_SLACK = 100.0
# Iterations spent on shrinking the residual of a certificate that already passes.
_POLISHING_STEPS = 3
# Iterates this large, in scaled units, are running off to a solution that is not attained.
_DIVERGED = 1e6
_QUADRATIC = (SecondOrder, RotatedSecondOrder)


class Run:
    """A claim needs two tests: on the scaled problem, blind to units, and on the user's data."""

    def __init__(
        self,
        problem: Problem,
        reduction: Reduction,
        workspace: Workspace,
        judge: Judge,
        monitor: Monitor,
        settings: Settings,
    ) -> None:
        self._problem = problem
        self._reduction = reduction
        self._rule = self._first_rule = workspace.rule
        self._iterate = workspace.iterate
        self._trail = workspace.trail
        self._warm = False
        self._judge = judge
        self._monitor = monitor
        self._tol = settings.tol
        self._may_replan = settings.linear_solver is None
        is_nonlinear = isinstance(self._rule, CombinedRule) and bool(reduction.model.sets)
        self._rebases = _REBASES if self._may_replan and is_nonlinear else 0
        self._sense = -1.0 if problem.maximize else 1.0
        self._reason = Reason.STALLED
        self._best_error = math.inf
        self._best: tuple[Reals, Verdict] | None = None  # among those judged
        self._certificate: Certificate | None = None
        self._kind = Kind.FARKAS
        self._polished = 0
        self.error = math.inf  # of the result, where that proves nothing

    def follow(self, started: bool, warm: bool) -> Result:
        """Follow the path from the rule's starting point, if it found one."""
        self._warm = warm
        for error in self._iterations(started):
            if self._trail is not None:
                self._trail.record()
            if error < self._best_error:
                self._best_error = error
                self._iterate.remember()
            if error <= self._tol:
                x, verdict = self._judged(remembered=False)
                if verdict.error <= self._tol:
                    x, verdict = self._settled(x, verdict)
                    return self._solution(Status.OPTIMAL, Reason.CONVERGED, x, verdict)
                if self._best is None or verdict.error < self._best[1].error:
                    self._best = x, verdict
            elif self._certify(self._tol, rays=True):
                break
        else:
            if self._reason is Reason.STALLED and self._best_error > _SCALED_SLACK * self._tol:
                self._certify(math.sqrt(self._tol), rays=True)
        if self._certificate is None:
            return self.conclude(self._reason)
        return (
            self._infeasible() if self._kind is Kind.FARKAS else self.unbounded(self._certificate)
        )

    def _settled(self, x: Reals, verdict: Verdict) -> tuple[Reals, Verdict]:
        """The solution after a last, centring step, where there are second-order cones.

        Off the path, a point may lie sqrt(tol) from the solution along a cone's surface. That is
        the error in x of a quadratic objective written as a cone.
        """
        rule, monitor = self._rule, self._monitor
        kinds = set(map(type, self._reduction.model.sets))
        if kinds.isdisjoint(_QUADRATIC) or not isinstance(rule, CombinedRule) or monitor.limit():
            return x, verdict
        sound = rule.settle()
        monitor.iterations += sound
        monitor.charge_step(self._iterate.system.take_seconds())
        if sound and self._record() <= self._tol:
            centred = self._judged(remembered=False)
            if centred[1].error <= self._tol:
                return centred
        return x, verdict

    def conclude(self, reason: Reason) -> Result:
        """The best iterate, and the most that can be said for it."""
        x, verdict = self._judged(remembered=True)
        if self._best is not None and self._best[1].error < verdict.error:
            x, verdict = self._best
        self.error = max(verdict.error, self._best_error)
        if reason is Reason.STALLED:
            if verdict.error <= self._tol and self._best_error <= _SCALED_SLACK * self._tol:
                return self._solution(Status.OPTIMAL, Reason.CONVERGED, x, verdict)
            if max(self._iterate.primal_size, self._iterate.dual_size) > _DIVERGED:
                reason = Reason.ILL_POSED
        near = self.error <= math.sqrt(self._tol)
        return self._solution(Status.INACCURATE if near else Status.UNKNOWN, reason, x, verdict)

    def _iterations(self, sound: bool) -> Iterator[float]:
        """Yield the scaled error of each iterate, and leave the reason for ending behind."""
        rule, iterate, monitor = self._rule, self._iterate, self._monitor
        lowest = [math.inf] * 3
        fruitful_mu = doubled_mu = 0.0
        idle = fruitless = 0
        while sound:
            monitor.charge_step(iterate.system.take_seconds())
            error = self._record()
            yield error
            if (limit := monitor.limit()) is not None:
                self._reason = limit
                return
            for k, value in enumerate((error, iterate.farkas_error, iterate.ray_error)):
                if value < 0.5 * lowest[k]:
                    lowest[k], fruitful_mu, fruitless = value, rule.mu, 0
            idle, fruitless = idle + 1, fruitless + 1
            if rule.mu > 2 * doubled_mu:
                doubled_mu, idle = rule.mu, 0
            patience = _WARM_IDLE_STEPS if self._warm else _IDLE_STEPS * rule.patience
            outgrown = rule.mu > _FRUITLESS_GROWTH * fruitful_mu
            if idle > patience or (outgrown and fruitless > _LEAST_FRUITLESS_STEPS):
                break
            if rule.poor_solves >= _POOR_SOLVES:
                self._improve_accuracy()
            sound = self._rule.step() or (self._rebase() and self._rule.step())
            rule = self._rule
            monitor.iterations += 1
        self._reason = Reason.STALLED

    def _improve_accuracy(self) -> None:
        # A product form cannot take apart the congruence of a dense block.
        has_dense = any(block.is_dense for block in self._iterate.blocks)
        if (has_dense or not self._may_replan) and self._rebase():
            return
        if self._may_replan:
            self._replan()

    def _rebase(self) -> bool:
        if not self._rebases or self._warm:
            return False
        rule = rebased(self._rule, self._reduction.model.sets)
        self._monitor.charge("setup")
        if rule is None:
            self._rebases = 0
            return False
        self._rule, self._rebases, self._may_replan = rule, self._rebases - 1, False
        if self._monitor.log is not None:
            self._monitor.log.line("switching to better conditioned coordinates")
        return True

    def _replan(self) -> None:
        self._may_replan = False
        plan = accurate_plan(self._iterate.problem, self._iterate.blocks)
        if plan is not None:
            self._iterate.use(plan)
            if self._monitor.log is not None:
                self._monitor.log.line("switching to a more accurate factorization")
        self._monitor.charge("setup")

    def _record(self) -> float:
        rule, iterate, monitor = self._rule, self._iterate, self._monitor
        unit, constant = iterate.problem.objective_unit, self._reduction.model.constant
        objective = self._sense * (unit * iterate.objective + constant)
        dual_objective = self._sense * (unit * iterate.dual_objective + constant)
        size = max(min(abs(objective), abs(objective - self._problem.constant)), min(1.0, unit))
        gap = unit * abs(iterate.objective - iterate.dual_objective) / size
        primal, dual = iterate.relative_errors()
        monitor.record(
            Iteration(
                monitor.iterations,
                objective,
                dual_objective,
                primal,
                dual,
                gap,
                rule.mu,
                rule.tau,
                rule.proximity,
                rule.step_length,
                perf_counter() - monitor.began,
            )
        )
        return max(primal, dual, gap, 0.1 * unit * iterate.hidden_error / size)

    def _restored(self, kind: Kind, remembered: bool = False) -> tuple[Reals, Reals]:
        return self._reduction.restore(Point(*self._iterate.model_point(remembered)), kind)

    def _judged(self, remembered: bool) -> tuple[Reals, Verdict]:
        x, y = self._restored(Kind.SOLUTION, remembered)
        verdict = self._judge.solution(x, y)
        self._monitor.charge("check")
        return x, verdict

    def _certify(self, threshold: float, rays: bool) -> bool:
        """Keep a certificate if the iterate holds one. True when it needs no more work."""
        iterate = self._iterate
        found = None
        kind = Kind.FARKAS
        if iterate.sharpened_error <= threshold:
            y = self._reduction.restore(Point(*iterate.take_sharpened()), kind)[1]
            found = self._judge.farkas(y)
        if iterate.farkas_error <= threshold and (found is None or found.error > self._tol):
            found = self._judge.farkas(self._restored(kind)[1])
        if rays and iterate.ray_error <= threshold and (found is None or found.error > self._tol):
            found, kind = self._judge.ray(self._restored(Kind.RAY)[0]), Kind.RAY
        if found is not None:
            self._monitor.charge("check")
            kept = self._certificate
            if found.error <= self._tol and (
                kept is None or kind is not self._kind or found.absolute_error < kept.absolute_error
            ):
                self._certificate, self._kind = found, kind
        if self._certificate is None:
            return False
        self._polished += 1
        return self._certificate.absolute_error <= self._tol or self._polished > _POLISHING_STEPS

    def _solution(self, status: Status, reason: Reason, x: Reals, verdict: Verdict) -> Result:
        return Result(
            status=status,
            reason=reason,
            x=x,
            y=verdict.y,
            objective=verdict.objective,
            dual_objective=verdict.dual_objective,
            primal_residual=verdict.primal_residual,
            dual_residual=verdict.dual_residual,
            gap=verdict.gap,
        )

    def _infeasible(self) -> Result:
        assert self._certificate is not None
        x = self._restored(Kind.SOLUTION, remembered=True)[0]
        return infeasible_result(self._problem, self._judge, x, self._certificate)

    def find_ray(self, started: bool) -> Certificate | None:
        """Follow the path of a problem that has the same rays, and look for nothing else."""
        for error in self._iterations(started):
            if error <= self._tol or self._certify(math.sqrt(self._tol), rays=True):
                break
        return self._certificate if self._kind is Kind.RAY else None

    def unbounded(self, ray: Certificate) -> Result:
        """A ray proves nothing without a feasible point: follow the path again, with c = 0."""
        self._certificate, self._polished = None, 0
        if self._monitor.log is not None:
            self._monitor.log.line("found a ray; looking for a feasible point")
        self._iterate.problem.drop_objective()
        self._warm = False
        self._rule = self._first_rule
        for _ in self._iterations(self._rule.start()):
            if self._iterate.relative_errors()[0] <= self._tol:
                x, _, _ = point = self._iterate.model_point(False)
                zeros = Point(x, np.zeros_like(point[1]), np.zeros_like(point[2]))
                x, y = self._reduction.restore(zeros, Kind.SOLUTION)
                if (residual := self._judge.feasibility(x)) <= self._tol:
                    return Result(
                        status=Status.UNBOUNDED,
                        reason=Reason.CONVERGED,
                        x=x,
                        y=np.zeros_like(y),
                        ray=ray.ray,
                        objective=-self._sense * math.inf,
                        dual_objective=-self._sense * math.inf,
                        primal_residual=residual,
                        dual_residual=ray.error,
                    )
            # If there is no such point, x runs off along the ray, and the multipliers stop
            # improving early. The judge can finish a rough certificate.
            if self._certify(math.sqrt(self._tol), rays=False):
                break
        return self.conclude(self._reason) if self._certificate is None else self._infeasible()


def infeasible_result(problem: Problem, judge: Judge, x: Reals, certificate: Certificate) -> Result:
    worst = -math.inf if problem.maximize else math.inf
    return Result(
        status=Status.INFEASIBLE,
        reason=Reason.CONVERGED,
        x=x,
        y=certificate.y,
        objective=worst,
        dual_objective=worst,
        primal_residual=judge.feasibility(x),
        dual_residual=certificate.error,
    )
