from dds._core.barriers.triples import TripleBlock
from dds._types import Reals

class PowerBlock(TripleBlock):
    def __init__(self, alphas: Reals, epigraph: bool) -> None: ...
