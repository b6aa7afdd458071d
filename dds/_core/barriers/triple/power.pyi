from dds._core.barriers.triple.triples import TripleBlock
from dds._common.types import Reals

class PowerBlock(TripleBlock):
    def __init__(self, alphas: Reals, epigraph: bool) -> None: ...
