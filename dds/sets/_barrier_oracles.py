"""The checked calls of a user's barrier."""

import math
from typing import Any

import numpy as np

from dds._common.arrays import as_number, as_reals, as_vector
from dds._common.types import Reals


class CheckedOracles:
    """The methods of a `Barrier`, called on copies, with answers of the right type and shape."""

    def __init__(self, barrier: Any, defines: set[bool]) -> None:
        """`defines` says of `conjugate` and of `conjugate_gradient` whether it is given."""
        self._barrier = barrier
        self.name = type(barrier).__name__
        self.dim = barrier.rows
        if not hasattr(barrier, "theta"):
            raise TypeError(f"{self.name}: theta, the parameter of the barrier, is missing")
        self.theta = as_number(barrier.theta, f"{self.name}: theta")
        if self.theta < 1:
            raise ValueError(f"{self.name}: theta must be at least 1, not {self.theta}")
        if len(defines) == 2:
            raise TypeError(
                f"{self.name}: define both conjugate and conjugate_gradient, or neither"
            )
        self.has_conjugate = True in defines
        self.start = as_vector(barrier.interior_point(), f"{self.name}: interior_point()", self.dim)
        with np.errstate(all="ignore"):
            if self.value(self.start) == math.inf:
                raise ValueError(f"{self.name}: interior_point() is outside the set")

    def check_derivatives(self) -> None:
        """Refuse what no barrier can return at the start. Later, rounding may be to blame."""
        gradient, hessian = self.gradient(self.start), self.hessian(self.start)
        if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            raise ValueError(f"{self.name}: the derivatives at interior_point() are not finite")
        try:
            np.linalg.cholesky(hessian)
        except np.linalg.LinAlgError:
            raise ValueError(
                f"{self.name}: the Hessian at interior_point() is not positive definite; "
                "the set must contain no line"
            ) from None

    def value(self, z: Reals) -> float:
        return self._number("value", z)

    def gradient(self, z: Reals) -> Reals:
        return self._array("gradient", z, (self.dim,))

    def hessian(self, z: Reals) -> Reals:
        return self._array("hessian", z, (self.dim, self.dim))

    def conjugate(self, y: Reals) -> float:
        return self._number("conjugate", y)

    def conjugate_gradient(self, y: Reals) -> Reals:
        return self._array("conjugate_gradient", y, (self.dim,))

    def _number(self, method: str, point: Reals) -> float:
        if not math.isfinite(point.sum()):
            return math.inf
        answer = getattr(self._barrier, method)(point.copy())
        if not isinstance(answer, float):
            if answer is None or np.size(answer) != 1:
                raise TypeError(f"{self.name}: {method}() must return one number, not {answer!r}")
            answer = as_reals(answer, f"{self.name}: {method}()").item()
        # The logarithm of a negative number is NaN, which is a fair way to say "outside".
        return answer if math.isfinite(answer) else math.inf

    def _array(self, method: str, point: Reals, shape: tuple[int, ...]) -> Reals:
        label = f"{self.name}: {method}()"
        answer = as_reals(getattr(self._barrier, method)(point.copy()), label)
        if answer.shape != shape and not answer.size == self.dim == 1:
            raise ValueError(f"{label} must have shape {shape}, not {answer.shape}")
        return answer.reshape(shape)
