from dds._core.barriers.block import Block

class PrimalScaling(Block):
    def __init__(self, inner: Block) -> None: ...
