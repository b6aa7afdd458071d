"""Changes of a problem's data, in the shapes that `Solver.update` takes, filled up with zeros."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._common.arrays import MatrixLike, as_matrix, as_vector
from dds._common.types import Reals
from dds._data.problem import Problem, layout_of


def offset_change(problem: Problem, values: ArrayLike) -> Reals:
    change, rows, terms = as_vector(values, "b"), len(problem.b), layout_of(problem).terms
    if len(change) != rows and (terms is None or len(change) != terms.sum()):
        raise ValueError(f"b has length {len(change)}, but {rows} is expected")
    return np.pad(change, (0, rows - len(change)))


def matrix_change(problem: Problem, values: MatrixLike) -> sp.csr_array:
    rows, columns = problem.A.shape
    change = as_matrix(values, "A", columns)
    if change.shape[0] not in (rows, rows - layout_of(problem).bound_rows):
        raise ValueError(f"A has {change.shape[0]} rows, but {rows} are expected")
    starts = np.pad(change.indptr, (0, rows - change.shape[0]), "edge")
    return sp.csr_array((change.data, change.indices, starts), shape=(rows, columns))


def quadratic_change(problem: Problem, values: MatrixLike) -> sp.csr_array:
    change = as_matrix(values, "P", len(problem.c))
    if change.shape[0] != len(problem.c):
        raise ValueError(f"P has {change.shape[0]} rows for {len(problem.c)} variables")
    return change


def bound_change(problem: Problem, values: ArrayLike, name: str, rows: int) -> Reals:
    """For the `rows` rows of all intervals."""
    variables = layout_of(problem).bound_rows
    change = as_vector(values, name)
    if np.isscalar(values):
        change = change.repeat(variables or rows)
    if len(change) != rows and not (variables and len(change) == variables):
        expected = f"{rows} (one per interval row)"
        expected += f" or {variables} (one per variable)" if variables else ""
        raise ValueError(f"{name} has length {len(change)}, but {expected} is expected")
    return np.pad(change, (rows - len(change), 0))
