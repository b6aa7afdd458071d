from dds._core.path.iterate import Iterate

class Rule:
    iterate: Iterate
    mu: float
    tau: float
    proximity: float
    step_length: float
    poor_solves: int
    patience: float
    has_proximity: bool
    can_rebase: bool
    def __init__(self, iterate: Iterate) -> None: ...
    def start(self, bounded: bool = False) -> bool: ...
    def resume(self) -> None: ...
    def settle(self) -> float | None: ...
    def step(self) -> bool: ...
