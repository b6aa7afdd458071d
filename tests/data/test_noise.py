"""Rows of rounding noise: what counts as one, and who leaves it out."""

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds._data.noise import noise_rows, without_noise

INF = np.inf
RESIDUE = 0.3 - 0.1 - 0.2


@pytest.mark.parametrize(
    ("row", "lower", "upper", "is_noise"),
    [
        ([-1e-17, 3e-17], 0, 0, True),
        ([0, 3e-17], -INF, 0, True),
        ([-1e-17, 3e-17], 0, 1, True),
        ([-1e-17, 3e-17], RESIDUE, RESIDUE, True),
        ([RESIDUE, 3e-17], 1e-17, 1e-17, True),
        ([-1e-17, 3e-17], 1e-17, 1e-17, False),
        ([1e-20, 1e-20], -INF, 4e-20, False),
        ([1e-17, 1e-17], 0, 4e-17, False),
        ([1e-17, 1e-17], 1, 1, False),
        ([1e-17, 1e-17], -INF, 1, False),
        ([-1e-13, 3e-13], 0, 0, False),
        ([1e-17, 1], 0, 0, False),
        ([0, 0], 0, 0, False),
    ],
)
def test_what_is_noise(row, lower, upper, is_noise):
    A = sp.csr_array(np.array([[1, 2], row]))
    found = noise_rows(A, np.array([1.0, lower]), np.array([1.0, upper]))
    assert found.tolist() == [1] * is_noise


@pytest.mark.parametrize(
    "A",
    [
        [[1e-17, 2e-17], [-1e-17, 3e-17]],
        [[1, 2e-17], [-1e-17, 3e-17]],
        [[1e20, 2e20], [-1, 3]],
    ],
)
def test_units_of_columns_and_of_other_rows_make_no_noise(A):
    problem = dds.lp([1, 1], A, 0, 0, lower=0)
    assert without_noise(problem) is problem


@pytest.mark.parametrize("scale", [2.0**-20, 2.0**24, 2.0**36])
@pytest.mark.parametrize("side", [0, RESIDUE])
def test_what_cancellation_leaves_is_noise_in_any_units(side, scale):
    A, b = scale * np.array([[1, 2], [RESIDUE, -3 * RESIDUE]]), scale * np.array([1, side])
    assert dds.linprog([-1, -1], A_eq=A, b_eq=b).fun == pytest.approx(-1)


def test_a_small_decimal_row_beside_a_huge_one_is_meant():
    result = dds.linprog([-1, -1], A_eq=[[1e10, 2e10], [-1e-6, 3e-6]], b_eq=[1e10, 0])
    assert result.fun == pytest.approx(-0.8)


def test_solve_is_literal_and_warns():
    A = [[1, 2], [-1e-17, 3e-17]]
    problem = dds.lp([-1, -1], A, [1, 0], [1, 0], lower=0, row_names=["real", "imaginary"])
    for solve in (lambda: dds.solve(problem), dds.Solver(problem).solve):
        with pytest.warns(UserWarning, match="rounding noise.*imaginary") as caught:
            assert solve().objective == pytest.approx(-0.8)
        assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_linprog_leaves_noise_out_but_not_a_row_in_small_units():
    A = [[1, 2], [-1e-17, 3e-17]]
    result = dds.linprog([-1, -1], A_eq=A, b_eq=[1, 0])
    assert result.fun == pytest.approx(-1) and result.eqlin.marginals[1] == 0
    assert dds.linprog([-1, -1], A_eq=A, b_eq=[1, 1e-17]).fun == pytest.approx(-0.6)


@pytest.mark.filterwarnings("error")
def test_cones_show_the_size_of_columns_and_are_never_noise():
    A = [[0, 0], [1, 0], [0, 1], [1e-17, 0], [1e-17, 0], [0, 1e-17]]
    domain = [dds.sets.SecondOrder([3]), dds.sets.Zero(1), dds.sets.SecondOrder([2])]
    result = dds.solve(without_noise(dds.Problem([0, -1], A, domain, [1, 0, 0, 0, 0, 0])))
    assert result.objective == pytest.approx(-np.sqrt(0.5)) and result.y[3] == 0
