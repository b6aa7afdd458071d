from dds._core.barriers.spectral.quantum import QuantumBlock

class QuantumEntropyBlock(QuantumBlock):
    def __init__(self, order: int, hermitian: bool) -> None: ...
