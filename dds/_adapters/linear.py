"""What Pyomo, PuLP and linopy share: a model as arrays, its solve, and the answer as prices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._api.solver import solve
from dds._common.types import Reals
from dds._data.builders import lp
from dds._data.intervals import is_linear
from dds._data.noise import without_noise
from dds._data.problem import Problem, layout_of, with_quadratic
from dds._data.quadratic_rows import QuadraticRows, RowError
from dds._data.result import Result
from dds._data.sides import as_meant
from dds._data.square_root import Terms
from dds._data.status import Reason, Status
from dds._data.text import listed


class Names(Sequence[str]):
    """Names made on demand. Making them all can take longer than the solve."""

    def __init__(self, name_of: Callable[[Any], str], parts: Any) -> None:
        self._name_of, self._parts = name_of, parts

    def __len__(self) -> int:
        return len(self._parts)

    def __getitem__(self, index: Any) -> Any:
        return self._name_of(self._parts[index])


@dataclass(slots=True, kw_only=True)
class LinearModel:
    """The arguments of `dds.qp`, and which variables the tool holds to be integer."""

    c: Reals
    P: sp.csr_array | None = None
    A: sp.csr_array
    products: Terms | None = None  # of variables, which add to the rows of A
    row_lower: Reals
    row_upper: Reals
    lower: Reals
    upper: Reals
    constant: float = 0.0
    maximize: bool
    is_integer: NDArray[np.bool_]
    row_names: Sequence[str]
    column_names: Sequence[str]


class Outcome(Enum):
    """A status and a reason in one, as the tools have them."""

    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    TIME_LIMIT = auto()
    ITERATION_LIMIT = auto()
    STOPPED = auto()  # by the callback
    INACCURATE = auto()
    FAILED = auto()


_OUTCOMES: dict[Status | Reason, Outcome] = {
    Status.OPTIMAL: Outcome.OPTIMAL,
    Status.INFEASIBLE: Outcome.INFEASIBLE,
    Status.UNBOUNDED: Outcome.UNBOUNDED,
    Status.INACCURATE: Outcome.INACCURATE,
    Reason.TIME_LIMIT: Outcome.TIME_LIMIT,
    Reason.ITERATION_LIMIT: Outcome.ITERATION_LIMIT,
    Reason.CALLBACK: Outcome.STOPPED,
}


class Point(NamedTuple):
    """A price or a reduced cost is the objective's derivative by the bound, in either sense."""

    x: Reals
    activities: Reals  # Ax, with the products
    prices: Reals
    reduced_costs: Reals


class Answer(NamedTuple):
    outcome: Outcome
    point: Point | None  # the best iterate at a limit; None if infeasible, unbounded or failed
    result: Result

    @property
    def message(self) -> str:
        text = f"{self.result.status} ({self.result.reason})"
        if conflict := self.result.conflict:
            # A quadratic constraint has several rows.
            names = list(dict.fromkeys(entry.name for entry in conflict))
            text += f"; these cannot hold together: {listed(names, len(names))}"
        return text


def refuse(what: str) -> NoReturn:
    raise ValueError(
        f"dds takes only linear and convex quadratic models in continuous variables, but {what}"
    )


def solve_linear(model: LinearModel, settings: Mapping[str, Any], how_to_relax: str) -> Answer:
    """`how_to_relax` is the tool's own way to drop integrality."""
    _refuse_integers(model, how_to_relax)
    _refuse_missing_numbers(model)
    problem, curved = _problem(model)
    result = solve(problem, **{"crossover": is_linear(problem), **settings})
    outcome = _OUTCOMES.get(result.reason) or _OUTCOMES.get(result.status, Outcome.FAILED)
    if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED, Outcome.FAILED):
        return Answer(outcome, None, result)
    # The tools check a value against its bounds without any tolerance.
    x = np.clip(result.x, model.lower, model.upper)
    rates = result.y + 0.0 if model.maximize else 0.0 - result.y
    prices, of_cones, reduced_costs = np.split(rates, [model.A.shape[0], len(rates) - len(x)])
    activities = model.A @ x
    if model.products is not None:
        owners, first, second, values = model.products
        activities += np.bincount(owners, values * x[first] * x[second], len(activities))
    if curved is not None:
        prices[curved.rows] = curved.multipliers(x, of_cones) * (1.0 if model.maximize else -1.0)
    return Answer(outcome, Point(x, activities, prices, reduced_costs), result)


