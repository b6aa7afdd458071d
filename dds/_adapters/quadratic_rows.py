"""A modelling tool's quadratic constraints as cones, and the cones' multipliers as theirs."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds._data.square_root import Indices, NotConvexError, Terms, quadratic_cones
from dds.sets import RotatedSecondOrder


class QuadraticRows:
    """The rows that have products of variables and a side, which are `rows` of the model."""

    def __init__(
        self,
        products: Terms,
        A: sp.csr_array,
        sides: tuple[Reals, Reals],
        bounds: tuple[Reals, Reals],
        names: Sequence[str],
    ) -> None:
        has_lower, has_upper = np.isfinite(sides)
        is_bounded = (has_lower | has_upper)[products.owners]
        owners, first, second, values = (part[is_bounded] for part in products)
        self.rows, owners = np.unique(owners, return_inverse=True)
        for row in self.rows[(has_lower & has_upper)[self.rows]].tolist():
            shape = "is an equation" if sides[0][row] == sides[1][row] else "has two sides"
            raise ValueError(f"the quadratic constraint {names[row]} {shape}, so it is not convex")
        self._signs = signs = np.where(has_upper[self.rows], 1.0, -1.0)
        terms = Terms(owners, first, second, signs[owners] * values)
        slopes = sp.csr_array(A[self.rows] * signs[:, None])
        limits = np.where(has_upper, sides[1], 0.0 - sides[0])[self.rows]
        try:
            self.cones = quadratic_cones(terms, slopes, limits, *bounds)
        except NotConvexError as error:
            name = names[self.rows[error.index]]
            raise ValueError(f"the quadratic constraint {name} {error}") from None

    @property
    def owners(self) -> Indices:
        """The model's row for each row of the cones."""
        return self.rows[self.cones.owners]

    def multipliers(self, x: Reals, y: Reals) -> Reals:
        """Those of `rows`, positive at an upper side, from the `y` of the cones.

        At the tip of a cone there is none, and the value is huge or NaN.
        """
        A, b, domain, owners = self.cones
        heads = np.flatnonzero(np.diff(owners, prepend=-1))
        plain_rows = sum(part.rows for part in domain if type(part) is not RotatedSecondOrder)
        partners = (A @ x + b)[heads + (heads >= plain_rows)]
        sizes = np.full(len(heads), math.nan)
        sizes[owners[heads]] = np.abs(y[heads]) / np.where(partners > 0, 2 * partners, math.nan)
        return self._signs * sizes
