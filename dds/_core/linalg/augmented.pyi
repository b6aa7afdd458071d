from dds._core.barriers.block import Block
from dds._core.linalg.ordering import Graph, Ordering
from dds._core.linalg.system import NewtonSystem
from dds._core.scaling.scaled import ScaledProblem

class Nodes:
    problem: ScaledProblem
    count: int
    edges: int
    def __init__(self, problem: ScaledProblem) -> None: ...

class Elimination:
    size: int
    work: float
    flops: float
    entries: float
    def __init__(self, nodes: Nodes, longest_variable: int, longest_row: int) -> None: ...
    def graph(self) -> Graph: ...
    def followed_by(self, rest: Ordering) -> Ordering: ...

class AugmentedSystem(NewtonSystem):
    nodes: Nodes
    def __init__(
        self, nodes: Nodes, linear: Block, ordering: Ordering, factor_cost: float, solve_cost: float
    ) -> None: ...
