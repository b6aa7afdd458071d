"""What the iterates of a solve prove.

A claim needs two tests: on the scaled problem, which is blind to units, and on the user's data.
"""

import math

import numpy as np

from dds._common.budget import Need
from dds._common.types import Reals
from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.status import Reason, Status
from dds._driver.answers import Answers
from dds._driver.monitor import Monitor
from dds._driver.near_miss import is_narrow, least_shift
from dds._driver.run import Role, Run
from dds._driver.runs import ray_run
from dds._presolve.model import Kind
from dds._proof.certificates import Certificate
from dds._proof.domains import into_domains
from dds._proof.judge import Verdict
from dds._proof.two_forms import judge_of

# After a stall, how far the scaled problem may miss `tol` when the user's data meets it.
_SCALED_SLACK = 100.0
# Iterations spent on bettering a certificate or a solution that already passes.
_EXTRA_STEPS = 3
# A point that has not been centred must have cut the error to this share, to replace one that has.
_WORTHWHILE = 1e-2
# Steps in a row that pass on the scaled problem, and come no nearer on the user's.
_MOST_SETBACKS = 15
# Iterates this large, in scaled units, are running off to a solution that is not attained.
_DIVERGED = 1e6
# A run that stalls with a ray this nearly exact is followed by a search for it.
_NEAR_RAY = 1e-3
# With a quadratic objective, one this exact interrupts the run for that search.
_FLAT_RAY = 1e-5
# Later iterates are mostly worse, and the last is examined anyway.
_MOST_POSTPONED = 32
# Matrices with more rows take a good part of a second to judge, or many seconds.
_SLOW_MATRIX_ROWS = 200_000
_URGENT = Reason.TIME_LIMIT, Reason.INTERRUPTED
_STALLS = Reason.STALLED, Reason.ILL_POSED


