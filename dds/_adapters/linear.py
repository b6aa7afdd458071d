"""What Pyomo, PuLP and linopy share: a model as arrays, its solve, and the answer as prices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._api.solver import solve
from dds._common.types import Reals
from dds._data.builders import lp
from dds._data.noise import without_noise
from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.sides import as_meant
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
    """The arguments of `dds.lp`, and which variables the tool holds to be integer."""

    c: Reals
    A: sp.csr_array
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
    activities: Reals  # Ax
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
            names = (entry.name for entry in conflict)
            text += f"; these cannot hold together: {listed(names, len(conflict))}"
        return text


def refuse(what: str) -> NoReturn:
    raise ValueError(f"dds takes only linear models in continuous variables, but {what}")


def solve_linear(model: LinearModel, settings: Mapping[str, Any], how_to_relax: str) -> Answer:
    """`how_to_relax` is the tool's own way to drop integrality."""
    _refuse_integers(model, how_to_relax)
    _refuse_missing_numbers(model)
    result = solve(without_noise(_problem(model)), **settings)
    outcome = _OUTCOMES.get(result.reason) or _OUTCOMES.get(result.status, Outcome.FAILED)
    if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED, Outcome.FAILED):
        return Answer(outcome, None, result)
    # The tools check a value against its bounds without any tolerance.
    x = np.clip(result.x, model.lower, model.upper)
    rates = result.y + 0.0 if model.maximize else 0.0 - result.y
    rows = len(model.row_lower)
    return Answer(outcome, Point(x, model.A @ x, rates[:rows], rates[rows:]), result)


def _problem(model: LinearModel) -> Problem:
    return lp(
        model.c,
        model.A,
        *as_meant(model.row_lower, model.row_upper),
        *as_meant(model.lower, model.upper),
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
    rows, columns = model.row_names, model.column_names
    for places, names, fault in (
        (model.A.indptr.searchsorted(entries, "right") - 1, rows, "a NaN or infinite coefficient"),
        (np.flatnonzero(~np.isfinite(model.c)), columns, "a NaN or infinite cost"),
        (np.flatnonzero(np.isnan([model.row_lower, model.row_upper]).any(0)), rows, "a NaN side"),
        (np.flatnonzero(np.isnan([model.lower, model.upper]).any(0)), columns, "a NaN bound"),
    ):
        if len(places):
            raise ValueError(f"{names[places[0]]} has {fault}")
