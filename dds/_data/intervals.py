"""Problems whose sets are all intervals."""

import numpy as np

from dds._common.types import Reals
from dds._data.problem import Problem


def is_linear(problem: Problem) -> bool:
    return problem.P is None and _curved_set(problem) is None


def require_linear_rows(problem: Problem, purpose: str) -> None:
    if (name := _curved_set(problem)) is not None:
        raise ValueError(f"{purpose} needs linear constraints, but this problem has a {name} set")


def require_linear(problem: Problem, purpose: str) -> None:
    require_linear_rows(problem, purpose)
    if problem.P is not None:
        raise ValueError(f"{purpose} needs a linear objective, but this problem has a quadratic P")


def row_bounds(problem: Problem) -> tuple[Reals, Reals]:
    """The lower and the upper bound of each row of an interval, in order."""
    pairs = [bounds for part in problem.domain if (bounds := part._bounds()) is not None]
    lower, upper = zip(*pairs, strict=True) if pairs else ([np.zeros(0)], [np.zeros(0)])
    return np.concatenate(lower), np.concatenate(upper)


def minimized_costs(problem: Problem) -> Reals:
    return -problem.c if problem.maximize else problem.c


def _curved_set(problem: Problem) -> str | None:
    curved = (part for part in problem.domain if part.rows and part._bounds() is None)
    return next((type(part).__name__ for part in curved), None)
