"""A problem with the same rays as a given one, but whose iterates reach them sooner."""

import numpy as np

from dds._data.problem import Problem


def straightened(problem: Problem) -> Problem | None:
    """None if no set has slow rays. The new problem is feasible at x = 0."""
    pieces = [part._straightened() for part in problem.domain]
    if all(each is None for each in pieces):
        return None
    domain = [
        piece for part, each in zip(problem.domain, pieces, strict=True) for piece in each or [part]
    ]
    b = np.concatenate([part._near_point(np.zeros(part.rows)) for part in domain])
    return Problem(problem.c, problem.A, domain, b, maximize=problem.maximize)
