from collections.abc import Sequence
from typing import Any

from dds._core.path.rule import Rule

def rebased(rule: Rule, sets: Sequence[Any]) -> Rule | None: ...
