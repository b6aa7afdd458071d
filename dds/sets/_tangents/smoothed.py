"""The tangent of any set, from its barrier.

The minimizer of Φ(p) + t |p - (z + y)|² / 2 is a point of the central path that tends to z as t
grows, even if z is on the boundary and y is zero. Each eigenvalue of Φ''/t there grows like t,
falls like 1/t, or tends to a curvature: its direction is held, free or bent.
"""

import numpy as np

from dds._common.floats import ROUNDING
from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block
from dds._core.barriers.probe import Probe
from dds._core.kernels.memory import require_memory
from dds.sets._tangents.tangent import Tangent, dense_terms

# The values of t, each with the Newton decrement that ends it. At the last, the error of smoothing
# equals that of rounding. The last two tell the three kinds of direction apart.
_STAGES = (1e4, 0.5), (1e5, 0.5), (1e6, 0.1), (1e7, 0.5), (1e8, 1e-6)
_EARLIER = 1e6
_TREND = 10.0
# Beyond this and its inverse, a weight is rounding or as good as infinite.
_STIFF = 1e6
_MOST_STEPS = 200
# A member's product of z and y sets its units only if it is above this, and so far above the noise.
_LEAST_PRODUCT = 1e-4
_NOISE_RATIO = 1e5
# The barrier's gradient has a share near 1 in a direction that meets a face, and near 0 along one.
_FACING = 0.1
_FRACTION = 2e-4


def smoothed_tangent(
    block: Block, starts: Ints, near: Reals, z: Reals, y: Reals, typical: Reals, noise: float
) -> Tangent:
    """`near` is a point of the set close to `z`, and `typical` the usual unit of each row."""
    least = min(max(_NOISE_RATIO * noise, _LEAST_PRODUCT), 1.0)
    unit, dual_unit, products = _own_units(starts, z, y, typical, least)
    barrier = _Barrier(block, starts, unit)
    target, point = barrier.by_member(z / unit + y / dual_unit), barrier.by_member(near / unit)
    inwards = barrier.centre() - point
    point += inwards / (_STAGES[0][0] * np.maximum(np.abs(inwards).max(axis=1, keepdims=True), 1))
    for t, enough in _STAGES:
        point, hessian, decrement = _centred(barrier, point, target, t, enough)
        if t == _EARLIER:
            earlier = np.linalg.eigvalsh(hessian)
    weights, vectors = np.linalg.eigh(hessian)
    is_free = (weights < 1 / _STIFF) | (weights * _TREND < earlier)
    is_held = ~is_free & ((weights > _STIFF) | (weights > _TREND * earlier))

    # In a free direction there is no force, and z stays where it is.
    forces = np.where(is_free, 0.0, np.einsum("kij,ki->kj", vectors, target - point))
    moves = is_free * np.einsum("kij,ki->kj", vectors, barrier.by_member(z / unit) - point)
    point = point + np.einsum("kij,kj->ki", vectors, moves)

    # As on a half-line, the weight is the force over the slack, and their product is 1 / t.
    sizes = np.abs(weights) + np.finfo(float).eps
    lengths = np.linalg.norm(vectors * (typical / unit)[barrier.rows][:, :, None], axis=1)
    margins = np.where(is_held, np.sqrt(sizes / t) * lengths * products[:, None], np.inf)
    margins = np.where(is_free, 1 / (np.sqrt(sizes * t) * lengths), margins).min(axis=1)
    shares = t * forces**2 / sizes
    is_edge = (~is_held & (shares > _FACING)).any(axis=1)
    # A fraction shows a further term of the barrier at its limit, which takes a part of the force
    # but has no curvature. So it is on the edges of a power cone.
    is_curved = (is_held.sum(axis=1) == 1) & ~(is_held | is_free).all(axis=1)
    share = (shares * is_held).sum(axis=1)
    is_edge |= is_curved & (np.abs(share - np.round(share)) > _FRACTION)
    margins[is_edge | ~(decrement < 1e-3)] = 0.0

    member, which = np.nonzero(~is_free)
    rows = barrier.rows[member]
    return Tangent(
        barrier.by_row(point) * unit,
        barrier.by_row(np.einsum("kij,kj->ki", vectors, forces)) * dual_unit,
        dense_terms(vectors[member, :, which] * barrier.is_row[member] / unit[rows], rows, len(z)),
        np.where(is_held, np.inf, weights)[member, which] * products[member],
        margins.repeat(np.diff(starts)),
    )