def _problem(model: LinearModel) -> tuple[Problem, QuadraticRows | None]:
    """A quadratic row stays in its place, without sides, and its cone follows all rows."""
    sides, bounds = as_meant(model.row_lower, model.row_upper), as_meant(model.lower, model.upper)
    curved = None
    if model.products is not None:
        try:
            curved = QuadraticRows(model.products, model.A, sides, bounds)
        except RowError as error:
            name = model.row_names[error.row]
            raise ValueError(f"the quadratic constraint {name} {error}") from None
        sides[0][curved.rows], sides[1][curved.rows] = -np.inf, np.inf
    problem = without_noise(_linear_part(model, sides, bounds))
    if curved is not None:
        name_of = partial(layout_of(problem).row_name, rows=len(problem.b))
        problem = curved.added_to(problem, np.arange(model.A.shape[0]), partial(Names, name_of))
    return problem if model.P is None else _with_objective(problem, model.P), curved


def _with_objective(problem: Problem, P: sp.csr_array) -> Problem:
    """Errors about P would speak of a matrix that the modeller has never seen."""
    names, diagonal = problem.column_names or (), P.diagonal()
    for column in P.indices[~np.isfinite(P.data)].tolist():
        raise ValueError(f"{names[column]} has a NaN or infinite quadratic cost")
    try:
        return with_quadratic(problem, P)
    except ValueError:
        shape = "maximized and not concave" if problem.maximize else "not convex"
        wrong = np.flatnonzero(diagonal > 0 if problem.maximize else diagonal < 0)
        where = f" in {names[wrong[0]]}" if len(wrong) else ""
    refuse(f"the objective is {shape}{where}")


def _linear_part(
    model: LinearModel, sides: tuple[Reals, Reals], bounds: tuple[Reals, Reals]
) -> Problem:
    return lp(
        model.c,
        model.A,
        *sides,
        *bounds,
        constant=model.constant,
        maximize=model.maximize,
        row_names=model.row_names,
        column_names=model.column_names,
    )


def _refuse_integers(model: LinearModel, how_to_relax: str) -> None:
    # Fixing the integers of a solved model is the usual way to get its prices.
    is_fixed = (model.lower == model.upper) & (model.lower == np.round(model.lower))
    columns = np.flatnonzero(model.is_integer & ~is_fixed).tolist()
    if columns:
        names = listed((model.column_names[column] for column in columns), len(columns))
        refuse(f"these are integer: {names}. To solve the relaxation, {how_to_relax}")


def _refuse_missing_numbers(model: LinearModel) -> None:
    """`lp` would refuse them too, but by a position that means nothing to the modeller."""
    entries = np.flatnonzero(~np.isfinite(model.A.data))
    faulty = model.A.indptr.searchsorted(entries, "right") - 1
    if model.products is not None:
        faulty = np.append(faulty, model.products.owners[~np.isfinite(model.products.values)])
    rows, columns = model.row_names, model.column_names
    for places, names, fault in (
        (faulty, rows, "a NaN or infinite coefficient"),
        (np.flatnonzero(~np.isfinite(model.c)), columns, "a NaN or infinite cost"),
        (np.flatnonzero(np.isnan([model.row_lower, model.row_upper]).any(0)), rows, "a NaN side"),
        (np.flatnonzero(np.isnan([model.lower, model.upper]).any(0)), columns, "a NaN bound"),
    ):
        if len(places):
            raise ValueError(f"{names[places[0]]} has {fault}")
