"""Names kept as one piece of text and decoded on demand."""

from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np
from numpy.typing import NDArray


class Names(Sequence[str]):
    """The strings `text[starts[i]:ends[i]]`, where `text` is UTF-8."""

    def __init__(self, text: bytes, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> None:
        self._text, self._starts, self._ends = text, starts, ends

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice | NDArray[np.bool_]) -> "Names": ...
    def __getitem__(self, index: int | slice | NDArray[np.bool_]) -> "str | Names":
        if isinstance(index, slice | np.ndarray):
            return Names(self._text, self._starts[index], self._ends[index])
        return self._text[self._starts[index] : self._ends[index]].decode()

    def __iter__(self) -> Iterator[str]:
        for start, end in zip(self._starts.tolist(), self._ends.tolist(), strict=True):
            yield self._text[start:end].decode()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Names | list | tuple):
            return NotImplemented
        return list(self) == list(other)

    def __repr__(self) -> str:
        shown = ", ".join(map(repr, self[:6]))
        return f"[{shown}, ... {len(self) - 6} more]" if len(self) > 6 else f"[{shown}]"
