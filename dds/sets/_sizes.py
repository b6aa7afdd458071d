"""Checks of the sizes and parameters of sets. Every message starts with the name of the set."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

from dds._common.arrays import MAX_INDEX, as_count, as_vector
from dds._common.types import Reals


def whole_number(owner: object, name: str, value: Any) -> int:
    return as_count(value, f"{type(owner).__name__}: {name}")


def parameters(owner: object, name: str, values: ArrayLike) -> Reals:
    """A number or a flat sequence of finite numbers, as a read-only vector."""
    return as_vector(values, f"{type(owner).__name__}: {name}")


def row_count(owner: object, rows: int) -> int:
    """`rows`, if 32-bit indices can count that far."""
    if rows > MAX_INDEX:
        raise ValueError(f"{type(owner).__name__}: {rows} rows are more than {MAX_INDEX}")
    return rows


def repeated_arguments(values: NDArray[Any]) -> str:
    """The arguments `value, count` that give these members, or else their abridged list."""
    if len(values) and (values == values[0]).all():
        return f"{values[0]}" if len(values) == 1 else f"{values[0]}, count={len(values)}"
    return abridged(values)


def abridged(values: NDArray[Any]) -> str:
    shown = values.tolist() if len(values) <= 8 else [*values[:3], "...", *values[-3:]]
    return f"[{', '.join(map(str, shown))}]"
