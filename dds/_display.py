"""Problems and results as text."""

from dds._problem import Problem
from dds._result import Result


def describe_problem(problem: Problem) -> str:
    rows, columns = problem.A.shape
    return f"<Problem: {columns} variables, {rows} rows, {problem.A.nnz} nonzeros>"


def describe_result(result: Result) -> str:
    return f"<Result: {result.status} ({result.reason}), objective {result.objective:.9g}>"
