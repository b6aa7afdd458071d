"""Rows that cannot hold together, but can without any one of them."""

from typing import Any

from dds._api.solver import solve
from dds._data.intervals import require_linear_rows
from dds._data.problem import Problem
from dds._data.result import Conflict, Result
from dds._data.status import PROVEN, Status
from dds._driver.conflict import narrowed
from dds._driver.settings import Settings, checked_settings
from dds._driver.threads import limited_threads


def minimal_conflict(problem: Problem, **settings: Any) -> list[Conflict]:
    """Linear rows that are infeasible together, and feasible without any one of them.

    The entries are those of `Result.conflict`: a `row`, its `name` and its `multiplier` in a proof.
    The list is empty if the problem is feasible. If the rows cannot be narrowed down, as at the
    time limit, a warning says so and they are those of `Result.conflict`.

    :param settings: those of `solve`; `time_limit` is for the whole call
    :raises RuntimeError: if the solve does not show whether the problem is feasible
    """
    if isinstance(problem, Problem):
        require_linear_rows(problem, "a minimal conflict")
    result = solve(problem, **(settings | {"crossover": False}))
    if result.status not in PROVEN:
        raise RuntimeError(
            f"it is not known whether there is a conflict: the solve ended {result.status} "
            f"({result.reason})"
        )
    return minimal_conflict_of(problem, result, checked_settings(settings))


def minimal_conflict_of(problem: Problem, result: Result, settings: Settings) -> list[Conflict]:
    """`result` is from a solve with these settings, and its time counts."""
    if result.status is not Status.INFEASIBLE:
        return []
    with limited_threads(settings.threads, False):
        return narrowed(problem, result, settings)
