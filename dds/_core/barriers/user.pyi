from dds._core.barriers.block import Block
from dds._core.barriers.user_scaling import Oracles

class UserBlock(Block):
    def __init__(self, oracles: Oracles) -> None: ...
