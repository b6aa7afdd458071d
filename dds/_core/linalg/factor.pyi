from typing import Any

from dds._core.linalg.pattern import Ordering

class Factor:
    size: int
    lower: bool
    error: BaseException | None

class CholmodFactor(Factor):
    def __init__(self, ordering: Ordering) -> None: ...

class SimplicialFactor(CholmodFactor): ...
class SupernodalFactor(CholmodFactor): ...

class UserFactor(Factor):
    def __init__(self, ordering: Ordering, linear_solver: Any) -> None: ...
