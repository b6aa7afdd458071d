from dds._core.barriers.matrix.dense import DenseBlock
from dds._common.types import Ints

class SemidefiniteBlock(DenseBlock):
    def __init__(self, orders: Ints) -> None: ...
