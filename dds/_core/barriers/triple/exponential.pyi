from dds._core.barriers.triple.triples import TripleBlock

class ExponentialBlock(TripleBlock):
    def __init__(self, count: int, shape: str) -> None: ...
