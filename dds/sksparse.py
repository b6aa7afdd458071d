"""scikit-sparse as a `linear_solver`, and a model for writing one.

A linear solver has one method, `analyze(pattern)`. It returns a function that factors a symmetric
positive definite matrix of that pattern and returns, in turn, a function that solves with it.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from dds._common.extras import import_extra
from dds._common.types import Reals

__all__ = ["Cholmod"]


class Cholmod:
    """Factors with scikit-sparse: `dds.solve(problem, linear_solver=Cholmod())`."""

    def __init__(self) -> None:
        import_extra("sksparse.cholmod", "sksparse")

    def analyze(self, pattern: sp.csc_array) -> Callable[[sp.csc_array], Callable[[Reals], Reals]]:
        """Return a function that factors a matrix of this pattern and returns its solver."""
        cholmod = import_extra("sksparse.cholmod", "sksparse")
        # The matrix comes already ordered. Only the supernodal method reports a negative pivot.
        factor = cholmod.analyze(
            sp.csc_matrix(pattern), mode="supernodal", ordering_method="natural"
        )

        def factorize(matrix: sp.csc_array) -> Callable[[Reals], Reals]:
            try:
                factor.cholesky_inplace(sp.csc_matrix(matrix))
            except cholmod.CholmodNotPositiveDefiniteError as error:
                raise np.linalg.LinAlgError(str(error)) from error
            return factor.solve_A

        return factorize
