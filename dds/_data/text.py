"""The pieces of text in which problems and results show themselves."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from dds._common.types import Reals

# Longer lists are cut off after this many items.
SHOWN = 6


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def escaped(text: str) -> str:
    """With escapes for control characters and others that do not print, as `repr` has them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def listed(items: Iterable[str], count: int) -> str:
    """The first few of `count` items."""
    rest = f", and {count - SHOWN:,} more" if count > SHOWN else ""
    return escaped(", ".join(islice(items, min(count, SHOWN)))) + rest


def named_values(values: Reals, names: Sequence[str] | None) -> str:
    values = np.ravel(values)
    shown: Iterable[str] = (f"{value:.6g}" for value in values)
    if names is not None:
        shown = (f"{name} = {value}" for name, value in zip(names, shown, strict=False))
    return listed(shown, len(values))


def table(title: str, lines: dict[str, str]) -> str:
    width = max(map(len, lines)) + 2
    return "\n".join([title, *(f"  {key:<{width}}{text}".rstrip() for key, text in lines.items())])
