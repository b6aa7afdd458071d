"""The base class of a user's set."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import as_count
from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block
from dds.sets import _barrier_geometry as geometry
from dds.sets._barrier_oracles import CheckedOracles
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

    def _is_same(self, other: Set) -> bool:
        # A user's set may not pickle, and an update leaves it the same object.
        return self is other

    def _oracles(self) -> CheckedOracles:
        optional = "conjugate", "conjugate_gradient"
        defines = {getattr(type(self), name) is not getattr(Barrier, name) for name in optional}
        return CheckedOracles(self, defines)

    def _block(self) -> Block:
        # SciPy's dense linear algebra is slow to import, and no other block needs it.
        from dds._core.barriers.custom.user import UserBlock

        oracles = self._oracles()
        block = UserBlock(oracles)
        oracles.check_derivatives()
        return block

    def _near_point(self, z: Reals) -> Reals:
        with np.errstate(all="ignore"):
            return geometry.near_point(self._oracles(), z) if self.rows else z

    def _near_ray(self, z: Reals) -> Reals:
        with np.errstate(all="ignore"):
            return geometry.near_ray(self._oracles(), z) if self.rows else z

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        with np.errstate(all="ignore"):
            return geometry.near_dual(self._oracles(), y, hint) if self.rows else (y, 0.0)
