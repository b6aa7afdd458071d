from typing import Any

from dds._common.types import Ints, Reals
from dds._core.linalg.ordering import Graph, Ordering

class Factor:
    size: int

class SignedFactor(Factor):
    def __init__(self, graph: Graph, ordering: Ordering) -> None: ...

def is_definite(indptr: Ints, indices: Ints, data: Reals, diagonal: Reals) -> bool: ...

class UserFactor(Factor):
    def __init__(self, graph: Graph, ordering: Ordering, linear_solver: Any) -> None: ...
