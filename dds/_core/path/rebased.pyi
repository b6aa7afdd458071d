from collections.abc import Sequence
from typing import Any

from dds._common.budget import Allowance
from dds._core.path.iterate import Iterate
from dds._core.path.rule import Rule

def rebased_step_cost(iterate: Iterate) -> float: ...
def rebased(rule: Rule, sets: Sequence[Any], allowance: Allowance, steps: int) -> Rule | None: ...
