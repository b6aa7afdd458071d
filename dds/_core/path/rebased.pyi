from collections.abc import Sequence

from dds._core.path.rule import Rule
from dds.sets import Set

def rebased(rule: Rule, sets: Sequence[Set]) -> Rule | None: ...
