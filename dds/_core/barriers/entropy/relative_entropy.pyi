from dds._core.barriers.block import Block

class RelativeEntropyBlock(Block):
    def __init__(self, n: int, count: int) -> None: ...
