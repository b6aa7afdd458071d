from dds._core.barriers.block import Block
from dds._common.types import Ints

class SecondOrderBlock(Block):
    def __init__(self, starts: Ints, rotated: bool) -> None: ...
