from typing import Any

from dds._core.path.rule import Rule

class Progress:
    error: float
    primal_error: float
    def __init__(self, maximize: bool, constant: float, users_constant: float) -> None: ...
    def measure(self, rule: Rule, iteration: int, seconds: float) -> tuple[Any, ...]: ...
    def has_stalled(self, rule: Rule, patience: float) -> bool: ...
