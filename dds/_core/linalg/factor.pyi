from typing import Any

from dds._core.linalg.ordering import Graph, Ordering

class Factor:
    size: int

class SignedFactor(Factor):
    def __init__(self, graph: Graph, ordering: Ordering) -> None: ...

class UserFactor(Factor):
    def __init__(self, graph: Graph, ordering: Ordering, linear_solver: Any) -> None: ...
