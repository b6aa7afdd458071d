from typing import Any

from dds._common.types import Reals

class ScaledProblem:
    columns: int
    boxes: int
    half_lines: int
    equalities: int
    linear_rows: int
    width: Reals
    objective_unit: float
    all_cones: bool
    def __init__(self, model: Any) -> None: ...
    @property
    def rows(self) -> int: ...
    @property
    def curvature_entries(self) -> int: ...
    @property
    def is_coupled(self) -> bool: ...
    @property
    def entries(self) -> int: ...
    def refill(self, model: Any) -> bool: ...
