"""The geometry of a whole domain, in plain NumPy."""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from dds._common.floats import largest
from dds._common.types import Reals
from dds.sets._base import Set


class Geometry:
    """The sets of a domain, joined by kind. Vectors have one entry per row of the problem.

    Rows of the sets that `skipped` marks pass through every method unchanged.
    """

    def __init__(self, domain: Iterable[Set], skipped: Sequence[bool] | None = None) -> None:
        kinds: dict[Hashable, list[tuple[Set, np.ndarray]]] = {}
        first = 0
        for index, part in enumerate(domain):
            if part.rows and not (skipped and skipped[index]):
                key = part._merge_key()
                rows = np.arange(first, first + part.rows)
                kinds.setdefault(first if key is None else (key,), []).append((part, rows))
            first += part.rows
        self.groups = [_joined(parts) for parts in kinds.values()]

        # Masks of the rows whose sets have these properties.
        self.has_units, self.is_linear, self.is_coupled = np.zeros((3, first), dtype=bool)
        # The number of rows whose rounding errors a projection mixes with this one's.
        self.coupling = np.ones(first, dtype=np.int32)
        self._coupled = []
        for part, rows in self.groups:
            self.has_units[rows] = part._has_units
            self.is_linear[rows] = part._bounds() is not None
            if part._couples_rows:
                self.is_coupled[rows] = True
                starts = np.unique(part._member_starts())
                sizes = np.diff(starts)
                self._coupled.append((rows, starts[:-1], sizes))
                self.coupling[rows] = np.repeat(sizes, sizes)

    def near_point(self, z: Reals) -> Reals:
        """A point of the domain near `z`."""
        near = z.copy()
        for part, rows in self.groups:
            near[rows] = part._near_point(z[rows])
        return near

    def near_ray(self, z: Reals) -> Reals:
        """A direction of recession near `z`."""
        near = z.copy()
        for part, rows in self.groups:
            near[rows] = part._near_ray(z[rows])
        return near

    def near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        """Multipliers near `y` whose support function is finite, and an upper bound on that."""
        near, support = y.copy(), 0.0
        for part, rows in self.groups:
            near[rows], value = part._near_dual(y[rows], None if hint is None else hint[rows])
            support += value
        return near, support

    def over_members(self, values: np.ndarray) -> np.ndarray:
        """The largest value among the rows that each row is coupled with."""
        spread = values.copy()
        for rows, starts, sizes in self._coupled:
            spread[rows] = np.repeat(np.maximum.reduceat(values[rows], starts), sizes)
        return spread

    def first_rows(self) -> np.ndarray:
        """For each row, the first row of its member."""
        first = np.arange(len(self.coupling))
        for part, rows in self.groups:
            starts = part._member_starts()
            first[rows] = rows[np.repeat(starts[:-1], np.diff(starts))]
        return first

    def bounds(self) -> tuple[Reals, Reals]:
        """The lower and upper bound of each row, infinite outside the intervals."""
        lower, upper = np.full((2, len(self.coupling)), [[-math.inf], [math.inf]])
        for part, rows in self.groups:
            if (bounds := part._bounds()) is not None:
                lower[rows], upper[rows] = bounds
        return lower, upper

    def data_size(self, b: Reals) -> float:
        """The largest right-hand side or finite bound, as seen from the origin; 1 if all are 0."""
        sides = np.array(self.bounds()) - b
        size = max(
            largest(sides[np.isfinite(sides)]),
            largest(b[~self.is_linear]),
            float(self.has_units.any()),
        )
        return size or 1.0


def _joined(parts: list[tuple[Set, np.ndarray]]) -> tuple[Set, np.ndarray]:
    if len(parts) == 1:
        return parts[0]
    sets, rows = zip(*parts, strict=True)
    return sets[0]._merged(sets), np.concatenate(rows)
