"""The combined step for a set known only by the oracles of its barrier Phi.

The conic hull has the barrier F = Phi(s / tau) - k ln tau with k = 2 theta. A dual point enters as
v and its product with p = (s, 1), and a primal step as its part with tau fixed plus a multiple of
p. In those terms -F' = (-Phi', k), and across p the Hessian is Phi'' - Phi' Phi'^T / k.
"""

import math
from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from dds._common.types import Reals

# A Newton decrement below this proves that a dual point is interior.
_PROOF = 0.3
# Without a floor, a dual point counts as outside once it is this many times off centre.
_ECCENTRICITY = 1e3
# The local length of the differences for the third derivative. They err by its square, and
# magnify rounding by its inverse square.
_DIFFERENCE = 0.02


class Oracles(Protocol):
    """A user's barrier, with its answers checked."""

    name: str
    dim: int
    theta: float
    start: Reals
    has_conjugate: bool

    def value(self, z: Reals) -> float: ...
    def gradient(self, z: Reals) -> Reals: ...
    def hessian(self, z: Reals) -> Reals: ...
    def conjugate(self, y: Reals) -> float: ...
    def conjugate_gradient(self, y: Reals) -> Reals: ...


class Definite:
    """A positive definite matrix and its factor, shifted by as much as rounding has lost."""

    def __init__(self, matrix: Reals) -> None:
        shift, failed = 4e-16 * len(matrix), True
        while failed and shift < 1e-5:
            self.matrix = matrix + np.diag(shift * matrix.diagonal())
            self.factor, failed = dpotrf(self.matrix)
            shift *= 10.0
        self.failed = bool(failed)

    def solve(self, rhs: Reals) -> Reals:
        return dpotrs(self.factor, rhs)[0]


