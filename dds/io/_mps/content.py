"""What an MPS file says, before defaults and conventions are applied."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dds.io._text.names import Names

# The parser's structs of the same names. NaN stands for a value that the file does not give.
ROW = np.dtype([("side", "f8"), ("range", "f8"), ("kind", "S1")], align=True)
COLUMN = np.dtype([("lower", "f8"), ("upper", "f8"), ("marked", "?")], align=True)
ENTRY = np.dtype([("row", "i4"), ("column", "i4"), ("value", "f8")], align=True)


@dataclass(frozen=True)
class Content:
    rows: NDArray[Any]
    columns: NDArray[Any]
    entries: NDArray[Any]
    # Products from the sections that list one triangle of a matrix, and from those that list both.
    triangles: NDArray[Any]
    squares: NDArray[Any]
    row_names: Names
    column_names: Names
    objective: int  # its index in `rows`, or -1
    maximize: bool
    side_vector: str  # the name of the right-hand side
