from dds._common.types import Reals
from dds._core.barriers.triple.triples import TripleBlock

class PowerBlock(TripleBlock):
    def __init__(self, alphas: Reals, epigraph: bool) -> None: ...
