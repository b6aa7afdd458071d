from dds._core.barriers.block import Block
from dds._common.types import Ints

class LogSumExpBlock(Block):
    def __init__(self, sizes: Ints) -> None: ...
