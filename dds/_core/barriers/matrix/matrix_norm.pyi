from dds._core.barriers.matrix.dense import DenseBlock

class MatrixNormBlock(DenseBlock):
    def __init__(self, m: int, n: int) -> None: ...
