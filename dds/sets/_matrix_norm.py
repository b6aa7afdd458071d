"""The epigraph of the matrix norm."""

import numpy as np

from dds._common.types import Reals
from dds._core.barriers.block import Block
from dds.sets._sizes import row_count, whole_number
from dds.sets._spectral import (
    EPSILON,
    SingleSet,
    nearest_of,
    nearest_semidefinite,
    raised,
    spectrum,
)
from dds.sets._svec import svec, svec_size


class MatrixNorm(SingleSet):
    """Pairs (Z, U) with Z - UU' positive semidefinite, where U is m x n.

    The rows are `svec(Z)`, then U by columns. With Z = tI, that is ‖U‖² ≤ t in the spectral norm.
    The work grows as m²n, so let m be the shorter side.
    """

    def __init__(self, m: int, n: int) -> None:
        self._m = whole_number(self, "m", m)
        self._n = whole_number(self, "n", n)
        self._head = svec_size(self._m)
        self._rows = row_count(self, self._head + self._m * self._n)

    @property
    def m(self) -> int:
        """The order of Z, and the number of rows of U."""
        return self._m

    @property
    def n(self) -> int:
        """The number of columns of U."""
        return self._n

    @property
    def rows(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        return f"MatrixNorm({self._m}, {self._n})"

    def _block(self) -> Block:
        from dds._core.barriers.matrix.blocks import MatrixNormBlock

        return MatrixNormBlock(self._m, self._n)

    def _parts(self, z: Reals) -> tuple[Reals, Reals]:
        return z[: self._head], z[self._head :].reshape(self._n, self._m).T

    def _near_point(self, z: Reals) -> Reals:
        Z, U = self._parts(z)
        values, vectors = spectrum(Z - svec(U @ U.T))
        if (values >= 0).all():
            return z
        # Where U is large, shrinking it along a violated direction is shorter than raising Z.
        along = vectors.T @ U
        shares = np.clip(-2 * values / (1 + 4 * (along * along).sum(axis=1)), 0.0, 1.0)
        shrunk = U - (vectors * shares) @ along
        return nearest_of(
            z,
            np.concatenate([raised(Z, values, vectors), z[self._head :]]),
            np.concatenate([raised(Z, *spectrum(Z - svec(shrunk @ shrunk.T))), shrunk.ravel("F")]),
        )

    def _near_ray(self, z: Reals) -> Reals:
        return np.concatenate([nearest_semidefinite(z[: self._head]), np.zeros(self._m * self._n)])

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        if not y.any():
            return y, 0.0
        V, Y = self._parts(-y)
        values, vectors = spectrum(V)
        # The support divides by the eigenvalues, so one that noise made negative is reflected.
        least = np.maximum(np.abs(values), EPSILON * np.abs(y).max())
        along = vectors.T @ Y
        support = (along * (along / least[:, None])).sum() / 4
        return np.concatenate([-raised(V, values, vectors, least), y[self._head :]]), float(support)