class Findings:
    """Each `seek` method follows a run until it has what it looks for, or the run ends."""

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._problem, self._monitor = problem, monitor
        self._judge = judge_of(problem, monitor.settings.tol)
        self._tol = monitor.settings.tol
        self._answers = Answers(problem, self._judge, self._tol)
        self._proof: Result | None = None
        self._nearest: tuple[float, Result] | None = None  # among the runs that proved nothing
        self._dual_has_led = False  # at the end of a run, as it does on an infeasible problem
        self._has_sought_shift = self._has_sought_ray = False
        # Of the latest run that sought an answer:
        self._run: Run | None = None
        self._reason = Reason.STALLED
        self._judged_best: tuple[Reals, Verdict] | None = None
        self._certificate: Certificate | None = None
        self._kind = Kind.FARKAS
        self._extra_steps = self._setbacks = 0
        # Vectors whose cleaning was too dear while their run might still succeed.
        self._postponed: list[tuple[Kind, Reals]] = []

    def seek_answer(self, run: Run) -> None:
        tol, earlier_reason = self._tol, self._reason
        self._judged_best, self._certificate = None, None
        self._extra_steps = self._setbacks = 0
        while run.advance():
            self._run = run
            if run.error <= tol:
                if self._take_solution(run):
                    self._resolve(run)
                    return
                if run.has_sides and self._setbacks > _MOST_SETBACKS:
                    break
            elif self._finds_flat_ray(run) or (
                (self._certificate or run.iterate.nears_proof(tol)) and self._certify(run, tol)
            ):
                break
            elif (
                run.error <= math.sqrt(tol) and run.has_sides and run.iterate.dual_size > _DIVERGED
            ):
                # Rotated cones can be followed until the user's rows round the multipliers away.
                self._note_shortfall(*self._judged(run))
        else:
            self._monitor.budget.renew()
            if run.reason is Reason.STALLED and run.best_error > _SCALED_SLACK * tol:
                self._certify(run, math.sqrt(tol), Need.LAST_CHANCE)
        self._clean_postponed()
        self._run, self._reason = run, run.reason
        self._dual_has_led |= run.iterate.dual_objective > run.iterate.objective
        # The last resort is no reason to blame a limit for what was a stall.
        if run.role is Role.LAST_RESORT and run.reason is Reason.ITERATION_LIMIT:
            self._reason = earlier_reason

    def suspects_ray(self) -> bool:
        run = self._run
        if self._proof or self._certificate or run is None or run.role is not Role.FIRST:
            return False
        if self._has_sought_ray:
            return False
        # Far along a ray, the rounding of x'Px drowns the rest of the objective.
        has_run_off = self._problem.P is not None and run.iterate.primal_size > _DIVERGED
        return not self.met_limit() and (has_run_off or run.iterate.ray_error < _NEAR_RAY)

    def seek_ray(self, run: Run) -> None:
        self._has_sought_ray = True
        while run.advance():
            if run.error <= self._tol or self._certify(run, math.sqrt(self._tol)):
                break
        self._clean_postponed()
        if not self.has_ray():
            self._certificate = None

    def has_ray(self) -> bool:
        return self._proof is None and self._certificate is not None and self._kind is Kind.RAY

    def seek_feasible_point(self, run: Run) -> None:
        ray, self._certificate, self._extra_steps = self._certificate, None, 0
        assert ray is not None
        while run.advance():
            if run.iterate.is_feasible(self._tol):
                x = run.primal_point()
                if (residual := self._judge.feasibility(x)) <= self._tol:
                    self._proof = self._answers.unbounded(x, residual, ray)
                    return
            # The judge can finish a rough certificate.
            if self._certify(run, math.sqrt(self._tol)):
                break
        self._clean_postponed()
        self._reason = run.reason

    def wants_interior(self) -> bool:
        """Without an objective every point is optimal, and users need one off the boundary."""
        if self._proof is None or self._run is None or self._run.keeps_interior:
            return False
        monitor = self._monitor
        has_objective = self._problem.P is not None or self._problem.c.any()
        return monitor.settings.seeks_interior and not (has_objective or monitor.limit())

    def may_meet_tolerance(self) -> bool:
        """Whether the problem looks infeasible, but perhaps by less than `tol`."""
        if self._proof is not None or self._run is None or self._monitor.limit() is not None:
            return False
        if self._has_sought_shift:
            return False
        if self._certificate is None:
            return self._dual_has_led
        return is_narrow(self._certificate, self._judge, self._tol)

    def seek_shift(self, run: Run) -> Reals | None:
        self._has_sought_shift = True
        return least_shift(run, self._judge, self._certificate, self._tol)

    def second_opinion(self, run: Run) -> Result | None:
        """What one more run proves, if it finds a feasible point."""
        findings = Findings(self._problem, self._monitor)
        findings.seek_answer(run)
        if findings.has_ray():
            findings.seek_feasible_point(run.towards_feasibility())
        result = findings.conclusion()
        return result if result.status in (Status.OPTIMAL, Status.UNBOUNDED) else None

    def met_limit(self) -> bool:
        return self._reason not in _STALLS

    def conclusion(self) -> Result:
        """What the latest run proved; or else the best iterate so far."""
        if self._proof is not None:
            return self._proof
        if self._certificate is not None and self._run is not None:
            return self._answers.infeasible(
                self._run.point(Kind.SOLUTION, best=True)[0], self._certificate
            )
        return self.best(self._reason)

    def best(self, reason: Reason) -> Result:
        """The best iterate of all runs, and the most that can be said for it."""
        run = self._run
        if run is None:
            x, y = np.zeros(len(self._problem.c)), np.zeros(len(self._problem.b))
            return self._answers.unjudged(reason, x, y)
        if reason in _URGENT and self._nearest is None and self._is_not_worth_judging(run):
            return self._answers.unjudged(reason, *run.point(Kind.SOLUTION, best=True))
        x, verdict = self._judged(run, best=True)
        if self._judged_best is not None and self._judged_best[1].error < verdict.error:
            x, verdict = self._judged_best
        if reason is Reason.STALLED:
            if verdict.error <= self._tol and run.best_error <= _SCALED_SLACK * self._tol:
                self._judge.feasibility(x)
                self._keep_solution(x, verdict)
                return self.conclusion()
            if max(run.iterate.primal_size, run.iterate.dual_size) > _DIVERGED:
                reason = self._reason = Reason.ILL_POSED
        error = max(verdict.error, run.best_error)
        if self._nearest is None or error < self._nearest[0]:
            status = Status.INACCURATE if error <= math.sqrt(self._tol) else Status.UNKNOWN
            if status is Status.INACCURATE:
                self._judge.feasibility(x)
                x, verdict = self._inside(x, verdict, math.sqrt(self._tol)) or (x, verdict)
            self._nearest = error, self._answers.solution(status, reason, x, verdict)
        if reason not in _STALLS:
            self._nearest[1].reason = reason
        return self._nearest[1]

    def _is_not_worth_judging(self, run: Run) -> bool:
        rows = sum(part.rows for part in self._problem.domain if part._is_dense)
        return rows > _SLOW_MATRIX_ROWS and run.best_error > math.sqrt(self._tol)

    def crossed_bounds(self) -> Result:
        x, y = np.zeros(len(self._problem.c)), np.zeros(len(self._problem.b))
        return self._answers.infeasible(x, self._judge.farkas(y))

    def _finds_flat_ray(self, run: Run) -> bool:
        """Px vanishes along a ray only slowly, and a search is cheaper than projections."""
        if run.problem.P is None or self._has_sought_ray or self._certificate:
            return False
        if run.iterate.ray_error > _FLAT_RAY:
            return False
        self._has_sought_ray = True
        if (search := ray_run(self._problem, self._monitor)) is not None:
            self.seek_ray(search)
        return self.has_ray()

    def _take_solution(self, run: Run) -> bool:
        x, verdict = self._judged(run)
        if verdict.error > self._tol:
            self._setbacks = 0 if self._note_shortfall(x, verdict) else self._setbacks + 1
            return False
        while run.settle():
            # A gap that barely passed may not on the path, and then one more step is needed.
            centred = self._passing(run) or (self._passing(run) if run.advance() else None)
            if centred is None:
                self._judge.feasibility(x)
                break
            x, verdict = centred
        # Nearer to the solution, the move into the domains is shorter.
        for _ in range(_EXTRA_STEPS):
            if self._keep_solution(x, verdict) or not run.advance() or run.error > self._tol:
                return True
            x, verdict = self._judged(run)
            if verdict.error > self._tol:
                return True
        self._keep_solution(x, verdict)
        return True

    def _note_shortfall(self, x: Reals, verdict: Verdict) -> bool:
        """True if no point of this run has come nearer to passing."""
        is_best = self._judged_best is None or verdict.error < self._judged_best[1].error
        if is_best:
            self._judged_best = x, verdict
        return is_best

    def _passing(self, run: Run, best: bool = False) -> tuple[Reals, Verdict] | None:
        if not best and run.error > self._tol:
            return None
        x, verdict = self._judged(run, best)
        return (x, verdict) if verdict.error <= self._tol else None

    def _resolve(self, run: Run) -> None:
        """Better the solution, if it meets `tol` only because some part of it is so small."""
        if not run.press_on():
            return
        first_error = run.error
        while run.advance():
            if run.error <= self._tol and self._take_solution(run):
                return
            if run.iterate.farkas_error <= self._tol:
                # The small part was a conflict.
                if self._clean(Kind.FARKAS, run.point(Kind.FARKAS)[1], Need.LAST_CHANCE):
                    self._proof = None
                return
        if run.best_error < _WORTHWHILE * first_error and (best := self._passing(run, best=True)):
            self._keep_solution(*best)

    def _keep_solution(self, x: Reals, verdict: Verdict) -> bool:
        """False if `x`, which the judge measured last, is not optimal once inside the domains."""
        inside = self._inside(x, verdict, self._tol)
        self._proof = self._answers.solution(
            Status.OPTIMAL, Reason.CONVERGED, *(inside or (x, verdict))
        )
        return inside is not None

    def _inside(self, x: Reals, verdict: Verdict, limit: float) -> tuple[Reals, Verdict] | None:
        """The point measured last, inside the domains. None if its error there is over `limit`."""
        moved = into_domains(self._problem, x, *self._judge.last_rows())
        if moved is None:
            return x, verdict
        verdict = self._judge.solution(moved, verdict.y)
        self._monitor.charge("check")
        return (moved, verdict) if verdict.error <= limit else None

    def _judged(self, run: Run, best: bool = False) -> tuple[Reals, Verdict]:
        x, y = run.point(Kind.SOLUTION, best)
        verdict = self._judge.solution(x, y)
        self._monitor.charge("check")
        return x, verdict

    def _certify(self, run: Run, threshold: float, need: Need = Need.TROUBLE) -> bool:
        """Keep a certificate if the iterate holds one. True when it needs no more work."""
        iterate, tol = run.iterate, self._tol
        # The multipliers of a search for a ray belong to another problem.
        found = run.role is not Role.RAY and self._finds_conflict(run, threshold, need)
        if not found and run.role is not Role.FEASIBILITY:
            if iterate.early_ray_error <= threshold:
                found = self._clean(Kind.RAY, run.early_ray(), need)
            if not found and iterate.ray_error <= threshold:
                self._clean(Kind.RAY, run.point(Kind.RAY)[0], need)
        if self._certificate is None:
            return False
        self._extra_steps += 1
        return self._certificate.absolute_error <= tol or self._extra_steps > _EXTRA_STEPS

    def _finds_conflict(self, run: Run, threshold: float, need: Need) -> bool:
        if run.iterate.sharpened_error <= threshold and self._clean(
            Kind.FARKAS, run.sharpened_multipliers(), need
        ):
            return True
        if not run.iterate.farkas_error <= threshold:
            return False
        is_hunch = need is Need.TROUBLE and self._certificate is None and run.has_small_gap()
        return self._clean(Kind.FARKAS, run.point(Kind.FARKAS)[1], Need.HUNCH if is_hunch else need)

    def _clean(self, kind: Kind, vector: Reals, need: Need) -> bool:
        """True if the vector gives a certificate. The best one is kept."""
        allowance, kept = self._monitor.budget[need], self._certificate
        refusals = allowance.refusals
        found = None
        # A vector that may pass as it is always gets one look, unless it is only a hunch.
        if need is not Need.HUNCH or allowance.affords(0.0):
            found = (self._judge.ray if kind is Kind.RAY else self._judge.farkas)(vector, allowance)
        self._monitor.charge("check")
        if found is None or not found.error <= self._tol:
            was_cut_short = allowance.refusals > refusals and need is not Need.LAST_CHANCE
            if was_cut_short and len(self._postponed) < _MOST_POSTPONED:
                self._postponed.append((kind, vector))
            return False
        if kept is None or kind is not self._kind or found.absolute_error < kept.absolute_error:
            self._certificate, self._kind = found, kind
        return True

    def _clean_postponed(self) -> None:
        """Close the accounts of a run."""
        allowance = self._monitor.budget[Need.LAST_CHANCE]
        while self._postponed and self._certificate is None and allowance.affords(0.0):
            self._clean(*self._postponed.pop(0), Need.LAST_CHANCE)
        self._postponed.clear()
        self._monitor.budget.renew()
