from dds._core.barriers.quantum import QuantumBlock

class QuantumEntropyBlock(QuantumBlock):
    def __init__(self, order: int, hermitian: bool) -> None: ...
