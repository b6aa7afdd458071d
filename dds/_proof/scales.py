"""What a certificate is measured against. All of it follows from the problem's data alone."""

from functools import cached_property

import numpy as np

from dds._common.types import Reals
from dds._data.problem import Problem
from dds._proof.geometry import Geometry
from dds._proof.squares import Side, find_sides, find_squares

_BALANCING_SWEEPS = 10
# Entries this much smaller than their neighbours are often noise, and say nothing about units.
_NEGLIGIBLE_ENTRY = 1e-12


class Scales:
    def __init__(self, problem: Problem) -> None:
        self.geometry = Geometry(problem.domain)
        self._A, self._b = problem.A, problem.b

    def near_ray(self, image: Reals) -> Reals:
        """A direction of recession near `image`. Constant rows of a cone confine it to a face."""
        image = image.copy()
        image[self._held_rows] = 0.0
        return self.geometry.near_ray(image)

    @cached_property
    def sides(self) -> list[list[Side]]:
        """The sides u and v of the cones ‖z‖² ≤ uv, in pairs."""
        pairs = (find_sides(part, rows, self._A) for part, rows in self.geometry.groups)
        return [pair for pair in pairs if pair]

    @cached_property
    def _held_rows(self) -> np.ndarray:
        held = np.diff(self._A.indptr) == 0
        for part, rows in self.geometry.groups:
            held[rows] = part._held_on_rays(held[rows])
        for pair in self.sides:
            for squares in find_squares(pair, self._b):
                held[squares.cones.tails] = True
        return held

    @cached_property
    def demand(self) -> Reals:
        """How far each row must move from where it is at x = 0."""
        geometry, b = self.geometry, self._b
        # Far outside a set, its near point may be much farther than the one near zero.
        detour = geometry.over_members(np.abs(geometry.near_point(np.zeros(len(b))) - b))
        return np.clip(np.abs(geometry.near_point(b) - b), None, detour).clip(geometry.has_units)

    @cached_property
    def row_data(self) -> Reals:
        """The size of the data whose noise could be taken for a contradiction."""
        return np.abs(self._b) + self.demand + min(self.geometry.data_size(self._b), 1.0)

    @cached_property
    def natural_sizes(self) -> tuple[Reals, Reals]:
        """Sizes with |A[i, j]| columns[j] = rows[i] in the geometric mean.

        The rows of a member share one size, zero if they are all empty. Up to a common factor the
        sizes follow any change in the units of members and variables.
        """
        m, n = self._A.shape
        members, sizes = self.geometry.first_rows(), np.abs(self._A.data)
        row_of = np.repeat(members, np.diff(self._A.indptr))
        peaks = np.zeros(m)
        np.maximum.at(peaks, row_of, sizes)
        counts = sizes >= _NEGLIGIBLE_ENTRY * peaks[row_of]
        row_of, column_of, logs = row_of[counts], self._A.indices[counts], np.log(sizes[counts])
        per_row = np.bincount(row_of, minlength=m).clip(1)
        per_column = np.bincount(column_of, minlength=n).clip(1)
        columns = np.zeros(n)
        for _ in range(_BALANCING_SWEEPS):
            rows = np.bincount(row_of, logs + columns[column_of], m) / per_row
            columns = np.bincount(column_of, rows[row_of] - logs, n) / per_column
        return (np.exp(rows) * (peaks > 0))[members], np.exp(columns)
