from enum import IntEnum

from dds._common.types import Ints
from dds._core.barriers.block import Block
from dds._core.linalg.factor import Factor
from dds._core.linalg.ordering import Graph, Ordering
from dds._core.linalg.system import NewtonSystem
from dds._core.scaling.scaled import ScaledProblem

class Treatment(IntEnum):
    ASSEMBLED = 0
    PANEL = 1
    KEPT = 2
    OUTSIDE = 3
    CLIQUE = 4
    COVERED = 5

class Terms:
    by_rows: bool
    has_infinite_weights: bool
    size: int
    base: int
    members: list[tuple[Block, int, int, int]]
    def __init__(self, problem: ScaledProblem, blocks: list[Block], by_rows: bool) -> None: ...
    def lengths(self) -> Ints: ...
    def plain_treatment(self) -> Ints: ...
    def tally(self, given: Ints) -> tuple[list[int], list[float], list[float], list[float]]: ...
    def panel_columns(self, marked: Ints) -> int: ...
    def sampled_entries(self, given: Ints) -> float: ...

def pattern_of(terms: Terms, treatment: Ints, expected_edges: int = 0) -> Graph: ...
def cliques_of(terms: Terms, treatment: Ints) -> tuple[Ints, Ints]: ...

class RotatedFactor(Factor):
    updates: float
    def __init__(self, graph: Graph, ordering: Ordering, terms: Terms, treatment: Ints) -> None: ...

class ReducedSystem(NewtonSystem):
    def __init__(
        self,
        terms: Terms,
        treatment: Ints,
        factor: Factor,
        form: str,
        factor_cost: float,
        solve_cost: float,
    ) -> None: ...
