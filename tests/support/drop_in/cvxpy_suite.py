"""CVXPY's own tests, with every continuous solve sent to dds.

python -m tests.support.drop_in.cvxpy_suite [pytest's options]
"""

import inspect
import sys
from pathlib import Path

import cvxpy as cp
import pytest
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

import dds.cvxpy
from tests.support.drop_in.comparison import Comparison, run_suite

EXPLAINED = {
    "::test_multiply_solver_failure_during_bisection": "it expects the solver to fail",
}

_SOLVE = cp.Problem._solve
# Every other keyword is an option of the solver that the test asked for.
_OWN_KEYWORDS = {*inspect.signature(_SOLVE).parameters, "use_quad_obj", "solver_verbose"}
_BISECTION_KEYWORDS = {"low", "high", "eps", "max_iters", "max_iters_interval_search"}


def main() -> int:
    comparison = Comparison("Clarabel", EXPLAINED)

    def chosen():
        return CLARABEL() if comparison.uses_peer else dds.cvxpy.DDS()

    def solve(problem, solver=None, *arguments, **keywords):
        if problem.is_mixed_integer() or keywords.get("nlp") or keywords.get("requires_grad"):
            return _SOLVE(problem, solver, *arguments, **keywords)
        bisects = keywords.get("qcp") and not problem.is_dcp()
        known = _OWN_KEYWORDS | _BISECTION_KEYWORDS if bisects else _OWN_KEYWORDS
        keywords = {name: value for name, value in keywords.items() if name in known}
        comparison.solves += 1
        return _SOLVE(problem, chosen().name(), *arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cp.Problem, "_solve", solve)
        # This module also calls a solver without a problem, and compares the two points.
        patch.setattr("cvxpy.tests.test_linear_cone.CLARABEL", chosen)
        modules = sorted((Path(cp.__file__).parent / "tests").glob("test_*.py"))
        return run_suite(comparison, map(str, modules), sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
