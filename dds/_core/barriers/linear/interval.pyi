from dds._common.types import Reals
from dds._core.barriers.block import Block

class IntervalBlock(Block):
    boxes: int
    inequalities: int
    def __init__(self, boxes: int, half_lines: int, equalities: int, width: Reals) -> None: ...
