"""The `Result` of each kind of answer."""

import math

import numpy as np

from dds._common.types import Reals
from dds._data.problem import Problem, layout_of
from dds._data.result import Result
from dds._data.status import Reason, Status
from dds._proof.certificates import Certificate
from dds._proof.judge import Judge, Verdict


class Answers:
    def __init__(self, problem: Problem, judge: Judge, tol: float) -> None:
        self._problem, self._judge, self._tol = problem, judge, tol

    def solution(self, status: Status, reason: Reason, x: Reals, verdict: Verdict) -> Result:
        result = self._result(
            status, reason, x, verdict.y, verdict.objective, verdict.dual_objective
        )
        result.primal_residual = verdict.primal_residual
        result.dual_residual, result.gap = verdict.dual_residual, verdict.gap
        return result

    def infeasible(self, x: Reals, certificate: Certificate) -> Result:
        worst = -math.inf if self._problem.maximize else math.inf
        result = self._result(Status.INFEASIBLE, Reason.CONVERGED, x, certificate.y, worst, worst)
        result.primal_residual, result.dual_residual = self._judge.feasibility(x), certificate.error
        return result

    def unbounded(self, x: Reals, residual: float, ray: Certificate) -> Result:
        best, y = math.inf if self._problem.maximize else -math.inf, np.zeros(len(self._problem.b))
        result = self._result(Status.UNBOUNDED, Reason.CONVERGED, x, y, best, best)
        result.ray, result.primal_residual, result.dual_residual = ray.ray, residual, ray.error
        return result

    def unjudged(self, reason: Reason, x: Reals, y: Reals) -> Result:
        problem = self._problem
        slope = problem.c if problem.P is None else problem.c + problem.P @ x / 2
        objective = float(problem.constant + slope @ x)
        return self._result(Status.UNKNOWN, reason, x, y, objective, math.nan)

    def _result(
        self, status: Status, reason: Reason, x: Reals, y: Reals, primal: float, dual: float
    ) -> Result:
        return Result(
            status=status,
            reason=reason,
            x=x,
            y=y,
            objective=primal,
            dual_objective=dual,
            tol=self._tol,
            _layout=layout_of(self._problem),
        )
