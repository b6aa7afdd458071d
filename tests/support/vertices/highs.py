"""HiGHS as a witness on LPs of any layout: the optimum, its ranging, and minimal conflicts."""

import highspy
import numpy as np
import scipy.sparse as sp

from dds._data.intervals import row_bounds


def _solved(c, A, row_lower, row_upper, lower, upper, maximize=False, **options):
    highs, lp, A = highspy.Highs(), highspy.HighsLp(), sp.csc_array(A)
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = c, lower, upper
    lp.row_lower_, lp.row_upper_ = row_lower, row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    if maximize:
        lp.sense_ = highspy.ObjSense.kMaximize
    highs.passModel(lp)
    highs.run()
    return highs


def _status(highs):
    return highs.modelStatusToString(highs.getModelStatus()).lower()


def _on_free_variables(c, A, lower, upper, **options):
    free = np.full(len(c), np.inf)
    return _solved(c, A, lower, upper, -free, free, **options)


def optimum(problem):
    lower, upper = row_bounds(problem)
    sides = lower - problem.b, upper - problem.b
    # At its default tolerance HiGHS may stop at a neighbour of the optimum.
    options = {"maximize": problem.maximize, "dual_feasibility_tolerance": 1e-10}
    highs = _on_free_variables(problem.c, problem.A, *sides, **options)
    assert _status(highs) == "optimal"
    return highs.getInfo().objective_function_value + problem.constant


def ranging(problem):
    """Of a problem from `dds.lp`, in the order of `dds.ranging`."""
    (lower, upper), m = row_bounds(problem), problem.domain[0].rows
    sides = lower[:m], upper[:m], lower[m:], upper[m:]
    highs = _solved(problem.c, problem.A[:m], *sides, maximize=problem.maximize, solver="simplex")
    found = highs.getRanging()[1]
    costs = [each.value_[: len(problem.c)] for each in (found.col_cost_dn, found.col_cost_up)]
    down = found.row_bound_dn.value_ + found.col_bound_dn.value_
    return [
        np.array(each)
        for each in (*costs, down, found.row_bound_up.value_ + found.col_bound_up.value_)
    ]


def status_of_rows(problem, rows, **options):
    """Of these rows alone, without an objective."""
    A, (lower, upper) = problem.A[rows], row_bounds(problem)
    A = A[:, np.union1d(A.indices, [0])]
    sides = (side[rows] - problem.b[rows] for side in (lower, upper))
    return _status(_on_free_variables(np.zeros(A.shape[1]), A, *sides, **options))


def faults_of_conflict(problem, rows, **options):
    """Why these rows are no minimal conflict; empty if they are one."""
    rows = np.array(rows)
    faults = []
    if (status := status_of_rows(problem, rows, **options)) != "infeasible":
        faults.append(f"all rows: {status}")
    for row in rows:
        if (status := status_of_rows(problem, rows[rows != row], **options)) != "optimal":
            faults.append(f"without row {row}: {status}")
    return faults
