"""A second look at a proof, with its second-order cones in rotated form.

In the rows (1 + t, 1 - t, 2x) the multiplier of t is the difference of two entries of y, each t
times as large. From t = 1e9 on, no doubles hold enough of it. But any value that keeps the
multipliers in their cone gives a valid bound, so it is chosen anew, within the rounding of y.
"""

import math
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dds._common.floats import ROUNDING
from dds._common.types import Reals
from dds._data.problem import Problem, layout_of, unchecked_problem
from dds.sets import RotatedSecondOrder, SecondOrder
from dds.sets._base import Set

# Sides of a multiplier that are nearer in size than this lose no digits that matter.
_LOPSIDED = 1e-4
# The two entries have been rounded a few times on their way.
_UNCERTAIN = ROUNDING / 4


class RotatedForm:
    """The same problem, after an orthogonal change of the first two rows of each cone."""

    def __init__(self, problem: Problem) -> None:
        self._given, first = problem, 0
        heads, sizes = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)]
        for part in problem.domain:
            if type(part) is SecondOrder:
                heads.append(first + part._member_starts()[:-1][part.dims > 1])
                sizes.append(part.dims[part.dims > 1])
            first += part.rows
        self._heads, self._sizes = np.concatenate(heads), np.concatenate(sizes)

    def multipliers(self, y: Reals, x: Reals | None = None) -> Reals | None:
        """The best for `problem` within the rounding of `y`; None if that has lost nothing.

        They go with the solution `x`, or else prove infeasibility.
        """
        heads, turned = self._heads, self._turned(y)
        is_second = np.abs(turned[heads + 1]) < np.abs(turned[heads])
        small, large = heads + is_second, -turned[heads + ~is_second]
        if not (np.abs(turned[small]) < _LOPSIDED * large).any():
            return None
        tails = np.append(np.abs(y), 0.0)
        tails[heads] = tails[heads + 1] = 0.0
        norms = np.hypot.reduceat(tails, np.column_stack([heads, heads + self._sizes]).ravel())[::2]
        least = norms * np.divide(norms, 2 * large, out=np.zeros(len(heads)), where=large > 0)
        doubt = _UNCERTAIN * np.abs(large)
        lowest, highest = turned[small] - doubt, turned[small] + doubt
        turned[small] = highest = np.clip(-least, lowest, highest)
        turned[small] = np.clip(
            highest + self._corrections(small, doubt, turned, x), lowest, highest
        )
        return turned

    def _corrections(self, rows: np.ndarray, doubt: Reals, y: Reals, x: Reals | None) -> Reals:
        """The changes on `rows` that would remove the dual residual, in proportion to `doubt`."""
        problem = self.problem
        residual, A = problem.A.T @ y, problem.A[rows]
        if x is not None:
            gradient = problem.c if problem.P is None else problem.c + problem.P @ x
            residual += -gradient if problem.maximize else gradient
        shares = abs(A).T @ doubt
        demands = np.divide(residual, shares, out=np.zeros(len(shares)), where=shares > 0)
        return -doubt * (A.sign() @ demands) / np.diff(A.indptr).clip(1)

    def given_multipliers(self, y: Reals) -> Reals:
        """Those of the problem as it was given."""
        return self._turned(y)

    @cached_property
    def problem(self) -> Problem:
        given, heads, every = self._given, self._heads, np.arange(len(self._given.b))
        signs, scales = np.ones(len(every)), np.ones(len(every))
        signs[heads + 1], scales[heads], scales[heads + 1] = -1.0, math.sqrt(0.5), math.sqrt(0.5)
        places = np.r_[every, heads, heads + 1], np.r_[every, heads + 1, heads]
        # Summed before they are scaled, equal entries cancel exactly.
        A = sp.csr_array(sp.csr_array((np.r_[signs, np.ones(2 * len(heads))], places)) @ given.A)
        A.data *= scales.repeat(np.diff(A.indptr))
        A.eliminate_zeros()
        A.sort_indices()
        A.indptr, A.indices = A.indptr.astype(np.int32), A.indices.astype(np.int32)
        domain = tuple(piece for part in given.domain for piece in _rotated(part))
        rest = given.constant, given.maximize, layout_of(given), given.P
        return unchecked_problem(given.c, A, domain, self._turned(given.b), *rest)

    def _turned(self, vector: Reals) -> Reals:
        turned, first, second = vector.copy(), vector[self._heads], vector[self._heads + 1]
        turned[self._heads] = math.sqrt(0.5) * (first + second)
        turned[self._heads + 1] = math.sqrt(0.5) * (first - second)
        return turned


def _rotated(part: Set) -> list[Set]:
    """A cone of one row has no rotated form, and stays."""
    if type(part) is not SecondOrder or not part.rows:
        return [part]
    runs = np.split(part.dims, np.flatnonzero(np.diff(part.dims > 1)) + 1)
    return [(RotatedSecondOrder if dims[0] > 1 else SecondOrder)(dims) for dims in runs]
