"""dds as a solver of CVXPY."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.tests import solver_test_helpers as helpers

import dds
from dds._presolve.conic import rewrite_cones
from dds._presolve.lowering import lower
from dds._presolve.reduction import Reduction
from dds.cvxpy import DDS

# CVXPY leaves these out for Clarabel too. The last two ask that bounds do not come as rows.
LEFT_OUT = ("test_lp_7", "test_pcp_2", "test_lp_bound_attr", "test_qp_bound_attr")
STANDARD_TESTS = [
    pytest.param(getattr(group, name), id=name)
    for group_name, group in vars(helpers).items()
    if group_name.startswith("StandardTest")
    for name in vars(group)
    if name.startswith("test_") and not name.startswith("test_mi_") and name not in LEFT_OUT
]


@pytest.mark.parametrize("standard_test", STANDARD_TESTS)
def test_standard_problems(standard_test):
    standard_test(solver=DDS())


@pytest.mark.parametrize("make", [helpers.lp_bound_attr, helpers.qp_bound_attr])
def test_standard_problems_with_bounds(make):
    helper = make()
    helper.solve(DDS())
    helper.verify_objective(4)
    helper.verify_primal_values(4)
    helper.verify_dual_values(4)


@pytest.fixture
def problems_seen(monkeypatch):
    """The problem of every `dds.Solver` that is made."""
    seen, solver = [], dds.Solver

    def recording(problem, **settings):
        seen.append(problem)
        return solver(problem, **settings)

    monkeypatch.setattr(dds, "Solver", recording)
    return seen


def box_design(wall_area=100.0):
    h, w, d = (cp.Variable(pos=True) for _ in range(3))
    limits = [2 * h * w + 2 * h * d <= wall_area, w * d + h <= 40, h / w >= 0.5, d / w <= 2]
    return cp.Problem(cp.Minimize(1 / (h * w * d) + 1e-4 * h), limits)


def assert_agrees_with_clarabel(problem, **options):
    """The answer that `problem` holds is compared with that for a copy."""
    copy = cp.Problem(problem.objective, problem.constraints)
    value, duals = problem.value, [np.copy(limit.dual_value) for limit in problem.constraints]
    assert problem.status == cp.OPTIMAL
    assert value == pytest.approx(copy.solve(solver=cp.CLARABEL, **options), rel=1e-6, abs=1e-7)
    for ours, limit in zip(duals, copy.constraints, strict=True):
        np.testing.assert_allclose(ours, limit.dual_value, rtol=1e-3, atol=1e-3)


def test_a_geometric_program_reaches_the_posynomial_block(problems_seen):
    problem = box_design()
    problem.solve(solver=DDS(), gp=True)
    model = rewrite_cones(lower(problems_seen[0]).reduced).reduced
    (posynomials,) = model.sets
    assert isinstance(posynomials, dds.sets.LogSumExp)
    assert posynomials.sizes.tolist() == [2, 2, 2]
    assert len(model.c) == 4  # three variables and the cost
    assert_agrees_with_clarabel(problem, gp=True)


def atom_models():
    rng = np.random.default_rng(0)
    A, b, x = rng.normal(size=(8, 4)), rng.normal(size=8), cp.Variable(4)
    X = cp.Variable((3, 3), symmetric=True)
    return {
        "log_sum_exp": (cp.log_sum_exp(A @ x + b), [cp.log_sum_exp(x) <= 2, x >= -3]),
        "logistic": (cp.sum(cp.logistic(A @ x + b)), [cp.norm1(x) <= 1]),
        "entropy": (-cp.sum(cp.entr(x)), [cp.sum(x) == 1, x[0] >= 0.4]),
        "log": (-cp.sum(cp.log(1 + np.abs(b) - A @ x)), [cp.norm(x) <= 1]),
        "kl_div": (cp.sum(cp.kl_div(x, np.abs(b[:4]))), [cp.sum(x) == 1]),
        "power": (cp.sum(cp.power(cp.abs(A @ x - b), 2.7, approx=False)), [cp.sum(x) == 1]),
        "geo_mean": (-cp.geo_mean(x, [1, 2, 3, 9], approx=False), [A @ x <= 1, cp.sum(x) <= 2]),
        "squares": (cp.sum_squares(A @ x - b) + 3, [x >= 0]),
        "log_det": (-cp.log_det(X) + X[0, 2], [cp.diag(X) == [1, 2, 3]]),
    }


@pytest.mark.parametrize("name", atom_models())
def test_atoms(name):
    objective, constraints = atom_models()[name]
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver=DDS())
    assert_agrees_with_clarabel(problem)


@pytest.mark.parametrize("axis", [0, 1])
def test_power_cones_of_n_dimensions_arrive_whole_and_have_duals(problems_seen, axis):
    """With a budget of 1 in each cone, W is alpha over the prices."""
    alpha = np.array([[0.2, 0.7], [0.3, 0.2], [0.5, 0.1]])
    prices = np.array([[1.0, 4.0], [2.0, 5.0], [3.0, 6.0]])
    best = np.prod((alpha / prices) ** alpha, axis=0)
    W, z, turned = cp.Variable((3, 2)), cp.Variable(2), (lambda a: a.T if axis else a)
    cone = cp.PowConeND(turned(W), z, turned(alpha), axis=axis)
    budgets = cp.sum(cp.multiply(prices, W), axis=0) <= 1
    cp.Problem(cp.Maximize(cp.sum(z)), [cone, budgets]).solve(solver="DDS")
    assert [part.dim for part in problems_seen[0].domain[1:]] == [4, 4]
    np.testing.assert_allclose(z.value, best, rtol=1e-6)
    np.testing.assert_allclose(cone.dual_value[0], turned(prices * best), rtol=1e-4)
    np.testing.assert_allclose(cone.dual_value[1], -1, rtol=1e-6)


def test_power_cones_of_different_sizes_which_cvxpy_cannot_hand_over(problems_seen):
    x, y, t = cp.Variable(3), cp.Variable(5), cp.Variable()
    short, long = cp.geo_mean(x, approx=False), cp.geo_mean(y, approx=False)
    budgets, cone = [cp.sum(x) <= 3, cp.sum(y) <= 10], cp.PowConeND(y, t, np.full(5, 0.2))
    for objective, limits, value in [(short + long, [], 3), (short + t, [cone], 3), (t, [cone], 2)]:
        problem = cp.Problem(cp.Maximize(objective), budgets + limits)
        assert problem.solve(solver="DDS") == pytest.approx(value)
    names = [type(problem.domain[-1]).__name__ for problem in problems_seen]
    assert names == ["PowerCone", "PowerCone", "GeneralizedPowerCone"]


@pytest.mark.parametrize("warm_start", [True, False])
def test_new_parameters_update_the_same_solver(problems_seen, warm_start):
    x, price, use, stock = cp.Variable(2), cp.Parameter(2), cp.Parameter(2), cp.Parameter()
    radius = cp.Parameter()
    limits = [use @ x <= stock, x >= 0, cp.norm(x) <= radius]
    problem = cp.Problem(cp.Maximize(price @ x + stock), limits)
    for values in [([1, 2], [1, 1], 1, 5), ([3, 2], [1, 0], 1, 5), ([3, 2], [2, 1], 4, 2)]:
        price.value, use.value, stock.value, radius.value = values
        problem.solve(solver=DDS(), warm_start=warm_start)
        assert_agrees_with_clarabel(problem)
    stock.value = -1
    problem.solve(solver=DDS(), warm_start=warm_start)
    assert problem.status == cp.INFEASIBLE
    assert len(problems_seen) == 1
    problem.solve(solver=DDS(), tol=1e-6)
    assert len(problems_seen) == 2


def test_new_coefficients_of_a_geometric_program(problems_seen):
    wall_area = cp.Parameter(pos=True)
    problem = box_design(wall_area)
    for wall_area.value in (100.0, 101.0, 30.0):
        problem.solve(solver=DDS(), gp=True)
        assert_agrees_with_clarabel(problem, gp=True)
    assert len(problems_seen) == 1


def test_infinite_right_sides():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [x <= [1, np.inf], x[1] <= 2])
    assert problem.solve(solver=DDS()) == pytest.approx(3)
    assert cp.Problem(cp.Minimize(x[0]), [x >= [0, np.inf]]).solve(solver=DDS()) == np.inf


def test_unbounded_with_and_without_constraints():
    x = cp.Variable(2)
    for limits in ([], [cp.exp(x[0]) <= x[1]]):
        problem = cp.Problem(cp.Minimize(x[0]), limits)
        assert problem.solve(solver=DDS()) == -np.inf
        assert problem.solver_stats.extra_stats.ray[0] < 0


def test_settings_and_statistics():
    problem = box_design()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=DDS(), gp=True, max_iter=1, use_quad_obj=False)
    assert problem.status == cp.USER_LIMIT
    assert (problem.solver_stats.solver_name, problem.solver_stats.num_iters) == ("DDS", 1)
    assert problem.solver_stats.solve_time > 0
    with pytest.raises((TypeError, ValueError), match="max_iters"):
        problem.solve(solver=DDS(), gp=True, max_iters=5)


def test_integer_variables_are_refused():
    x = cp.Variable(integer=True)
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        cp.Problem(cp.Minimize(x), [x >= 0.5]).solve(solver=DDS())


@pytest.mark.parametrize("extra", ["cvxpy", "gpkit"])
def test_adapters_load_on_first_use_and_name_their_extra(extra):
    code = f"import sys, dds; assert '{extra}' not in sys.modules; sys.modules['{extra}'] = None"
    run = subprocess.run(
        [sys.executable, "-c", f"{code}; dds.{extra}"], capture_output=True, text=True
    )
    assert f"dds-solver[{extra}]" in run.stderr.splitlines()[-1]


def test_a_quadratic_objective_gives_variables_far_better_than_the_root_of_tol():
    errors = []
    for seed in range(11):
        rng = np.random.default_rng(seed)
        A, b, x = rng.normal(size=(30, 10)), rng.normal(size=30), cp.Variable(10)
        cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) + cp.sum(x))).solve(solver=DDS())
        errors.append(np.abs(x.value - np.linalg.solve(A.T @ A, A.T @ b - 0.5)).max())
    assert np.median(errors) < 1e-7


def test_the_name_is_registered_but_not_preferred():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x >= 1])
    assert "DDS" in cp.installed_solvers()
    assert problem.solve(solver="dds") == pytest.approx(1)
    assert problem.solver_stats.solver_name == "DDS"
    problem.solve()
    assert problem.solver_stats.solver_name != "DDS"


@pytest.mark.parametrize("solver", ["DDS", DDS()])
def test_a_perspective_finds_the_solver_by_its_name(solver):
    x, s = cp.Variable(bounds=[1, 10]), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.square(x), s)), [s == 0.5])
    assert problem.solve(solver=solver) == pytest.approx(2)


def test_bounds_and_sparse_constants():
    x = cp.Variable((2, 2), bounds=[1, 3])
    weighted = cp.multiply(sp.csc_array([[2.0, 0.0], [0.0, -4.0]]), x)
    assert cp.Problem(cp.Minimize(cp.norm_inf(weighted))).solve(solver="DDS") == pytest.approx(4)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("scale", [1, 1e9])
@pytest.mark.parametrize("seed", range(6))
def test_the_imaginary_part_of_a_real_equation_is_not_enforced(seed, scale):
    rng = np.random.default_rng(seed)
    U, V = (np.linalg.qr(rng.normal(size=(3, 3, 2)) @ [1, 1j])[0] for _ in range(2))
    M, C = scale * (U * [1, 2, 4]) @ U.conj().T, (V * [1, 2, 3]) @ V.conj().T
    X = cp.Variable((3, 3), hermitian=True)
    objective, side = cp.Minimize(cp.real(cp.trace(C @ X))), np.trace(M @ C) if seed % 2 else scale
    problem = cp.Problem(objective, [X >> 0, cp.trace(M @ X) == side])
    least = np.linalg.eigvals(np.linalg.solve(M, C)).real.min()
    assert problem.solve(solver="DDS") == pytest.approx(least * side.real, rel=1e-6)


def test_bounds_make_no_noise_of_a_model_in_small_units():
    x = cp.Variable(2, nonneg=True)
    rows = [1e-19 * np.array([[1, 2], [-1, 3]]) @ x == [1e-19, 0], x <= 5]
    assert cp.Problem(cp.Maximize(cp.sum(x)), rows).solve(solver="DDS") == pytest.approx(0.8)


@pytest.mark.parametrize("seed", [1, 5, 7])
def test_a_near_miss_is_tried_before_the_iterations_run_out(seed):
    rng, X = np.random.default_rng(seed), cp.Variable((12, 12), PSD=True)
    V, mu = np.linalg.qr(rng.normal(size=(12, 12)))[0].round(9), rng.uniform(0.1, 1, 12)
    problem = cp.Problem(cp.Minimize(cp.lambda_max(X)), [X @ V - V * mu == 0])
    assert problem.solve(solver="DDS") == pytest.approx(mu.max(), abs=1e-6)
    assert problem.status == cp.OPTIMAL


def test_rounded_eigenvectors():
    V = np.linalg.qr(np.arange(1.0, 7.0).reshape(2, 3).T)[0].round(8)
    X = cp.Variable((3, 3), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(X)), [X @ V - V * [0.3, 0.2] == 0])
    assert problem.solve(solver="DDS") == pytest.approx(0.5, abs=1e-7)
    assert problem.status == cp.OPTIMAL


def test_bisection_gets_interior_points():
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(cp.ceil(x)), [x >= 0.5, x <= 3.5])
    assert problem.solve(solver="DDS", qcp=True) == 4


EDGES = {
    "entr": lambda x: -cp.sum(cp.entr(x)),
    "entr of differences": lambda x: -cp.sum(cp.entr(x - x[0])),
    "kl_div with zeros": lambda x: cp.sum(cp.kl_div(x, [0, 0, 1, 2, 3])),
    "power": lambda x: cp.sum(cp.power(x, 1.5)) + 9 * x[1],
    "exact power": lambda x: cp.sum(cp.power(x, 1.5, approx=False)) + 9 * x[1],
}


@pytest.mark.parametrize("name", EDGES)
def test_the_objective_has_a_value_at_the_edge_of_its_domain(name):
    for seed in range(6):
        rng, x = np.random.default_rng(seed), cp.Variable(5)
        point = np.array([0, 0, *rng.random(3)])
        A = np.array([[1, 1, 0, 0, 0], [0, 0, 1, 1, 1]])
        A = rng.normal(size=(2, 2)) @ A
        problem = cp.Problem(cp.Minimize(EDGES[name](x)), [A @ x == A @ point])
        problem.solve(solver="DDS")
        assert problem.status == cp.OPTIMAL
        assert problem.value == pytest.approx(problem.solution.opt_val, abs=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(3))
def test_an_inaccurate_point_is_inside_the_domains_too(seed):
    """A mean with a factor that must be zero has no multipliers."""
    rng, x = np.random.default_rng(seed), cp.Variable(6)
    A = rng.normal(size=(2, 2)) @ [[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1]]
    objective = cp.Maximize(cp.geo_mean(x[1:]) + cp.sum(cp.entr(x)))
    value = cp.Problem(objective, [A @ x == A[:, 2]]).solve(solver="DDS")
    assert value == pytest.approx(np.log(4), abs=0.02)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("size", [1e10, 1e30, 1e200])
def test_huge_references_and_tiny_bounds(size, presolve):
    x, p, weights = cp.Variable(), cp.Variable(3), size * np.arange(1.0, 4.0)
    for objective, constraints, least in (
        (cp.rel_entr(x, size), [x >= 0.5, x <= 1], -np.log(size)),
        (cp.rel_entr(x, size), [x >= 0.5], -size / np.e),
        (cp.sum(cp.rel_entr(p, weights)), [cp.sum(p) == 1], -np.log(6 * size)),
        (-x, [cp.exp(x) <= 1 / size], np.log(size)),
    ):
        problem = cp.Problem(cp.Minimize(objective), constraints)
        assert problem.solve(solver="DDS", presolve=presolve) == pytest.approx(least, rel=1e-7)
        assert problem.status == cp.OPTIMAL


def test_parameters_that_open_a_bound_or_make_a_row_noise():
    most, weight = cp.Parameter(), cp.Parameter()
    x = cp.Variable(2, nonneg=True)
    rows = [x[0] + 2 * x[1] == 1, weight * (3 * x[1] - x[0]) == 0, x[0] <= most]
    problem = cp.Problem(cp.Maximize(cp.sum(x)), rows)
    for most.value, weight.value, best in (2, 1, 0.8), (0.5, 1e-17, 0.75), (np.inf, 1, 0.8):
        assert problem.solve(solver="DDS") == pytest.approx(best)


@pytest.mark.parametrize("reference", [1e-12, 1e-30, 1e-200])
def test_tiny_reference_probabilities(reference):
    x = cp.Variable(bounds=[0.5, 1])
    value = cp.Problem(cp.Minimize(cp.rel_entr(x, reference))).solve(solver="DDS")
    assert value == pytest.approx(0.5 * np.log(0.5 / reference), rel=1e-7)


def test_an_equality_of_hermitian_matrices_has_a_hermitian_dual():
    X, C = cp.Variable((2, 2), hermitian=True), np.array([[2, 1 + 1j], [1 - 1j, 3]])
    equal = np.eye(2) == X
    cp.Problem(cp.Maximize(cp.real(cp.trace(C @ X))), [equal]).solve(solver="DDS")
    np.testing.assert_allclose(equal.dual_value, C, atol=1e-7)


def test_a_sparse_hermitian_variable_is_taken_apart():
    n = 30
    X, nodes = cp.Variable((n, n), hermitian=True), np.arange(n - 1)
    gain = cp.sum(cp.real((3 + 4j) * X[nodes, nodes + 1]))
    problem = cp.Problem(cp.Maximize(gain), [X >> 0, cp.real(cp.diag(X)) == 1])
    assert problem.solve(solver="DDS") == pytest.approx(5 * (n - 1))
    assert np.linalg.eigvalsh(X.value)[0] > -1e-7
    solved = problem._solver_cache["DDS"].solver.problem
    assert Reduction(solved, True, np.inf).model.sets[0].orders.max() < n
