from dds._core.barriers.block import Block
from dds._core.linalg.normal import NormalEquations
from dds._core.linalg.system import NewtonSystem
from dds._core.scaling.scaled import ScaledProblem

class ReducedSystem(NewtonSystem):
    def __init__(
        self,
        problem: ScaledProblem,
        blocks: list[Block],
        normal: NormalEquations,
        form: str,
        factor_cost: float,
        solve_cost: float,
    ) -> None: ...
