from typing import Any

from numpy.typing import NDArray

from dds._common.types import Ints, Reals
from dds.io._mps.content import Content
from dds.io._text.errors import Doubts

def parse(text: bytes, fixed: bool, relax: bool, doubts: Doubts) -> Content: ...
def by_rows(
    entries: NDArray[Any], places: Ints, rows: int, columns: int
) -> tuple[Reals, Ints, Ints, list[int]]: ...
