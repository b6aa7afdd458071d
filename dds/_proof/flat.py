"""The rays of a quadratic objective: those along which it has no curvature."""

import numpy as np
import scipy.sparse as sp

from dds._data.problem import Problem
from dds.sets._linear import Zero


def flattened(problem: Problem) -> Problem:
    """A problem with the same rays and a linear objective: it has the rows Px = 0 as well."""
    if problem.P is None:
        return problem
    rows = problem.P[np.flatnonzero(np.diff(problem.P.indptr))]
    count = rows.shape[0]
    return Problem(
        problem.c,
        sp.vstack([problem.A, rows]),
        [*problem.domain, Zero(count)],
        np.concatenate([problem.b, np.zeros(count)]),
        maximize=problem.maximize,
    )
