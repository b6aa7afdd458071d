"""The epigraphs of quantum entropy and quantum relative entropy."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.special import xlogy

from dds._common.types import Reals
from dds._core.barriers.block import Block
from dds.sets._sizes import row_count, whole_number
from dds.sets._spectral import (
    EPSILON,
    SingleSet,
    from_spectrum,
    nearest_of,
    nearest_semidefinite,
    raised,
    spectrum,
)
from dds.sets._svec import Matrices, svec, svec_size

if TYPE_CHECKING:
    from dds._core.barriers.spectral.blocks import QuantumRelativeEntropyBlock

# exp overflows soon after this.
_LARGEST_EXPONENT = 600.0


class _QuantumSet(SingleSet):
    _matrices: ClassVar[int]

    def __init__(self, n: int, hermitian: bool = False) -> None:
        name = type(self).__name__
        self._n = whole_number(self, "n", n)
        if self._n == 0:
            raise ValueError(f"{name}: n must be at least 1")
        if not isinstance(hermitian, bool | np.bool_):
            raise TypeError(f"{name}: hermitian must be True or False, not {hermitian!r}")
        self._hermitian = bool(hermitian)
        self._rows = row_count(self, 1 + self._matrices * svec_size(self._n, self._hermitian))

    @property
    def n(self) -> int:
        """The order of the matrices."""
        return self._n

    @property
    def hermitian(self) -> bool:
        """Whether the matrices are complex."""
        return self._hermitian

    @property
    def rows(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._n}{', hermitian=True' if self._hermitian else ''})"

    def _spectrum(self, packed: Reals) -> tuple[Reals, Matrices]:
        return spectrum(packed, self._hermitian)


class QuantumEntropy(_QuantumSet):
    """Rows (t, svec X) with tr X ln X ≤ t, for a positive semidefinite X of order `n`.

    With `hermitian`, X is complex and takes the n² rows of `svec(X, hermitian=True)`.
    """

    _matrices = 1

    def _block(self) -> Block:
        from dds._core.barriers.spectral.blocks import QuantumEntropyBlock

        return QuantumEntropyBlock(self._n, self._hermitian)

    def _near_point(self, z: Reals) -> Reals:
        values, vectors = self._spectrum(z[1:])
        kept = np.maximum(values, 0.0)
        return np.hstack(
            [np.maximum(z[0], xlogy(kept, kept).sum()), raised(z[1:], values, vectors)]
        )

    def _near_ray(self, z: Reals) -> Reals:
        return np.hstack([np.maximum(z[0], 0.0), np.zeros(len(z) - 1)])

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        weight = np.maximum(-y[0], 0.0)
        values, vectors = self._spectrum(-y[1:])
        least = -_LARGEST_EXPONENT * weight
        if weight > 0 and values[0] >= least:
            return y, float(weight * np.exp(-values / weight - 1.0).sum())
        return -np.hstack([weight, raised(-y[1:], values, vectors)]), float(weight * self._n)


class QuantumRelativeEntropy(_QuantumSet):
    """Rows (t, svec X, svec Y) with tr X (ln X - ln Y) ≤ t, for semidefinite X, Y of order `n`.

    With `hermitian`, each matrix is complex and takes the n² rows of `svec(X, hermitian=True)`.
    """

    _is_cone = True
    _matrices = 2

    def _block(self) -> "QuantumRelativeEntropyBlock":
        from dds._core.barriers.spectral.blocks import QuantumRelativeEntropyBlock

        return QuantumRelativeEntropyBlock(self._n, self._hermitian)

    def _near_point(self, z: Reals) -> Reals:
        X, Y = z[1:].reshape(2, -1)
        (x, x_basis), (y, y_basis) = self._spectrum(X), self._spectrum(Y)
        kept = np.maximum(x, 0.0)
        overlaps = np.abs(y_basis.conj().T @ x_basis) ** 2 @ kept
        # Near a singular Y, adding a little of the identity is shorter than raising t.
        shifts = np.abs(z).max() * np.append(0.0, 0.5 ** np.arange(70))
        lifted = np.maximum(y, 0.0) + shifts[:, None]
        heights = np.maximum(xlogy(kept, kept).sum() - xlogy(overlaps, lifted).sum(axis=1), z[0])
        best = np.argmin(heights - z[0] + shifts)
        return np.hstack(
            [heights[best], raised(X, x, x_basis), raised(Y, y, y_basis, lifted[best])]
        )

    def _near_ray(self, z: Reals) -> Reals:
        return self._near_point(z)

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        """The dual cone is the closure of the gradients u (1, -f'(X, Y)) plus semidefinite parts.

        Any definite pair (X, Y) therefore leads to a member, by the arithmetic here alone. The
        compiled search only proposes pairs; a poor one can make the answer far, never wrong.
        """
        v = -y
        best = np.hstack([0.0, self._semidefinite_pair(v[1:])])
        size = np.abs(v).max()
        if not 0 < size < np.inf:
            return -best, 0.0
        for weight, pair in self._witnesses(v / size, hint):
            slope = size * weight * self._slope(pair)
            slack = v[1:] + slope
            lift = self._semidefinite_pair(slack) - slack
            found = np.hstack([v[0] + size * (weight - v[0] / size), v[1:] + lift])
            best = nearest_of(v, best, found)
            if np.abs(best - v).max() <= 100 * EPSILON * size:
                break
        return -best, 0.0

    def _semidefinite_pair(self, pair: Reals) -> Reals:
        return nearest_semidefinite(pair.reshape(2, -1), self._hermitian).ravel()

    def _slope(self, pair: Reals) -> Reals:
        """The gradient of the relative entropy, at the pair made definite."""
        values, (x_basis, y_basis) = self._spectrum(pair.reshape(2, -1))
        x, y = np.maximum(values, EPSILON**2 * (np.abs(values).max() or 1.0))
        least, ratios = np.minimum.outer(y, y), np.abs(np.subtract.outer(y, y))
        ratios = np.maximum(ratios / least, EPSILON)
        turn = y_basis.conj().T @ x_basis
        on_y = np.log1p(ratios) / (ratios * least) * ((turn * x) @ turn.conj().T)
        on_x = from_spectrum(np.log(x) + 1.0, x_basis) - from_spectrum(np.log(y), y_basis)
        return np.hstack([on_x, -svec(y_basis @ on_y @ y_basis.conj().T, self._hermitian)])

    def _witnesses(self, v: Reals, hint: Reals | None) -> Iterator[tuple[float, Reals]]:
        """Weights u and pairs (X, Y) whose gradient may lie below `v`, the likeliest first."""
        block = self._block()
        identity = svec(np.eye(self._n), self._hermitian)
        centre = np.hstack([1.0, identity, identity])
        if v[0] > 0 and hint is not None and np.isfinite(hint).all() and hint[1:].any():
            guess = self._guess(v, hint / np.abs(hint).max())
            if (found := block.witness(v, guess)) is not None:
                yield v[0], found[1:]
            yield v[0], hint[1:]
        # Approach v from well inside the dual cone, for as long as that stays inside.
        inward, guess, last = np.hstack([1.0, identity, 2 * identity]), centre, None
        for shift in 4.0 * self._n * 0.25 ** np.arange(34):
            if (found := block.witness(v + shift * inward, guess)) is None:
                break
            guess, last = found, shift
        if last is not None:
            if v[0] > 0:
                yield v[0], guess[1:]
            yield v[0] + last, guess[1:]

    def _guess(self, v: Reals, hint: Reals) -> Reals:
        """`hint` with a definite Y, and a t that makes its product with `v` positive."""
        X, Y = hint[1:].reshape(2, -1)
        values, vectors = self._spectrum(Y)
        pair = np.hstack([X, raised(Y, values, vectors, np.maximum(np.abs(values), 1e-14))])
        rest = v[1:] @ pair
        product = max(abs(v[0] * hint[0] + rest), 1e-14)
        return np.hstack([(product - rest) / v[0], pair])
