"""The base class of a user's set."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import as_count, as_number, as_reals, as_vector
from dds._core.barriers.block import Block
from dds._common.types import Ints, Reals
from dds.sets import _barrier_geometry as geometry
from dds.sets._base import Set


class Barrier(Set):
    """A closed convex set without lines, given by a self-concordant barrier Φ.

    A subclass sets `dim`, the number of rows, and `theta`, the parameter of Φ, and defines the four
    abstract methods. `conjugate` and `conjugate_gradient` are optional: without them the solver
    finds what it needs by Newton's method. `check_barrier` tests all of them.
    """

    dim: int
    theta: float

    @abstractmethod
    def interior_point(self) -> ArrayLike:
        """A point well inside the set."""

    @abstractmethod
    def value(self, z: Reals) -> float:
        """Φ(z), and infinity for any z outside the interior."""

    @abstractmethod
    def gradient(self, z: Reals) -> ArrayLike:
        """Φ'(z). It is called only where `value` is finite."""

    @abstractmethod
    def hessian(self, z: Reals) -> ArrayLike:
        """Φ''(z), of shape (dim, dim). It is called only where `value` is finite."""

    def conjugate(self, y: Reals) -> float:
        """Φ*(y), the supremum of y'z - Φ(z), and infinity where there is none."""
        raise NotImplementedError(f"{type(self).__name__} gives no conjugate")

    def conjugate_gradient(self, y: Reals) -> ArrayLike:
        """The z with Φ'(z) = y. It is called only where `conjugate` is finite."""
        raise NotImplementedError(f"{type(self).__name__} gives no conjugate")

    @property
    def rows(self) -> int:
        return as_count(getattr(self, "dim", None), f"{type(self).__name__}: dim")

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={getattr(self, 'dim', None)})"

    def _member_starts(self) -> Ints:
        return np.array([0, self.rows] if self.rows else [0], dtype=np.int32)

    def _block(self) -> Block:
        # SciPy's dense linear algebra is slow to import, and no other block needs it.
        from dds._core.barriers.custom.user import UserBlock

        oracles = CheckedOracles(self)
        block = UserBlock(oracles)
        oracles.check_derivatives()
        return block

    def _near_point(self, z: Reals) -> Reals:
        with np.errstate(all="ignore"):
            return geometry.near_point(CheckedOracles(self), z) if self.rows else z

    def _near_ray(self, z: Reals) -> Reals:
        with np.errstate(all="ignore"):
            return geometry.near_ray(CheckedOracles(self), z) if self.rows else z

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        with np.errstate(all="ignore"):
            return geometry.near_dual(CheckedOracles(self), y, hint) if self.rows else (y, 0.0)


class CheckedOracles:
    """The methods of a `Barrier`, called on copies, with answers of the right type and shape."""

    def __init__(self, barrier: Barrier) -> None:
        self._barrier = barrier
        self.name = type(barrier).__name__
        self.dim = barrier.rows
        if not hasattr(barrier, "theta"):
            raise TypeError(f"{self.name}: theta, the parameter of the barrier, is missing")
        self.theta = as_number(barrier.theta, f"{self.name}: theta")
        if self.theta < 1:
            raise ValueError(f"{self.name}: theta must be at least 1, not {self.theta}")
        given = {
            getattr(type(barrier), method) is not getattr(Barrier, method)
            for method in ("conjugate", "conjugate_gradient")
        }
        if len(given) == 2:
            raise TypeError(
                f"{self.name}: define both conjugate and conjugate_gradient, or neither"
            )
        self.has_conjugate = given.pop()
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
