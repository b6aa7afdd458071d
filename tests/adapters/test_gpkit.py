"""dds as a solver of GPkit, against Clarabel on GPkit's own examples and aircraft models."""

import importlib
import runpy
import sys

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp
from gpkit import Model, NamedVariables, Variable
from gpkit.exceptions import DualInfeasible, PrimalInfeasible, UnknownInfeasible
from gpkit.programs.gp import GeometricProgram
from gpkit.solutions import RawSolution
from gpkit.solvers import DefaultSolver

import dds
from tests.support.conic import conic_form

EXAMPLES = """
    beam bemt_hover boundschecking breakdowns debug evaluated_fixed_variables
    evaluated_free_variables external_sp freeing_fixed_variables gettingstarted gp_textbook
    growth_allowance issue_1513 issue_1522 loose_constraintsets pipeline relaxation simple_box
    simple_sp simpleflight sin_approx_example sp_to_gp_sweep tight_constraintsets uav unbounded
    vectorize water_tank x_greaterthan_1
"""
AIRCRAFT = {
    "fuselage.test_fuselage": "test_ellp",
    "motor.motor_test": "actuator_propulsor_test ME_propulsor_test propulsor_test motor_test",
    "prop.prop_test": "simpleprop_test ME_eta_test",
    "tail.tail_tests": "test_htail test_vtail test_emp test_tailboom_mod",
    "wing.wing_test": "wing_test box_spar",
}
SOLVE = GeometricProgram.solve


@pytest.fixture
def solved(monkeypatch, tmp_path):
    """Makes dds the default solver, and collects each program with its raw solution."""
    programs = []

    def recording(program, *arguments, **options):
        answer = SOLVE(program, *arguments, **options)
        program.data.check_solution(program.solver_out, tol=1e-5)
        assert program.solver_out.status == "optimal"
        programs[:] = [*programs[-1:], (program, program.data, program.solver_out)]
        return answer

    monkeypatch.setattr(GeometricProgram, "solve", recording)
    monkeypatch.chdir(tmp_path)
    with DefaultSolver(dds.gpkit.optimize):
        yield programs
    NamedVariables.reset_modelnumbers()


def by_clarabel(data, **_):
    """A solver for GPkit that shares nothing with the adapter."""
    sizes = np.array(data.k)
    conic = conic_form(dds.gp(sizes, data.A.tocsr(), np.log(data.c)))
    G, h = conic.stacked(("nonnegative", "exponential"))
    linear, alone = conic.size("nonnegative"), np.repeat(sizes == 1, sizes)
    cones = [clarabel.NonnegativeConeT(linear)] + [clarabel.ExponentialConeT()] * sum(~alone)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    quadratic = sp.csc_matrix((G.shape[1], G.shape[1]))
    solution = clarabel.DefaultSolver(quadratic, conic.c, G, h, cones, settings).solve()
    assert str(solution.status).endswith("Solved")
    nu, z = np.empty(len(alone)), np.array(solution.z)
    nu[alone], nu[~alone] = z[: sum(alone)], -z[linear::3]
    x, cost = np.array(solution.x[: data.A.shape[1]]), np.exp(solution.obj_val)
    return RawSolution(x, nu, data.compute_la(nu), cost, "optimal", {"solver": "clarabel"})


def assert_agrees_with_clarabel(program, data, raw):
    assert program.data is data
    ours = program.generate_result(raw)
    theirs = SOLVE(program, by_clarabel, verbosity=0)
    assert raw.cost == pytest.approx(program.solver_out.cost, rel=1e-5)
    for key, sensitivity in theirs.sens.variables.items():
        if key not in program.varcols:
            np.testing.assert_allclose(ours.sens.variables[key], sensitivity, atol=2e-3, rtol=2e-3)


@pytest.mark.parametrize("name", EXAMPLES.split())
def test_examples(name, solved, monkeypatch):
    monkeypatch.delitem(sys.modules, f"gpkit.examples.{name}", raising=False)
    runpy.run_module(f"gpkit.examples.{name}", run_name="__main__")
    assert_agrees_with_clarabel(*solved[-1])


@pytest.mark.parametrize(
    ("module", "name"),
    [(module, name) for module, names in AIRCRAFT.items() for name in names.split()],
)
def test_aircraft_models(module, name, solved):
    getattr(importlib.import_module(f"gpkitmodels.GP.aircraft.{module}"), name)()
    assert_agrees_with_clarabel(*solved[-1])


@pytest.mark.parametrize("power", [2.0, -2.0])
def test_a_monomial_equality_is_one_row_with_a_multiplier_of_either_sign(power):
    x, y, a = Variable("x"), Variable("y"), Variable("a", 3.0)
    program = Model(x**power * (y + 1 / y), [x == a * y**0, y <= 10]).gp()
    solution = program.solve(solver=dds.gpkit.optimize, verbosity=0)
    assert solution.cost == pytest.approx(2 * 3.0**power)
    assert solution.sens[a] == pytest.approx(power)
    assert len(program.solver_out.meta["result"].y) == len(program.data.c) - 1
    assert (program.solver_out.nu > 0).all()


def test_failures_raise_the_errors_of_gpkit():
    x, y = Variable("x"), Variable("y")
    options = {"solver": dds.gpkit.optimize, "verbosity": 0}
    with pytest.raises(PrimalInfeasible):
        Model(x * y, [x >= 1, y >= 2, x + y <= 2]).solve(**options)
    with pytest.raises(DualInfeasible):
        Model(x / y**2, [x >= y, y >= 1]).solve(**options)
    with pytest.raises(UnknownInfeasible):
        Model(x + y, [x * y >= 1 + x]).solve(max_iter=1, **options)


def test_options_of_other_solvers_are_ignored():
    x = Variable("x")
    solution = Model(x + 4 / x).solve(solver=dds.gpkit.optimize, verbosity=0, kktsolver="ldl")
    assert solution.cost == pytest.approx(4)
