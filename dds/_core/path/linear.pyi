from collections.abc import Callable

from dds._core.barriers.block import Block
from dds._core.linalg.augmented import AugmentedSystem
from dds._core.path.iterate import Iterate
from dds._core.path.rule import HomogeneousRule
from dds._core.scaling.scaled import ScaledProblem

class LinearIterate(Iterate):
    def __init__(
        self,
        problem: ScaledProblem,
        planner: Callable[[ScaledProblem, list[Block]], AugmentedSystem],
    ) -> None: ...

class LinearRule(HomogeneousRule):
    solves: int
    def __init__(self, iterate: LinearIterate) -> None: ...
