from dds._common.types import Ints
from dds._core.barriers.block import Block

class LogSumExpBlock(Block):
    def __init__(self, sizes: Ints) -> None: ...