def _own_units(
    starts: Ints, z: Reals, y: Reals, unit: Reals, least: float
) -> tuple[Reals, Reals, Reals]:
    """Units of z and y in which no row dwarfs its member, as exp(z) may; and their product."""
    products = np.maximum(np.add.reduceat(np.abs(z * y), starts[:-1]), least)
    by_row = products.repeat(np.diff(starts))
    # If a product is small by its multiplier alone, smaller rows would hide the curvature.
    reach = np.maximum.reduceat(np.minimum(np.abs(z) / unit, 1.0), starts[:-1])
    scale = np.maximum(np.sqrt(products), reach).repeat(np.diff(starts))
    with np.errstate(divide="ignore", over="ignore"):
        unit = np.clip(unit * scale, np.abs(z), by_row / np.abs(y))
    return unit, by_row / unit, products


class _Barrier:
    """Φ in given units, on arrays with one line for each member. Short lines are padded."""

    def __init__(self, block: Block, starts: Ints, unit: Reals) -> None:
        sizes = np.diff(starts)
        self._probe, self._unit, places = Probe(block), unit, np.arange(sizes.max())
        require_memory(64.0 * len(sizes) * len(places) ** 2, "the Hessians of a derivative")
        self.is_row = places < sizes[:, None]
        self.rows = starts[:-1, None] + places * self.is_row

    def by_member(self, vector: Reals) -> Reals:
        return vector[self.rows] * self.is_row

    def by_row(self, lines: Reals) -> Reals:
        return lines[self.is_row]

    def centre(self) -> Reals:
        """A point well inside; of unit size if the set allows that, as a cone does."""
        centre = self.by_member(self._probe.start()[: len(self._unit)] / self._unit)
        sizes = np.abs(centre).max(axis=1, keepdims=True)
        resized = centre / np.where(sizes > 0, sizes, 1.0)
        return centre if self.gradient(resized) is None else resized

    def gradient(self, point: Reals) -> Reals | None:
        """None outside the set."""
        value, gradient = self._probe.barrier(self.by_row(point) * self._unit)
        return self.by_member(gradient * self._unit) if np.isfinite(value) else None

    def hessian(self, point: Reals) -> Reals:
        hessian = np.zeros((*point.shape, point.shape[1]))
        self._probe.use_hessian(self.by_row(point) * self._unit)
        for place in range(point.shape[1]):
            move, rows = np.zeros(len(self._unit)), self.rows[self.is_row[:, place], place]
            move[rows] = self._unit[rows]
            hessian[:, place] = self.by_member(self._probe.apply(move) * self._unit)
        return hessian


def _centred(
    barrier: _Barrier, point: Reals, target: Reals, t: float, enough: float
) -> tuple[Reals, Reals, Reals]:
    """Damped Newton steps, which need no search. Returns the point, Φ''/t and the decrements."""
    gradient, identity = barrier.gradient(point), np.eye(point.shape[1])
    if gradient is None:
        raise ArithmeticError("rounding leaves no room inside a set near the solution")
    last = np.full(len(point), np.inf)
    for _ in range(_MOST_STEPS):
        hessian, residual = barrier.hessian(point) / t, gradient / t + point - target
        matrix = hessian + identity * (1 + ROUNDING * hessian)
        step = -np.linalg.solve(matrix, residual[:, :, None])[:, :, 0]
        decrement = np.sqrt(t * np.abs((residual * step).sum(axis=1)))
        # A small decrement that does not halve has met rounding.
        if ((decrement <= enough) | ((last < 0.1) & (decrement > 0.5 * last))).all():
            break
        last = np.minimum(last, decrement)
        for share in (1.0, 0.5, 0.1):
            trial = point + share * step / (1 + decrement[:, None])
            if (gradient := barrier.gradient(trial)) is not None:
                break
        if gradient is None:
            break
        point = trial
    return point, hessian, decrement
