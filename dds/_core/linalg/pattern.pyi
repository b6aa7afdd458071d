from dds._common.types import Ints
from dds._core.linalg.cholmod import Session
from dds._core.linalg.terms import Terms

class Pattern:
    terms: Terms
    treatment: Ints
    size: int
    entries: int
    kept: int
    def __init__(
        self, session: Session, terms: Terms, treatment: Ints, expected_entries: float = 0
    ) -> None: ...

class Ordering:
    pattern: Pattern
    flops: float
    factor_entries: float
    def __init__(self, pattern: Pattern, method: str) -> None: ...
