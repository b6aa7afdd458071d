from dds._core.barriers.dense import DenseBlock
from dds._types import Ints

class SemidefiniteBlock(DenseBlock):
    def __init__(self, orders: Ints) -> None: ...
