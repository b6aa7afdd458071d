"""The quadratic rows of a file or a model as cones, and the cones' multipliers as theirs."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from dds._common.arrays import as_matrix, frozen
from dds._common.types import Reals
from dds._data.problem import Problem, crossed_rows, layout_of, unchecked_problem
from dds._data.square_root import Indices, NotConvexError, Terms, quadratic_cones
from dds.sets._linear import Interval, unchecked_interval
from dds.sets._second_order import RotatedSecondOrder


class RowError(ValueError):
    """The message is the end of a sentence that starts with the row's name."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = int(row)


class QuadraticRows:
    """The `rows` of `A` that have products of variables and a side. Raises RowError.

    A row without a side constrains nothing, and stays as a free linear one.
    """

    def __init__(
        self,
        products: Terms,
        A: sp.csr_array,
        sides: tuple[Reals, Reals],
        bounds: tuple[Reals, Reals],
    ) -> None:
        has_lower, has_upper = np.isfinite(sides)
        is_bounded = (has_lower | has_upper)[products.owners]
        owners, first, second, values = (part[is_bounded] for part in products)
        self.rows, owners = np.unique(owners, return_inverse=True)
        for row in self.rows[(has_lower & has_upper)[self.rows]][:1].tolist():
            shape = "is an equation" if sides[0][row] == sides[1][row] else "has two sides"
            raise RowError(row, f"{shape}, which is not convex")
        self._signs = signs = np.where(has_upper[self.rows], 1.0, -1.0)
        terms = Terms(owners, first, second, signs[owners] * values)
        slopes = A[self.rows]
        slopes.data = slopes.data * signs.repeat(np.diff(slopes.indptr))
        limits = np.where(has_upper, sides[1], 0.0 - sides[0])[self.rows]
        try:
            self._cones = cones = quadratic_cones(terms, slopes, limits, *bounds)
        except NotConvexError as error:
            raise RowError(self.rows[error.index], str(error)) from None
        overflows = ~np.isfinite(cones.b)
        overflows[cones.A.tocoo().row[~np.isfinite(cones.A.data)]] = True
        if overflows.any():
            row = self.rows[cones.owners[overflows.argmax()]]
            raise RowError(row, "has numbers that are too large")

    def added_to(
        self, linear: Problem, kept: Indices, names_of: Callable[[Indices], Sequence[str]]
    ) -> Problem:
        """The `kept` rows of a problem of `lp`, then the cones, then the bounds.

        `names_of` names the new rows, given the row of `linear` that each comes from.
        """
        if not len(self.rows):
            return linear
        cones, (sides, bounds) = self._cones, linear.domain
        assert isinstance(sides, Interval)
        variables = sides.rows + np.arange(bounds.rows)
        A = sp.vstack([linear.A[kept], cones.A, linear.A[variables]], format="csr")
        b = np.pad(cones.b, (len(kept), bounds.rows))
        domain = unchecked_interval(sides.lower[kept], sides.upper[kept]), *cones.domain, bounds
        layout = layout_of(linear)._replace(
            row_names=names_of(np.concatenate([kept, self.rows[cones.owners], variables])),
            crossed=crossed_rows(domain),
            cone_rows=range(len(kept), len(kept) + len(cones.b)),
        )
        objective = linear.constant, linear.maximize
        return unchecked_problem(linear.c, as_matrix(A, "A"), domain, frozen(b), *objective, layout)

    def multipliers(self, x: Reals, y: Reals) -> Reals:
        """Those of `rows`, positive at an upper side, from the `y` of the cones.

        At the tip of a cone there is none, and the value is huge or NaN.
        """
        A, b, domain, owners = self._cones
        heads = np.flatnonzero(np.diff(owners, prepend=-1))
        plain_rows = sum(part.rows for part in domain if type(part) is not RotatedSecondOrder)
        partners = (A @ x + b)[heads + (heads >= plain_rows)]
        sizes = np.full(len(heads), math.nan)
        sizes[owners[heads]] = np.abs(y[heads]) / np.where(partners > 0, 2 * partners, math.nan)
        return self._signs * sizes
