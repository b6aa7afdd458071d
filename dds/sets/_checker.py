"""Tests the oracles of a barrier against each other."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dds._common.arrays import as_count, as_number
from dds._common.types import Reals
from dds._core.barriers.probe import Probe
from dds._core.kernels.memory import require_memory
from dds.sets._base import Set

# Central differences of order ten. A self-concordant function is smooth on the scale of its
# Dikin ellipsoid, so one spacing in that norm suits every set and every point.
_STENCIL = {1: 5 / 6, 2: -5 / 21, 3: 5 / 84, 4: -5 / 504, 5: 1 / 1260}
_SPACING = 0.02
_STRIDES = 3

_MEANINGS = {
    "definite": "the Hessian is not symmetric and positive definite",
    "domain": "the value is infinite within the Dikin ellipsoid",
    "gradient": "the gradient is not the derivative of the value",
    "hessian": "the Hessian is not the derivative of the gradient",
    "self-concordance": "the third derivative is too large for a self-concordant function",
    "theta": "the gradient is too large for the parameter theta",
    "conjugate": "the conjugate at the gradient is not z'gradient - value",
    "conjugate gradient": "the gradient of the conjugate does not invert the gradient",
}


@dataclass(frozen=True, repr=False)
class BarrierReport:
    """The largest error of each check, relative and in the local norm of the barrier.

    :ivar name: the class of the set
    :ivar errors: the error of each check, by its name; printing the report explains those that fail
    :ivar tol: the largest error that passes
    """

    name: str
    errors: dict[str, float]
    tol: float

    @property
    def ok(self) -> bool:
        """Whether every error is within `tol`."""
        return all(error <= self.tol for error in self.errors.values())

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        lines = [f"{self.name}: {'ok' if self.ok else 'failed'}"]
        for check, error in self.errors.items():
            fault = "" if error <= self.tol else f"  {_MEANINGS[check]}"
            lines.append(f"  {check:<20}{error:.1e}{fault}")
        return "\n".join(lines)


def check_barrier(
    barrier: Set, points: int = 10, tol: float = 1e-7, seed: int = 0
) -> BarrierReport:
    """Test the barrier of a set at `points` points of a random walk through its interior.

    The derivatives are compared with differences, and the conjugate with the identities that define
    it. Self-concordance and the parameter are sampled: passing does not prove them.
    """
    if not isinstance(barrier, Set):
        raise TypeError(f"check_barrier needs a set from dds.sets, not {barrier!r}")
    name = type(barrier).__name__
    points, tol = as_count(points, "points", 1), as_number(tol, "tol")
    errors = dict.fromkeys(_MEANINGS, 0.0)
    if barrier.rows:
        require_memory(48.0 * barrier.rows**2, f"checking {name}")
        sampler = _Sampler(Probe(barrier._block()), np.random.default_rng(seed))
        with np.errstate(all="ignore"):
            for check, error in sampler.errors(points):
                errors[check] = max(errors[check], math.inf if math.isnan(error) else float(error))
    return BarrierReport(name, errors, tol)


class _Sampler:
    def __init__(self, probe: Probe, random: np.random.Generator) -> None:
        self.probe, self.random = probe, random
        self.z = probe.start()[: probe.block.rows].copy()

    def errors(self, points: int) -> Iterator[tuple[str, float]]:
        for index in range(_STRIDES * (points - 1) + 1):
            hessian = self._hessian(self.z)
            try:
                factor = np.linalg.cholesky(hessian).astype(np.float64)
            except np.linalg.LinAlgError:
                yield "definite", math.inf
                return
            # Rounding in a Hessian grows with its condition, so the walk keeps off the boundary.
            if index and np.linalg.cond(factor / np.sqrt(hessian.diagonal())[:, None]) > 100:
                self.z = self.probe.start()[: len(self.z)].copy()
                continue
            # In the coordinates of the columns of `frame` the Hessian is the identity.
            frame = np.linalg.inv(factor).T.astype(np.float64)
            direction = self.random.normal(size=len(self.z))
            step = frame @ direction / np.linalg.norm(direction)
            if not all(self.probe.barrier(self.z + t * step)[0] < math.inf for t in (-0.9, 0.9)):
                yield "domain", math.inf
                return
            if index % _STRIDES == 0:
                yield from self._compare(hessian, factor, frame, step)
            self.z = self.z + 0.9 * step

    def _hessian(self, z: Reals) -> Reals:
        if not self.probe.use_hessian(z):
            return np.full((len(z), len(z)), -1.0)
        return np.column_stack([self.probe.apply(unit) for unit in np.eye(len(z))])

    def _length(self, z: Reals, step: Reals) -> float:
        return float(step @ self.probe.apply(step)) if self.probe.use_hessian(z) else math.nan

    def _compare(
        self, hessian: Reals, factor: Reals, frame: Reals, step: Reals
    ) -> Iterator[tuple[str, float]]:
        probe, z = self.probe, self.z
        slope, bend, twist = 0.0, np.zeros(len(z)), 0.0
        for offset, weight in _STENCIL.items():
            for sign in (1, -1):
                near = z + sign * offset * _SPACING * step
                value, gradient = probe.barrier(near)
                share = sign * weight / _SPACING
                slope += share * value
                bend += share * gradient
                twist += share * self._length(near, step)
        value, gradient = probe.barrier(z)
        yield "definite", np.abs(frame.T @ (hessian - hessian.T) @ frame).max()
        yield "gradient", abs(slope - float(gradient @ step)) / (1 + abs(value))
        yield "hessian", float(np.linalg.norm((bend - hessian @ step) @ frame))
        yield "self-concordance", abs(twist) / 2 - 1
        yield "theta", np.sum((gradient @ frame) ** 2) / probe.block.parameter - 1
        # An iterative conjugate starts from the latest point, which must not be the answer.
        probe.barrier(z + 0.5 * step)
        conjugate, inverse = probe.conjugate(gradient)
        yield "conjugate", abs(conjugate + value - float(gradient @ z)) / (1 + abs(value))
        yield "conjugate gradient", float(np.linalg.norm((inverse - z) @ factor))