class UserScaling:
    """What a block does, on NumPy arrays."""

    def __init__(self, oracles: Oracles) -> None:
        self.oracles = oracles
        self.degree = 2.0 * oracles.theta
        self.s = self.latest = oracles.start

    def start(self, theta: float) -> tuple[Reals, Reals]:
        """A point and its v on the path."""
        return self.oracles.start, -theta * self.oracles.gradient(self.oracles.start)

    def scale(self, s: Reals, v: Reals, product: float) -> bool:
        """Form the two-secant H, given the product of the two points."""
        if not (product > 0 and self.oracles.value(s) < math.inf):
            return False
        self.s, self.v, self.product = s, v, product
        self.gradient, self.hessian = self.oracles.gradient(s), self.oracles.hessian(s)
        self.across = Definite(self.hessian - np.outer(self.gradient, self.gradient / self.degree))
        if self.across.failed:
            if not np.isfinite(self.hessian).all():
                return False
            raise ValueError(
                f"{self.oracles.name}: the Hessian is not positive definite, or theta is too small"
            )
        theta = product / self.degree
        matrix = theta * self.across.matrix + np.outer(v, v / product)
        found = self._shadow(s, self.gradient, v, product, _ECCENTRICITY, 1e-3)
        shadow, tau = found or (s, 0.0)
        ds, dv = theta * tau * (s - shadow), v + theta * self.gradient
        image = self.across.matrix @ ds
        secant, length = ds @ dv, ds @ image
        if secant > 1e-4 * theta and secant**2 > 1e-4 * length * (dv @ self.across.solve(dv)):
            matrix += np.outer(dv, dv / secant) - np.outer(image, theta / length * image)
        self.h = Definite(matrix)
        return not self.h.failed

    def aim(self, shrink: float, centre: float) -> tuple[Reals, float]:
        """The first-order part of g and of <p, R>."""
        g = -centre * self.gradient - shrink * self.v
        return g, centre * self.degree - shrink * self.product

    def curvature(self, ds: Reals, dv: Reals, dtau: float, growth: float) -> tuple[Reals, float]:
        """The third-order part of g and of <p, R>; `dtau` is the step of the private dual."""
        dv, change = dv + growth * self.v, self.s @ dv + dtau + growth * self.product
        # F''^-1 dq = (k, 0) + along p.
        k = self.across.solve(dv + self.gradient * (change / self.degree))
        along = (change + self.gradient @ k) / self.degree
        # By homogeneity the third derivative along p is -2 F''.
        g = 0.5 * self._third_derivative(ds, k) - growth * dv - along * (self.hessian @ ds)
        return g, -float(ds @ dv + growth * change)

    def _third_derivative(self, h: Reals, k: Reals) -> Reals:
        h_length, k_length = (math.sqrt(max(float(d @ self.hessian @ d), 0.0)) for d in (h, k))
        total = np.zeros_like(h)
        if not 0 < h_length * k_length < math.inf:
            return total
        for first, second in (1, 1), (1, -1), (-1, 1), (-1, -1):
            z = self.s + _DIFFERENCE * (first / h_length * h + second / k_length * k)
            if not self.oracles.value(z) < math.inf:
                return np.zeros_like(h)
            total += first * second * self.oracles.gradient(z)
        return total * (h_length * k_length / (2 * _DIFFERENCE) ** 2)

    def admits(self, s: Reals, v: Reals, v_tau: float, floor: float) -> bool:
        product = float(s @ v) + v_tau
        if not (product > 0 and self.oracles.value(s) < math.inf):
            return False
        if floor == 0:
            # The new s may be next to the boundary, so the search starts from the old one.
            product = float(self.s @ v) + v_tau
            return bool(self._shadow(self.s, self.gradient, v, product, _ECCENTRICITY, _PROOF))
        gradient = self.oracles.gradient(s)
        found = self._shadow(s, gradient, v, product, product / (self.degree * floor), 0.2)
        if found is None:
            return False
        z, tau = found
        return floor * tau * (self.degree - float(gradient @ (z - s))) <= self.degree

    def _shadow(
        self, s: Reals, slope: Reals, v: Reals, product: float, eccentricity: float, accuracy: float
    ) -> tuple[Reals, float] | None:
        """-F*'(q) as tau (z, 1), searched from s, where Phi' is `slope`.

        None if q is outside or too far off centre.

        It minimizes F + <q, .>, which at the best tau is Phi(z) + k ln <q, (z, 1)>.
        """

        def objective(z: Reals) -> float:
            height = product + v @ (z - s)
            value = self.oracles.value(z)
            if not value < math.inf:
                return math.inf
            return value + self.degree * math.log(height) if height > 0 else -math.inf

        z, value = s, objective(s)
        if not (eccentricity >= 1 and math.isfinite(value)):
            return None
        lowest = value - self.degree * math.log(eccentricity)
        for attempt in range(25):
            tau = self.degree / (product + float(v @ (z - s)))
            if attempt == 0 and self.oracles.has_conjugate:
                if not self.oracles.conjugate(-tau * v) < math.inf:
                    return None
                guess = self.oracles.conjugate_gradient(-tau * v)
                if (guessed := objective(guess)) < value:
                    z, value = guess, guessed
            else:
                gradient = slope if z is s else self.oracles.gradient(z)
                across = self.oracles.hessian(z) - np.outer(gradient, gradient / self.degree)
                residual = gradient + tau * v
                step = -Definite(across).solve(residual)
                decrease = -(residual @ step)
                if 0 <= decrease < accuracy**2:
                    return z, tau
                # A straight step in the conic hull, which moves tau as well.
                rate, length = gradient @ step / self.degree, 1.0
                while True:
                    if not (length > 1e-8 and decrease > 0):
                        return None
                    if length * rate > -1:
                        trial = z + length / (1 + length * rate) * step
                        if (reached := objective(trial)) <= value - 0.1 * length * decrease:
                            break
                    length = min(0.5 * length, 2 / (1 + math.sqrt(decrease)))
                z, value = trial, reached
            # Outside, the search runs off to where a user's derivatives may break down.
            if value < lowest or slope @ (s - z) > _ECCENTRICITY * self.degree:
                return None
        return None

    def barrier(self, z: Reals, differentiate: bool) -> tuple[float, Reals | None]:
        value = self.oracles.value(z)
        if not value < math.inf:
            return math.inf, None
        self.latest = z
        return value, self.oracles.gradient(z) if differentiate else None

    def conjugate(self, y: Reals, differentiate: bool) -> tuple[float, Reals | None]:
        """The user's conjugate, or else damped Newton steps from the latest point of `barrier`."""
        if self.oracles.has_conjugate:
            value = self.oracles.conjugate(y)
            wanted = differentiate and value < math.inf
            return value, self.oracles.conjugate_gradient(y) if wanted else None
        z, previous = self.latest, math.inf
        for _ in range(60):
            residual = y - self.oracles.gradient(z)
            step = Definite(self.oracles.hessian(z)).solve(residual)
            decrement = math.sqrt(abs(residual @ step))
            z = z + (step if decrement < 0.25 else step / (1 + decrement))
            value = self.oracles.value(z)
            if not value < math.inf:
                break
            # Rounding may end the quadratic convergence early.
            if decrement < 1e-8 or 0.5 * previous < decrement < 0.01:
                return float(y @ z) - value, z
            previous = decrement
        return math.inf, None

    def use_hessian(self, z: Reals) -> bool:
        if not self.oracles.value(z) < math.inf:
            return False
        self.h = Definite(self.oracles.hessian(z))
        return not self.h.failed

    def apply(self, inverse: bool, vectors: Reals) -> Reals:
        return self.h.solve(vectors) if inverse else self.h.matrix @ vectors
