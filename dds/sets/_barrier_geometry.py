"""Near points of a user's set, for `verify`, by following the central paths of its barrier."""

import math
from collections.abc import Callable

import numpy as np

from dds._common.types import Reals
from dds.sets._barrier_oracles import CheckedOracles

_EPSILON = float(np.finfo(float).eps)
# A search ends once the rounding of its point is this long in the barrier's local norm.
_RESOLUTION = 1e-3
# Oracles cannot show that a ray stays inside for ever. It is followed this far, in units of the
# interior point, and then as far again as rounding allows.
_HORIZON = 1e12


def near_point(oracles: CheckedOracles, z: Reals) -> Reals:
    if not np.isfinite(z).all() or oracles.value(z) < math.inf:
        return z
    return _projection(oracles, z, oracles.start)


def near_ray(oracles: CheckedOracles, ray: Reals) -> Reals:
    start, size = oracles.start, np.abs(ray).max()
    if not 0 < size < math.inf:
        return ray
    length = _HORIZON * (1 + np.abs(start).max()) / size
    if oracles.value(start + length * _HORIZON * ray) < math.inf:
        return ray
    far = near_point(oracles, start + length * ray)
    farther = _projection(oracles, start + _HORIZON * (far - start), far)
    # Along an oblique face, rounding stops the second search long before its goal.
    if np.abs(farther - start).max() > 0.5 * _HORIZON * np.abs(far - start).max():
        return (farther - start) / (length * _HORIZON)
    return (far - start) / length


def near_dual(oracles: CheckedOracles, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
    if not np.isfinite(y).all():
        return y, math.inf
    found = None
    if y.any() and hint is not None and np.isfinite(hint).all():
        # From afar, Newton's method may need very many steps along a curved boundary.
        inside = near_point(oracles, hint)
        found = _support(oracles, y, inside + 1e-7 * (oracles.start - inside), 40, 1.0)
    best, size = found or (np.zeros_like(y), 0.0), np.abs(y).max()
    # A weaker spring leaves less force behind where the search ends early.
    for stiffness in (1.0, 1e-3, 1e-6):
        miss = np.abs(best[0] - y).max()
        if miss <= 1e-6 * size:
            break
        found = _support(oracles, y, oracles.start, 200, stiffness)
        if found is not None and np.abs(found[0] - y).max() < miss:
            best = found
    return best


def _projection(oracles: CheckedOracles, z: Reals, inside: Reals) -> Reals:
    """Minimize weight |w - z|^2 / 2 + Phi(w) for growing weights."""
    best = _last_inside(oracles, inside, z)
    rounding = 16 * _EPSILON * np.abs(z).max()
    weight = oracles.theta / max(float((inside - z) @ (inside - z)), 1e-300)
    for _ in range(40):
        distance = np.linalg.norm(best - z)
        # On the path, the squared distance exceeds the least by at most 2 theta / weight.
        if distance <= rounding or weight * distance**2 > 1e4 * oracles.theta:
            break
        inside, decrement, _ = _centre(
            oracles, inside, lambda w, t=weight: t * (w - z), weight, 200
        )
        if np.linalg.norm(inside - z) < distance:
            best = inside
        if not decrement < 0.5:
            break
        weight *= 100.0
    return best


def _last_inside(oracles: CheckedOracles, inside: Reals, z: Reals) -> Reals:
    """A point of the set on the segment from z to `inside`, at most twice as far as the first."""
    low, high = -64, 0
    while high - low > 1:
        middle = (low + high) // 2
        if oracles.value(z + 2.0**middle * (inside - z)) < math.inf:
            high = middle
        else:
            low = middle
    return z + 2.0**high * (inside - z) if high else inside


def _support(
    oracles: CheckedOracles, y: Reals, anchor: Reals, steps: int, stiffness: float
) -> tuple[Reals, float] | None:
    """A multiplier near y and a bound on its support, from minimizers of Phi(z) - weight y'z.

    A weak spring holds z to `anchor`, where it would run off along a face. Its force is taken out
    of the multiplier, and vanishes as the weight grows.
    """
    theta, found = oracles.theta, None
    z = reached = anchor
    if oracles.value(z) == math.inf:
        return None
    spring = stiffness / (1 + float(anchor @ anchor))
    weight = 1 / math.sqrt(max(float(y @ _solve(oracles.hessian(z), y)), 1e-300))
    for _ in range(12):
        z, decrement, lost = _centre(
            oracles, z, lambda w, t=weight: spring * (w - anchor) - t * y, spring, steps
        )
        if not decrement < 0.5:
            break
        slack = (theta + decrement * (decrement + math.sqrt(theta)) / (1 - decrement)) / weight
        near = y - (spring * (z - anchor) + lost) / weight
        found, reached = (near, float(near @ z) + slack), z
        if slack < 1e-13 * (np.abs(y) @ np.abs(z)):
            break
        weight *= 30.0
    if found is not None and stiffness < 1:
        # The supremum for the multiplier found is close by, so its bound can be made tight.
        return _support(oracles, found[0], reached, steps, 1.0) or found
    return found


def _centre(
    oracles: CheckedOracles, z: Reals, slope: Callable[..., Reals], curvature: float, steps: int
) -> tuple[Reals, float, Reals]:
    """Newton's method on Phi plus a round quadratic.

    Returns the point, its decrement, and the force that must be added for that to be the decrement
    of Phi plus a linear function.
    """
    value = oracles.value(z)
    for _ in range(steps):
        pull, hessian = slope(z), oracles.hessian(z)
        if not _EPSILON * math.sqrt(abs((z * z) @ hessian.diagonal())) < _RESOLUTION:
            break
        residual = oracles.gradient(z) + pull
        step = -_solve(hessian + curvature * np.eye(len(z)), residual)
        decrement = math.sqrt(abs(residual @ step))
        if not decrement > 0.1:
            return z, decrement, (_ridge(hessian) + curvature) * step
        length = 1.0
        while True:
            trial = z + length * step
            reached, moved = oracles.value(trial), trial - z
            if reached - value + moved @ (pull + 0.5 * curvature * moved) < 0:
                break
            length *= 0.5
            # In exact arithmetic the step 1 / (1 + decrement) always descends.
            if not length * (1 + decrement) > 0.1:
                return z, math.inf, residual
        z, value = trial, reached
    return z, math.inf, z


def _ridge(matrix: Reals) -> Reals:
    """What makes up for the least eigenvalues, which rounding loses near a flat face."""
    return 2 * len(matrix) * _EPSILON * matrix.diagonal()


def _solve(matrix: Reals, rhs: Reals) -> Reals:
    scale = 1 / np.sqrt(matrix.diagonal())
    balanced = (matrix + np.diag(_ridge(matrix))) * scale * scale[:, None]
    if not np.isfinite(balanced).all():
        return np.full_like(rhs, np.nan)
    values, vectors = np.linalg.eigh(balanced)
    return scale * (vectors @ (vectors.T @ (scale * rhs) / np.maximum(values, _EPSILON)))
