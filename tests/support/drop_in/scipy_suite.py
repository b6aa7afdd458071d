"""SciPy's tests of `linprog` with HiGHS, sent to `dds.linprog`.

python -m tests.support.drop_in.scipy_suite [pytest's options]
"""

import sys

import numpy as np
import pytest
import scipy.optimize

import dds
from tests.support.drop_in.comparison import Comparison, run_suite

EXPLAINED = {
    "::test_deprecation": "SciPy's old methods select ours, which is not deprecated",
    "::test_highs_status_message": "it expects the status codes of HiGHS in the message",
    "::test_callback": "it expects a callback to be refused",
    "::test_empty_constraint_2": "it expects no iterations, but ours prove the ray",
    "SimplexDual::test_crossover": "it expects no crossover, but each of its methods selects ours",
}

# The other classes repeat these tests for integers, or for the options of deprecated methods.
_CLASSES = "TestLinprogHiGHSSimplexDual", "TestLinprogHiGHSIPM"
_LINPROG = scipy.optimize.linprog


def main() -> int:
    comparison = Comparison("HiGHS", EXPLAINED)

    def linprog(*arguments, **keywords):
        if comparison.uses_peer or np.any(keywords.get("integrality")):
            return _LINPROG(*arguments, **keywords)
        comparison.solves += 1
        return dds.linprog(*arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scipy.optimize, "linprog", linprog)
        module = f"{scipy.optimize.__path__[0]}/tests/test_linprog.py"
        selection = ["-k", " or ".join([*_CLASSES, "not (TestLinprog or TestAutoscale or TestRR)"])]
        return run_suite(comparison, [module], selection + sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
