from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block

class GeneralizedPowerBlock(Block):
    def __init__(self, starts: Ints, alphas: Reals) -> None: ...
