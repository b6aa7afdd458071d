from dds._common.types import Ints
from dds._core.barriers.block import Block

class SecondOrderBlock(Block):
    def __init__(self, starts: Ints, rotated: bool) -> None: ...
