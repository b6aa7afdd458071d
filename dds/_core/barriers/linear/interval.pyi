from dds._core.barriers.block import Block
from dds._common.types import Reals

class IntervalBlock(Block):
    boxes: int
    inequalities: int
    def __init__(self, boxes: int, half_lines: int, equalities: int, width: Reals) -> None: ...
