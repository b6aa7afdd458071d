"""A problem with the same rays as a given one, but whose iterates reach them sooner."""

import numpy as np

from dds._data.problem import Problem
from dds._proof.flat import flattened


def straightened(problem: Problem) -> Problem | None:
    """None if neither P nor a set makes the rays slow. The new problem is feasible at x = 0."""
    is_linear, problem = problem.P is None, flattened(problem)
    pieces = [part._straightened() for part in problem.domain]
    if is_linear and all(each is None for each in pieces):
        return None
    domain = [
        piece for part, each in zip(problem.domain, pieces, strict=True) for piece in each or [part]
    ]
    b = np.concatenate([part._near_point(np.zeros(part.rows)) for part in domain])
    return Problem(problem.c, problem.A, domain, b, maximize=problem.maximize)
