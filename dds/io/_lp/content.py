"""What an LP file says, before defaults and conventions are applied."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dds._common.types import Ints, Reals
from dds.io._text.names import Names

# The parser's structs of the same names. NaN stands for a bound that the file does not give.
ROW = np.dtype([("lower", "f8"), ("upper", "f8"), ("end", "i4"), ("line", "i4")], align=True)
COLUMN = np.dtype([("lower", "f8"), ("upper", "f8"), ("binary", "?")], align=True)


@dataclass(frozen=True)
class Content:
    rows: NDArray[Any]  # the objective first; `end` is that of the row's terms
    columns: NDArray[Any]
    indices: Ints  # the column of each linear term
    values: Reals
    products: NDArray[Any]
    row_names: Names
    column_names: Names
    constant: float
    maximize: bool
