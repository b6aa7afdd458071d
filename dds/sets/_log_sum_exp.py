"""Posynomial constraints in logarithmic variables."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import as_counts, frozen
from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block
from dds._core.barriers.posynomial.log_sum_exp import LogSumExpBlock
from dds._core.gauges import Gauge, PosynomialGauge
from dds.sets._base import Set, Split
from dds.sets._tangents.posynomials import posynomial_tangent
from dds.sets._tangents.tangent import Tangent


class LogSumExp(Set):
    """Groups of rows `z` with `sum(exp(z)) <= 1`; member k has `sizes[k]` rows.

    A member without rows always holds.
    """

    _couples_rows = False
    _knows_path = True

    def __init__(self, sizes: ArrayLike) -> None:
        self._take_sizes(as_counts(sizes, "LogSumExp: sizes"))

    def _take_sizes(self, sizes: Ints) -> None:
        starts = np.zeros(len(sizes) + 1, dtype=np.int32)
        np.add.accumulate(sizes, out=starts[1:])
        self._sizes, self._starts, self._rows = sizes, frozen(starts), int(starts[-1])

    @property
    def sizes(self) -> Ints:
        """The number of terms of each posynomial."""
        return self._sizes

    @property
    def rows(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        if len(self._sizes) > 8:
            return f"LogSumExp(<{len(self._sizes)} posynomials, {self.rows} terms>)"
        return f"LogSumExp({self._sizes.tolist()})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._sizes,)

    def _member_starts(self) -> Ints:
        return self._starts

    def _split(self) -> Split | None:
        return self._without_monomials

    @cached_property
    def _without_monomials(self) -> Split | None:
        """A member of one term is the row z <= 0."""
        longer = self._sizes[self._sizes > 1]
        if len(longer) == len(self._sizes):
            return None
        rows = self._starts[:-1][self._sizes == 1]
        rest = unchecked_log_sum_exp(longer) if len(longer) else None
        return Split(rows, np.full(len(rows), -np.inf), np.zeros(len(rows)), rest)

    def _merge_key(self) -> Hashable:
        return LogSumExp

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([part.sizes for part in parts]))

    def _block(self) -> Block:
        return LogSumExpBlock(self._sizes)

    def _path_point(self, z: Reals, y: Reals, theta: float, balance: float) -> tuple[Reals, Reals]:
        # Slow to import, and only a warm start needs it.
        from scipy.special import wrightomega

        # A member's slack and total multiplier keep their difference, as those of a half-line do.
        sizes, first = self._sizes[self._sizes > 0], self._starts[:-1][self._sizes > 0]
        peak = np.maximum.reduceat(z, first)
        level = peak + np.log(np.add.reduceat(np.exp(z - peak.repeat(sizes)), first))
        lead = np.maximum(-level, 0.0) - balance * np.add.reduceat(np.maximum(y, 0.0), first)
        larger = 0.5 * (np.abs(lead) + np.sqrt(lead * lead + 4 * balance * theta * sizes))
        slack = np.where(lead > 0, larger, balance * theta * sizes / larger)
        # A term's own slack is theta / u, and its z is ln(u / total) less that.
        slacks = wrightomega((level + slack + np.log(slack / sizes)).repeat(sizes) - z)
        u = theta / slacks
        # A row that has a fair part of its slack stays, and so leaves no residual.
        return np.minimum(z, np.log(u / np.add.reduceat(u, first).repeat(sizes)) - 0.3 * slacks), u

    def _gauge(self) -> Gauge:
        return PosynomialGauge(self._sizes)

    def _by_member(self, operation: np.ufunc, values: Reals) -> Reals:
        """Reduce `values` over each member, and give every row its member's result."""
        used = self._sizes > 0
        return np.repeat(operation.reduceat(values, self._starts[:-1][used]), self._sizes[used])

    def _tangent(self, z: Reals, y: Reals, unit: Reals, noise: float) -> Tangent:
        return posynomial_tangent(self._sizes, z, y, unit)

    def _near_point(self, z: Reals) -> Reals:
        # Lowering a member's rows together gives its nearest point in the maximum norm.
        peak = self._by_member(np.maximum, z)
        excess = peak + np.log(self._by_member(np.add, np.exp(z - peak)))
        return z - np.maximum(excess, 0.0)

    def _near_ray(self, z: Reals) -> Reals:
        return np.minimum(z, 0.0)

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        near = np.maximum(y, 0.0)
        used = near > 0
        share = near[used] / self._by_member(np.add, near)[used]
        return near, float(np.sum(near[used] * np.log(np.maximum(share, np.finfo(float).tiny))))


def unchecked_log_sum_exp(sizes: Ints) -> LogSumExp:
    """A set over sizes that are known to be right, without checks or copies."""
    made = LogSumExp.__new__(LogSumExp)
    made._take_sizes(sizes)
    return made
