"""`derivative`, and the two maps between changes of the data and changes of the solution."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._api.derivatives import changes
from dds._api.derivatives.conditions import Conditions
from dds._api.derivatives.units import lopsided_sizes
from dds._common.arrays import MatrixLike, as_vector, frozen
from dds._common.types import Reals
from dds._data.intervals import row_bounds
from dds._data.problem import Problem, layout_of
from dds._data.quadratic import as_square
from dds._data.result import Result
from dds._data.status import Status
from dds._data.text import counted
from dds._driver.threads import limited_threads
from dds._proof.rotated import RotatedForm
from dds._proof.two_forms import judge_of
from dds.sets import SecondOrder

# A result may miss its own tolerance by this factor before it is taken for another problem's.
_SLACK = 100.0
# A slack and a multiplier are both zero below this, in units, or below so many times the residuals.
_WEAK = 1e-8
_BLUR = 30.0


class Gradient(NamedTuple):
    """The gradient of a function of `x` in each part of a problem's data.

    :ivar c: one entry per variable
    :ivar b: one entry per row; for a geometric program, one per term
    :ivar A: sparse, on the pattern of `problem.A`
    :ivar P: sparse and symmetric, on the pattern of `problem.P`; None if that is
    :ivar lower: one entry for each row of an interval, in order
    :ivar upper: the same
    """

    c: Reals
    b: Reals
    A: sp.csr_array
    P: sp.csr_array | None
    lower: Reals
    upper: Reals


class Derivative:
    """How the solution `x` moves with the data. `dds.derivative` makes one."""

    def __init__(self, problem: Problem, result: Result) -> None:
        with limited_threads(1, False):
            solution = _solution(problem, result)
        self.__setstate__((problem, *solution))

    def __getstate__(self) -> tuple[Problem, Reals, Reals, float]:
        """A copy makes its own factor."""
        return self._state

    def __setstate__(self, state: tuple[Problem, Reals, Reals, float]) -> None:
        problem, x, y, gap = self._state = state
        self._problem, self._busy = problem, threading.Lock()
        with self._turn():
            form, self._rotated = _best_form(*state)
            conditions = Conditions(form, x, self._rotated(y), gap)
        at, self._system, self._is_sharp = conditions.at, conditions.system, conditions.is_sharp
        self._x, self._y = at.x, self._rotated(at.tangent.normal)
        self._cost_factor = conditions.cost_factor
        self._weak = frozen(np.flatnonzero(at.tangent.margins <= max(_WEAK, _BLUR * at.error)))
        self._intervals, lower, upper = _intervals(problem)
        point, force = at.tangent.point[self._intervals], self._y[self._intervals]
        self._at_upper = (point == upper) & ((force > 0) | (lower < upper))

    @property
    def differentiable(self) -> bool:
        """True if there are no `caveats`, so that the derivative holds for every small change."""
        return not self.caveats

    @property
    def weak_rows(self) -> np.ndarray:
        """The rows of the constraints that are tight without a multiplier, or too nearly so."""
        return self._weak

    @property
    def caveats(self) -> tuple[str, ...]:
        """Why the derivative may not exist, and what stands in for it."""
        found = {
            "the solution is not unique: x takes the shortest move": self._system.is_flat,
            "the tight constraints are dependent: a change that parts them is met in least "
            "squares": self._system.is_dependent,
            f"a constraint is tight without a multiplier ({counted(len(self._weak), 'row')}): "
            "the derivative holds on one side at most": len(self._weak) > 0,
            "the solution could not be sharpened: the derivative is that of a point nearby, and "
            "may be far off": not self._is_sharp,
        }
        return tuple(text for text, applies in found.items() if applies)

    def __repr__(self) -> str:
        head = f"Derivative of {counted(len(self._x), 'variable')}"
        return "\n  ".join([head, *self.caveats])

    def forward(
        self,
        *,
        c: ArrayLike | None = None,
        b: ArrayLike | None = None,
        A: MatrixLike | None = None,
        P: MatrixLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> Reals:
        """The change of `x`, to first order, when the data changes by these finite amounts.

        Shapes are as in `Solver.update`. `A` and `P` may have any pattern, and only the symmetric
        part of `P` counts.
        """
        problem, x = self._problem, self._x
        slope = np.zeros(len(x)) if c is None else as_vector(c, "c", len(x))
        shift = np.zeros(len(problem.b)) if b is None else changes.offset_change(problem, b)
        if P is not None:
            P = as_square(P, len(x))
            slope = slope + 0.5 * (P @ x + x @ P)
        slope = self._cost_factor * slope
        if A is not None:
            A = changes.matrix_change(problem, A)
            slope, shift = slope + self._y @ A, shift + A @ x
        for name, values, side in (("lower", lower, False), ("upper", upper, True)):
            if values is not None:
                change = changes.bound_change(problem, values, name, len(self._intervals))
                shift[self._intervals] -= change * (self._at_upper == side)
        with self._turn():
            return self._system.solve(-slope, -self._rotated(shift))[0]

    def adjoint(self, weights: ArrayLike) -> Gradient:
        """The gradient of `weights'x` in all the data: the transpose of `forward`.

        :param weights: one per variable; for a function of `x`, its gradient
        """
        problem, x = self._problem, self._x
        weights = as_vector(weights, "weights", len(x))
        with self._turn():
            slope, shift = self._system.solve(-weights, np.zeros(len(problem.b)))
        shift = self._rotated(shift)
        c, bound = self._cost_factor * slope, -shift[self._intervals]
        terms = layout_of(problem).terms
        return Gradient(
            c,
            shift if terms is None else shift[: terms.sum()],
            _on_pattern(problem.A, (self._y, slope), (shift, x)),
            None if problem.P is None else _on_pattern(problem.P, (c / 2, x), (x, c / 2)),
            np.where(self._at_upper, 0.0, bound),
            np.where(self._at_upper, bound, 0.0),
        )

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """The factor has one set of buffers."""
        with self._busy, limited_threads(1, False):
            yield


def derivative(problem: Problem, result: Result) -> Derivative:
    """Linearize `problem` at the solution in `result`, and factor that once for all later calls.

    :param result: an optimal result of this very problem
    :returns: a `Derivative`, with the methods `forward` and `adjoint`
    :raises ValueError: if `result` is not optimal, or is that of another problem
    """
    return Derivative(problem, result)


def _solution(problem: Problem, result: Result) -> tuple[Reals, Reals, float]:
    """The checked x and y, and the gap that residuals may hide between them."""
    for name, value, kind in (("problem", problem, Problem), ("result", result, Result)):
        if not isinstance(value, kind):
            raise TypeError(f"{name} must be a dds.{kind.__name__}, not {type(value).__name__}")
    if result.status != Status.OPTIMAL:
        raise ValueError(f"only an optimal result has a derivative, and this is {result.status}")
    x = as_vector(result.x, "result.x", len(problem.c))
    y = as_vector(result.y, "result.y", len(problem.b))
    verdict = judge_of(problem, result.tol).solution(x, y)
    if not (error := verdict.error) <= _SLACK * result.tol:
        raise ValueError(
            f"the result does not solve this problem: its error is {error:.1e}. "
            "After an update, solve again and pass solver.problem"
        )
    gap = abs(verdict.objective - verdict.dual_objective)
    return x.copy(), y.copy(), max(gap, result.tol * abs(verdict.objective - problem.constant))


def _best_form(
    problem: Problem, x: Reals, y: Reals, gap: float
) -> tuple[Problem, Callable[[Reals], Reals]]:
    """The problem to linearize, and the map between the two problems' rows, either way.

    In the rows (1 + t, 1 - t, 2x) of a plain cone, a large t hides the other side.
    """
    if any(type(part) is SecondOrder for part in problem.domain):
        form = RotatedForm(problem)
        if lopsided_sizes(form.problem, x, form.given_multipliers(y), gap).any():
            return form.problem, form.given_multipliers
    return problem, np.asarray


def _intervals(problem: Problem) -> tuple[np.ndarray, Reals, Reals]:
    """The rows that have bounds, and those."""
    is_interval = np.array([part._bounds() is not None for part in problem.domain], dtype=bool)
    rows = np.flatnonzero(is_interval.repeat([part.rows for part in problem.domain]))
    return rows, *row_bounds(problem)


def _on_pattern(matrix: sp.csr_array, *products: tuple[Reals, Reals]) -> sp.csr_array:
    """A sum of outer products, where `matrix` has entries."""
    lengths = np.diff(matrix.indptr)
    data = sum(left.repeat(lengths) * right[matrix.indices] for left, right in products)
    return sp.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
