from dds._common.types import Ints
from dds._core.barriers.matrix.dense import DenseBlock

class SemidefiniteBlock(DenseBlock):
    def __init__(self, orders: Ints) -> None: ...

class MatrixNormBlock(DenseBlock):
    def __init__(self, m: int, n: int) -> None: ...
