from collections.abc import Callable

from dds._common.types import Reals
from dds._core.barriers.block import Block
from dds._core.linalg.system import NewtonSystem
from dds._core.scaling.scaled import ScaledProblem

class Iterate:
    problem: ScaledProblem
    blocks: list[Block]
    system: NewtonSystem
    degree: float
    is_linear: bool
    theta: float
    objective: float
    dual_objective: float
    primal_error: float
    dual_error: float
    hidden_error: float
    farkas_error: float
    ray_error: float
    sharpened_error: float
    early_ray_error: float
    primal_size: float
    dual_size: float
    def __init__(
        self,
        problem: ScaledProblem,
        blocks: list[Block],
        planner: Callable[[ScaledProblem, list[Block]], NewtonSystem],
    ) -> None: ...
    def use(self, system: NewtonSystem) -> None: ...
    def reload(self) -> None: ...
    def is_feasible(self, tol: float) -> bool: ...
    def raise_error(self) -> None: ...
    def nears_proof(self, threshold: float) -> bool: ...
    def remember(self) -> None: ...
    def model_point(self, remembered: bool) -> tuple[Reals, Reals, Reals]: ...
    def take_sharpened(self) -> tuple[Reals, Reals, Reals]: ...
    def take_early_ray(self) -> tuple[Reals, Reals, Reals]: ...
