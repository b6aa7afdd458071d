class Graph:
    size: int
    edges: int
    def __init__(self, size: int) -> None: ...

class Ordering:
    size: int
    flops: float
    entries: float
    def __init__(self, size: int) -> None: ...

def ordered(graph: Graph, method: str) -> Ordering: ...
