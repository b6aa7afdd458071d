"""What the readers and writers have to say about a file."""

from collections.abc import Callable, Iterable
from typing import TypeVar

_Read = TypeVar("_Read")

INTEGERS_REFUSED = "the file has integer variables; relax=True (--relax) drops their integrality"


class FormatError(ValueError):
    """A fault in a file's text. `read` adds the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


class TooLargeError(ValueError, MemoryError):
    """Declared sizes that cannot fit: a damaged header, or too small a machine."""


class Doubts:
    """Places where a file could be read in another way: the first of each kind, and a count."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._counts: dict[str, int] = {}

    def add(self, place: str, reading: str, count: int = 1) -> None:
        self._first.setdefault(reading, place)
        self._counts[reading] = self._counts.get(reading, 0) + count

    def clear(self) -> None:
        self._first.clear()
        self._counts.clear()

    def messages(self) -> list[str]:
        return [
            f"{self._first[reading]}{f' and {count - 1} more' if count > 1 else ''}: {reading}"
            for reading, count in self._counts.items()
        ]


def first_that_reads(readings: Iterable[Callable[[], _Read]], doubts: Doubts) -> _Read:
    """Tries ways to read a file. If all fail, the one that got furthest is the likeliest."""
    errors = []
    for reading in readings:
        try:
            return reading()
        except FormatError as error:
            errors.append((error.line, str(error)))
            doubts.clear()
    raise ValueError(max(errors, key=lambda error: error[0])[1])
