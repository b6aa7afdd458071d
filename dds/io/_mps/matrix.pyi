from typing import Any

from numpy.typing import NDArray

from dds._common.types import Ints, Reals

def by_rows(
    entries: NDArray[Any], places: Ints, rows: int, columns: int
) -> tuple[Reals, Ints, Ints, list[int]]: ...
