from collections.abc import Callable

from dds._core.linalg.ordering import Graph, Ordering

def dissected(graph: Graph, tries: int, checkpoint: Callable[[], None]) -> Ordering: ...
