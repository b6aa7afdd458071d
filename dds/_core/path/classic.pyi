from dds._common.types import Reals
from dds._core.path.iterate import Iterate
from dds._core.path.rule import Rule

class ClassicRule(Rule):
    def __init__(
        self,
        iterate: Iterate,
        xi: float,
        delta1: float,
        delta2: float,
        short_step: bool,
        activities: Reals | None = None,
    ) -> None: ...
