from dds._core.barriers.block import Block
from dds._core.linalg.normal import NormalEquations
from dds._core.linalg.plan import Plan
from dds._core.scaling.scaled import ScaledProblem

class NewtonSystem:
    normal: NormalEquations
    plan: Plan
    failures: int
    def __init__(self, problem: ScaledProblem, blocks: list[Block], plan: Plan) -> None: ...
    def take_seconds(self) -> float: ...
