from dds._core.path.iterate import Iterate

class Rule:
    iterate: Iterate
    mu: float
    tau: float
    proximity: float
    step_length: float
    poor_solves: int
    patience: float
    def __init__(self, iterate: Iterate) -> None: ...
    def start(self) -> bool: ...
    def step(self) -> bool: ...
