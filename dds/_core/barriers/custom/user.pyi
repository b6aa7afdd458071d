from dds._core.barriers.block import Block
from dds._core.barriers.custom.user_scaling import Oracles

class UserBlock(Block):
    def __init__(self, oracles: Oracles) -> None: ...
