"""A tool's quadratic constraints get the checks and the wording of a file's quadratic rows."""

import numpy as np
import pytest
import scipy.sparse as sp

from dds._adapters.linear import LinearModel, solve_linear
from dds._data.square_root import Terms


def solved(squares, side):
    """With x >= 2, and the one row `sum(squares) x**2 <= side`."""
    zeros = np.zeros(len(squares), dtype=int)
    model = LinearModel(
        c=np.ones(1),
        A=sp.csr_array((1, 1)),
        products=Terms(zeros, zeros, zeros, np.array(squares)),
        row_lower=np.array([-np.inf]),
        row_upper=np.array([side]),
        lower=np.array([2.0]),
        upper=np.array([np.inf]),
        maximize=False,
        is_integer=np.array([False]),
        row_names=["ball"],
        column_names=["x"],
    )
    return solve_linear(model, {"time_limit": 10}, "")


def test_a_cone_that_overflows_is_refused():
    with pytest.raises(ValueError, match="constraint ball has numbers that are too large"):
        solved([-1e308] * 3, 0.0)


def test_the_rows_of_a_cone_have_no_side_in_a_conflict():
    shown = repr(solved([1.0], 1.0).result)
    assert "x (lower bound)" in shown and "ball" in shown and "side" not in shown
