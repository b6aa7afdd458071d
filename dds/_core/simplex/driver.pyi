from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._common.types import Reals

class Crossover:
    def __init__(
        self,
        matrix: sp.csr_array,
        b: Reals,
        lower: Reals,
        upper: Reals,
        c: Reals,
        x: Reals,
        y: Reals,
        checkpoint: Callable[[float], None],
        rescales: bool = True,
    ) -> None: ...
    @property
    def steps(self) -> int: ...
    @property
    def error(self) -> float: ...
    def clean_up(self) -> bool: ...
    def tighten(self) -> None: ...
    def vertex(self) -> tuple[Reals, Reals, NDArray[np.int8] | None]: ...

def leeways(
    matrix: sp.csr_array,
    b: Reals,
    lower: Reals,
    upper: Reals,
    c: Reals,
    basis: NDArray[np.int8],
    checkpoint: Callable[[float], None],
) -> tuple[Reals, Reals] | None: ...
