"""One run along the path: when to stop, and what the iterate proves on the user's data."""

import math

import numpy as np

from dds._proof.certificates import Certificate
from dds._proof.judge import Judge, Verdict
from dds._presolve.model import Kind, Point
from dds._driver.monitor import Monitor
from dds._data.problem import Problem
from dds._presolve.reduction import Reduction
from dds._data.result import Result
from dds._data.status import Reason, Status
from dds._common.types import Reals
from dds._driver.run import Walk
from dds._driver.setup import Workspace
from dds.sets import RotatedSecondOrder, SecondOrder

# After a stall, how far the scaled problem may miss `tol` when the user's data meets it.
_SCALED_SLACK = 100.0
# Iterations spent on shrinking the residual of a certificate that already passes.
_POLISHING_STEPS = 3
# Iterates this large, in scaled units, are running off to a solution that is not attained.
_DIVERGED = 1e6
_QUADRATIC = {SecondOrder, RotatedSecondOrder}


class Run:
    """A claim needs two tests: on the scaled problem, blind to units, and on the user's data."""

    def __init__(
        self,
        problem: Problem,
        reduction: Reduction,
        workspace: Workspace,
        judge: Judge,
        monitor: Monitor,
        warm: bool,
    ) -> None:
        self._problem = problem
        self._reduction = reduction
        self._rule = workspace.rule
        self._iterate = workspace.iterate
        self._trail = workspace.trail
        self._walk = Walk(problem, reduction.model, workspace.rule, monitor, warm)
        self._judge = judge
        self._monitor = monitor
        self._tol = monitor.settings.tol
        self._best_error = math.inf
        self._best: tuple[Reals, Verdict] | None = None  # among those judged
        self._certificate: Certificate | None = None
        self._kind = Kind.FARKAS
        self._polished = 0
        self.error = math.inf  # of the result, where that proves nothing

    def follow(self, started: bool) -> Result:
        """Follow the path from the rule's starting point, if it found one."""
        iterate, tol = self._iterate, self._tol
        for error in self._walk.errors(started):
            if self._trail is not None:
                self._trail.record()
            if error < self._best_error:
                self._best_error = error
                iterate.remember()
            if error <= tol:
                x, verdict = self._judged(remembered=False)
                if verdict.error <= tol:
                    x, verdict = self._settled(x, verdict)
                    return self._solution(Status.OPTIMAL, Reason.CONVERGED, x, verdict)
                if self._best is None or verdict.error < self._best[1].error:
                    self._best = x, verdict
            elif (self._certificate or iterate.nears_proof(tol)) and self._certify(tol, rays=True):
                break
        else:
            if self._walk.reason is Reason.STALLED and self._best_error > _SCALED_SLACK * tol:
                self._certify(math.sqrt(tol), rays=True)
        if self._certificate is None:
            return self.conclude(self._walk.reason)
        if self._kind is Kind.FARKAS:
            return self._infeasible()
        return self.unbounded(self._certificate)

    def _settled(self, x: Reals, verdict: Verdict) -> tuple[Reals, Verdict]:
        """The solution after some last centring steps, where there are second-order cones.

        Off the path, a point may lie sqrt(tol) from the solution along a cone's surface. That is
        the error in x of a quadratic objective written as a cone.
        """
        if _QUADRATIC.isdisjoint(map(type, self._reduction.model.sets)):
            return x, verdict
        for error in self._walk.settle():
            if error > self._tol or (centred := self._judged(False))[1].error > self._tol:
                break
            x, verdict = centred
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
        for error in self._walk.errors(started):
            if error <= self._tol or self._certify(math.sqrt(self._tol), rays=True):
                break
        return self._certificate if self._kind is Kind.RAY else None

    def unbounded(self, ray: Certificate) -> Result:
        """A ray proves nothing without a feasible point: follow the path of a bounded objective."""
        self._certificate, self._polished = None, 0
        self._monitor.note("found a ray; looking for a feasible point")
        self._iterate.bound_objective()
        best = math.inf if self._problem.maximize else -math.inf
        walk = Walk(self._problem, self._reduction.model, self._rule, self._monitor, False)
        for _ in walk.errors(self._rule.start()):
            if self._iterate.is_feasible(self._tol):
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
                        objective=best,
                        dual_objective=best,
                        primal_residual=residual,
                        dual_residual=ray.error,
                    )
            # The judge can finish a rough certificate.
            if self._certify(math.sqrt(self._tol), rays=False):
                break
        return self.conclude(walk.reason) if self._certificate is None else self._infeasible()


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
