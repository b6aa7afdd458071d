from dds._core.linalg.factor import Factor
from dds._core.linalg.pattern import Pattern
from dds._core.linalg.terms import Terms

class NormalEquations:
    terms: Terms
    factor: Factor
    quasi_definite: bool
    def __init__(self, pattern: Pattern, factor: Factor) -> None: ...
