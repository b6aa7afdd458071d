"""What a solve returns."""

import math
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dds._common.types import Ints, Reals
from dds._data.history import Iteration
from dds._data.layout import Layout
from dds._data.plot import plot_history
from dds._data.status import Reason, Status
from dds._data.text import SHOWN, counted, listed, named_values, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Conflict(NamedTuple):
    """A row that takes part in a proof of infeasibility."""

    row: int
    name: str
    multiplier: float  # positive at an upper bound, negative at a lower, zero if they are crossed


@dataclass(slots=True, kw_only=True, repr=False, eq=False)
class Result:
    """The answer to a problem, with its certificate.

    Look at `status` first. Without a proof, `x` and `y` are the best iterate.

    :ivar status: a `Status`: what was proved
    :ivar reason: a `Reason`: why the solve stopped
    :ivar x: one entry per variable. If the problem is unbounded, a feasible point
    :ivar y: one multiplier per row, positive at an upper bound and negative at a lower one.
        `A'y = -c` when minimizing, and `A'y = c` when maximizing, so raising a bound changes the
        objective at the rate `-y` or `y`. If the problem is infeasible, `y` proves it
    :ivar objective: with the constant, in the problem's sense; infinite if infeasible or unbounded.
        For a geometric program, the logarithm of `cost`
    :ivar dual_objective: the bound on the objective that `y` gives
    :ivar ray: if unbounded, a direction that improves `x` without end; otherwise None
    :ivar basis: after crossover, one entry per row: 0 if it is basic, -1 if it is held at its lower
        bound, 1 at its upper, and 2 if it is a free row held at zero. As many independent rows are
        held as there are variables, and `y` is zero on the others. Otherwise None
    :ivar iterations: Newton systems factored after the start
    :ivar primal_residual: the relative violation of the constraints, on the problem as given
    :ivar dual_residual: the relative error in `A'y`; if infeasible or unbounded, that of the proof
    :ivar gap: the relative difference of the two objectives
    :ivar tol: the tolerance of the solve
    :ivar times: seconds in `presolve`, `setup`, `factor`, `step` and `check`, in `crossover` if
        there was one, and the `total`
    :ivar history: one `Iteration` per iterate
    """

    status: Status
    reason: Reason
    x: Reals
    y: Reals
    objective: float
    dual_objective: float
    ray: Reals | None = None
    basis: NDArray[np.int8] | None = None
    iterations: int = 0
    primal_residual: float = math.nan
    dual_residual: float = math.nan
    gap: float = math.nan
    tol: float = 1e-8
    times: dict[str, float] = field(default_factory=dict)
    history: list[Iteration] = field(default_factory=list)
    _layout: Layout = Layout()  # the problem's
    _crossover_steps: int | None = None

    @property
    def cost(self) -> float:
        """For a geometric program: the value of the objective posynomial."""
        self._terms("cost")
        with np.errstate(over="ignore"):
            return float(np.exp(self.objective))

    @property
    def variables(self) -> Reals:
        """For a geometric program: the positive variables."""
        self._terms("variables")
        with np.errstate(over="ignore"):
            return np.exp(self.x[:-1])

    @property
    def sensitivities(self) -> Reals:
        """For a geometric program: one number per posynomial constraint, then one per equality.

        Raising a constraint's right side by 1% lowers the cost by about that many percent.
        """
        terms = self._terms("sensitivities")
        owners = np.repeat(np.arange(len(terms)), terms)
        sums = np.bincount(owners, self.y[: len(owners)], len(terms))
        return np.concatenate([sums[1:], self.y[len(owners) :]])

    @property
    def conflict(self) -> list[Conflict]:
        """The rows that cannot hold together, largest multiplier first; empty unless infeasible.

        They are infeasible without the other rows, but need not be the fewest that are.
        Each has a `row` index, a `name` and a `multiplier`, which is positive at an upper bound,
        negative at a lower one, and zero if the bounds are crossed.
        """
        return self._named(self._conflict_rows())

    def plot(self, file: str | PathLike | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the residuals and the gap by iteration, in `ax` if given, and save them to `file`.

        This needs the extra `plot`.
        """
        return plot_history(self.history, self.tol, f"{self.status} ({self.reason})", file, ax)

    def _conflict_rows(self) -> list[int]:
        if self.status != Status.INFEASIBLE:
            return []
        order = np.argsort(-np.abs(self.y), kind="stable")
        return list(self._layout.crossed) or order[: np.count_nonzero(self.y)].tolist()

    def _named(self, rows: list[int]) -> list[Conflict]:
        name = self._layout.row_name
        return [Conflict(row, name(row, len(self.y)), float(self.y[row])) for row in rows]

    def _terms(self, wanted: str) -> Ints:
        if self._layout.terms is None:
            raise AttributeError(f"only the result of a geometric program has `{wanted}`")
        return self._layout.terms

    def _side(self, entry: Conflict) -> str:
        if entry.multiplier == 0:
            return f"{entry.name} (crossed bounds)"
        if not self._layout.bound_rows or entry.row in self._layout.cone_rows:
            return entry.name
        is_bound = entry.row >= len(self.y) - self._layout.bound_rows
        side = "upper" if entry.multiplier > 0 else "lower"
        return f"{entry.name} ({side} {'bound' if is_bound else 'side'})"

    def __repr__(self) -> str:
        title = f"Result: {self.status} ({self.reason}, {counted(self.iterations, 'iteration')})"
        names = self._layout.column_names
        if self.status == Status.INFEASIBLE:
            rows = self._conflict_rows()
            shown = map(self._side, self._named(rows[:SHOWN]))
            return table(title, {"conflict": listed(shown, len(rows))})
        if self.status == Status.UNBOUNDED and self.ray is not None:
            lines = {"x": named_values(self.x, names), "ray": named_values(self.ray, names)}
            return table(title, lines)
        lines = {"objective": f"{self.objective:.9g}"}
        if self._layout.terms is None:
            lines["x"] = named_values(self.x, names)
        else:
            lines["cost"] = f"{self.cost:.9g}"
            lines["variables"] = named_values(self.variables, names)
        lines["errors"] = (
            f"primal {self.primal_residual:.1e}, dual {self.dual_residual:.1e}, gap {self.gap:.1e}"
        )
        return table(title, lines)


def crossover_steps(result: Result) -> int | None:
    """The pushes and simplex steps that led to it, or None if it is an interior point."""
    return result._crossover_steps
