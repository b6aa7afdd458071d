"""Checks of the sizes and parameters of sets. Every message starts with the name of the set."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dds._types import Reals

MAX_ROWS = 2**31 - 1


def whole_number(owner: object, name: str, value: Any) -> int:
    """`value` as a nonnegative integer."""
    label = f"{type(owner).__name__}: {name}"
    if isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value):
        raise TypeError(f"{label} must be an integer, not {value!r}")
    number = operator.index(value)
    if number < 0:
        raise ValueError(f"{label} must not be negative, and is {number}")
    return number


def row_count(owner: object, rows: float) -> int:
    """`rows`, if 32-bit indices can count that far."""
    if rows > MAX_ROWS:
        raise ValueError(f"{type(owner).__name__}: {rows:.0f} rows are more than {MAX_ROWS}")
    return int(rows)


def parameters(owner: object, name: str, values: ArrayLike) -> Reals:
    """A number or a flat sequence of finite numbers, as a new vector."""
    label = f"{type(owner).__name__}: {name}"
    try:
        array = np.atleast_1d(values)
    except ValueError:
        raise ValueError(f"{label} must be a number or a flat sequence") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{label} must be real numbers, not {array.dtype.name}")
    if array.size != max(array.shape):
        raise ValueError(f"{label} must be a number or a flat sequence, not of shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{label} must be finite")
    return array.astype(np.float64).ravel()


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def repeated_arguments(values: NDArray[Any]) -> str:
    """The arguments `value, count` that give these members, or else their abridged list."""
    if len(values) and (values == values[0]).all():
        return f"{values[0]}" if len(values) == 1 else f"{values[0]}, count={len(values)}"
    return abridged(values)


def abridged(values: NDArray[Any]) -> str:
    shown = values.tolist() if len(values) <= 8 else [*values[:3], "...", *values[-3:]]
    return f"[{', '.join(map(str, shown))}]"
