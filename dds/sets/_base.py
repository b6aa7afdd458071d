"""What every set provides to the solver and to `verify`."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from dds._common.types import Ints, Reals

if TYPE_CHECKING:
    from dds._core.barriers.block import Block


class Set(ABC):
    """An immutable product of closed convex sets of one kind, its members."""

    # The rows of one member of a cone may be scaled together; other sets keep their units.
    _is_cone: ClassVar[bool] = False

    @property
    @abstractmethod
    def rows(self) -> int:
        """The number of rows of `Ax + b` that this object covers."""

    @abstractmethod
    def _member_starts(self) -> Ints:
        """The first row of each member, then `rows`."""

    def _merge_key(self) -> Hashable | None:
        """Sets with equal keys can be joined by `_merged`; None keeps this one apart."""
        return None

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        """One object for the members of `parts`, in order."""
        raise NotImplementedError(f"{cls.__name__} objects are not merged")

    @abstractmethod
    def _block(self) -> "Block":
        """A new compiled block for these members."""

    # The geometry below is plain NumPy and shares no arithmetic with the core. A "near" point is
    # the argument itself where that is inside, and otherwise about as close as the projection.

    @abstractmethod
    def _near_point(self, z: Reals) -> Reals:
        """A point of the set near `z`."""

    @abstractmethod
    def _near_ray(self, z: Reals) -> Reals:
        """A direction of recession near `z`."""

    def _held_on_rays(self, constant: np.ndarray) -> np.ndarray:
        """A mask of the rows that no ray can move, given the mask of `constant` ones."""
        return constant

    @abstractmethod
    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        """A multiplier near `y` with a finite support function, and an upper bound on that.

        `hint`, if given, is a point near which `y` should attain its supremum.
        """
