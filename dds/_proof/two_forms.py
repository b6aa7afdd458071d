"""The judge of problems with second-order cones, which like `verify` tries their rotated form."""

from functools import cached_property

import numpy as np

from dds._common.budget import Allowance
from dds._common.types import Reals
from dds._data.problem import Problem
from dds._proof.certificates import Certificate
from dds._proof.judge import Judge, Verdict
from dds._proof.rotated import RotatedForm
from dds.sets import SecondOrder


def judge_of(problem: Problem, tol: float) -> Judge:
    if any(type(part) is SecondOrder for part in problem.domain):
        return _TwoForms(problem, tol)
    return Judge(problem)


class _TwoForms(Judge):
    """What fails `tol` as it stands gets a second look."""

    def __init__(self, problem: Problem, tol: float) -> None:
        super().__init__(problem)
        self._given, self._tol = problem, tol

    @cached_property
    def _form(self) -> RotatedForm:
        return RotatedForm(self._given)

    @cached_property
    def _rotated(self) -> Judge:
        return Judge(self._form.problem)

    def solution(self, x: Reals, y: Reals) -> Verdict:
        verdict = super().solution(x, y)
        is_y_at_fault = verdict.primal_residual <= self._tol < verdict.error
        if not is_y_at_fault or (turned := self._turned(verdict.y, x)) is None:
            return verdict
        second = self._rotated.solution(x, turned)
        second.y = verdict.y
        return second if second.error < verdict.error else verdict

    def farkas(self, y: Reals, allowance: Allowance | None = None) -> Certificate:
        found = super().farkas(y, allowance)
        if found.error <= self._tol or (turned := self._turned(y)) is None:
            return found
        y = self._form.given_multipliers(self._rotated.farkas(turned, allowance).y)
        # It must pass as the user gets it.
        if (turned := self._turned(y)) is None:
            return found
        with np.errstate(all="ignore"):
            second = self._rotated.certificates().farkas(turned)
        return second._replace(vector=y) if second.error < found.error else found

    def margin(self, proof: Certificate, x: Reals) -> float:
        """In the rows (1 + t, 1 - t), the larger side would make every conflict look narrow."""
        if (turned := self._turned(proof.y)) is None:
            return super().margin(proof, x)
        return self._rotated.margin(proof._replace(vector=turned), x)

    def _turned(self, y: Reals, x: Reals | None = None) -> Reals | None:
        with np.errstate(all="ignore"):
            return self._form.multipliers(y, x)
