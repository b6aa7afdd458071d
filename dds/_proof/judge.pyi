from dds._common.budget import Allowance
from dds._common.types import Reals
from dds._data.problem import Problem
from dds._proof.certificates import Certificate

class Verdict:
    objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    hidden_error: float
    error: float
    y: Reals

class Judge:
    def __init__(self, problem: Problem) -> None: ...
    def feasibility(self, x: Reals) -> float: ...
    def solution(self, x: Reals, y: Reals) -> Verdict: ...
    def farkas(self, y: Reals, allowance: Allowance | None = None) -> Certificate: ...
    def ray(self, direction: Reals, allowance: Allowance | None = None) -> Certificate: ...
