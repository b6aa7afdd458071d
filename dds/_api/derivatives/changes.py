"""Changes of a problem's data, in the shapes that `Solver.update` takes, filled up with zeros."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._common.arrays import MatrixLike, as_vector
from dds._common.types import Reals
from dds._data.problem import Problem, layout_of
from dds._data.update import check_bound_count, given_matrix, given_offsets


def offset_change(problem: Problem, values: ArrayLike) -> Reals:
    change = given_offsets(problem, values)
    return np.pad(change, (0, len(problem.b) - len(change)))


def matrix_change(problem: Problem, values: MatrixLike) -> sp.csr_array:
    rows, columns = problem.A.shape
    change = given_matrix(problem, values)
    starts = np.pad(change.indptr, (0, rows - change.shape[0]), "edge")
    return sp.csr_array((change.data, change.indices, starts), shape=(rows, columns))


def bound_change(problem: Problem, values: ArrayLike, name: str, rows: int) -> Reals:
    """For the `rows` rows of all intervals."""
    variables = layout_of(problem).bound_rows
    change = as_vector(values, name)
    if np.isscalar(values):
        change = change.repeat(variables or rows)
    check_bound_count(name, len(change), rows, variables)
    return np.pad(change, (rows - len(change), 0))
