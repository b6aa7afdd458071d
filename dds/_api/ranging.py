"""The ranges of costs and bounds over which a basis stays optimal."""

import math
from typing import NamedTuple

import numpy as np

from dds._common.types import Reals
from dds._core.simplex.driver import leeways
from dds._data.intervals import minimized_costs, require_linear, row_bounds
from dds._data.problem import Problem
from dds._data.result import Result
from dds._driver.threads import limited_threads
from dds._proof.verify import verify


class Ranges(NamedTuple):
    """The least and the greatest value that one number may take, while all others stay as they are.

    :ivar cost_lower: for the cost of each variable
    :ivar cost_upper: likewise
    :ivar bound_lower: for the bound that holds each row; if none does, for its nearer one
    :ivar bound_upper: likewise
    """

    cost_lower: Reals
    cost_upper: Reals
    bound_lower: Reals
    bound_upper: Reals


def ranging(problem: Problem, result: Result) -> Ranges:
    """How far each cost and each bound of an LP may move while the basis of `result` stays optimal.

    Within the range of a cost, `x` does not change. Within that of a bound, `y` does not, so the
    objective changes at the rate that `y` gives. The two bounds of an equation move together.

    :param result: from `solve(problem, crossover=True)`
    :returns: `cost_lower` and `cost_upper` by variable, and `bound_lower` and `bound_upper` by row.
        They are values, not changes, and may be infinite
    """
    report = verify(problem, result)
    require_linear(problem, "ranging")
    if (basis := getattr(result, "basis", None)) is None:
        raise ValueError("ranging needs a basis: an optimal result of solve(crossover=True)")
    if not report.ok or result.status != "optimal":
        flaw = report.failures[0] if report.failures else f"it is {result.status}"
        raise ValueError(f"the result is no optimal vertex of this problem: {flaw}")
    basis, (lower, upper) = np.asarray(basis), row_bounds(problem)
    data = problem.A, problem.b, lower, upper, minimized_costs(problem)
    with limited_threads(1, False):
        found = leeways(*data, basis, lambda cost: None)
    if found is None:
        raise ValueError("the rows that the basis holds are too nearly dependent for ranging")
    costs, bounds = found
    down, up = costs[::-1] if problem.maximize else costs

    held_at = np.where(basis < 0, lower, upper)
    is_held = np.abs(basis) == 1
    least, most = _idle_ranges(problem.A @ result.x + problem.b, lower, upper)
    least[is_held] = held_at[is_held] - bounds[0, is_held]
    most[is_held] = held_at[is_held] + bounds[1, is_held]
    return Ranges(problem.c - down, problem.c + up, least, most)


def _idle_ranges(values: Reals, lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
    """The nearer bound of a row that is not held may come up to its value, and recede for ever."""
    values = np.clip(values, lower, upper)
    below, above, is_equation = values - lower, upper - values, lower == upper
    is_upper = above < below
    is_lower = ~is_upper & np.isfinite(lower)
    return (
        np.where(is_upper | is_equation, values, -math.inf),
        np.where(is_lower, values, math.inf),
    )
