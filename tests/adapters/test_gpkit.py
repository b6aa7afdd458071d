"""dds as a solver of GPkit, against Clarabel on GPkit's own examples and aircraft models."""

import importlib
import os
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp
from gpkit import Model, NamedVariables, SignomialsEnabled, Variable
from gpkit.exceptions import DualInfeasible, PrimalInfeasible, UnknownInfeasible
from gpkit.programs.gp import GeometricProgram
from gpkit.solutions import RawSolution
from gpkit.solvers import DefaultSolver

import dds
from tests.support.conic import conic_form
from tests.support.sources import ROOT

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
# It imports as gpkit too, so `make test` installs it in a folder of its own.
GPKIT_1_1 = Path(sys.prefix, "gpkit-1.1")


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


def assert_shares_match_the_terms(program, data, raw):
    np.testing.assert_allclose(raw.nu, data.compute_nu(raw.la, raw.x), rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("name", EXAMPLES.split())
def test_examples(name, solved, monkeypatch):
    monkeypatch.delitem(sys.modules, f"gpkit.examples.{name}", raising=False)
    runpy.run_module(f"gpkit.examples.{name}", run_name="__main__")
    assert_shares_match_the_terms(*solved[-1])
    assert_agrees_with_clarabel(*solved[-1])


@pytest.mark.parametrize(
    ("module", "name"),
    [(module, name) for module, names in AIRCRAFT.items() for name in names.split()],
)
def test_aircraft_models(module, name, solved):
    getattr(importlib.import_module(f"gpkitmodels.GP.aircraft.{module}"), name)()
    assert_shares_match_the_terms(*solved[-1])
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


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("form", ["bounds", "curved cost", "curved constraint"])
def test_term_shares_are_accurate(form, scale):
    shares = np.array([0.15, 0.25, 0.6])
    x = np.array([Variable(name) for name in "xyz"], dtype=object)
    mean = np.prod(x**shares)
    model, terms = {
        "bounds": (Model(sum(x), [x[i] >= scale * shares[i] for i in range(3)]), 0),
        "curved cost": (Model(sum(x), [mean >= scale]), 0),
        "curved constraint": (Model(1 / mean, [sum(x) <= scale]), 1),
    }[form]
    program = model.gp()
    solution = program.solve(solver=dds.gpkit.optimize, verbosity=0)
    nu = program.solver_out.nu[program.data.m_idxs[terms]]
    values = np.array([float(solution[each]) for each in x])
    assert np.sort(nu / nu.sum()) == pytest.approx(shares, abs=1e-8)
    assert values / values.sum() == pytest.approx(shares, abs=1e-8)


@pytest.mark.parametrize("settings", [{"presolve": False}, {"method": "classic"}], ids=str)
def test_other_settings_end_with_a_proof(settings):
    x, y = Variable("x"), Variable("y")
    program = Model(x + y, [x * y >= 4]).gp()
    solution = program.solve(solver=dds.gpkit.optimize, verbosity=0, **settings)
    result = program.solver_out.meta["result"]
    assert solution.cost == pytest.approx(4) and result.gap <= result.tol


class Recorder:
    """A solver for GPkit that keeps the results of dds."""

    def __init__(self, **options):
        self.options, self.results = options, []
        self.__name__ = "recorder"

    def __call__(self, *arguments, **options):
        raw = dds.gpkit.optimize(*arguments, **options | self.options)
        self.results.append(raw.meta["result"])
        return raw

    def iterations(self):
        return sum(result.iterations for result in self.results)


def tower(levels=8, signomial=False):
    """Each level carries those above it. Returns the model and its load."""
    load, constraints, above = Variable("load", 10.0), [], 0
    weights = [Variable(f"weight{k}") for k in range(levels)]
    for k, weight in enumerate(weights):
        width, wall = Variable(f"width{k}"), Variable(f"wall{k}")
        carried = load + 0.05 * above if k else load
        constraints += [width**3 * wall >= carried, weight >= width * wall + 0.1 * width**2]
        with SignomialsEnabled() if signomial else nullcontext():
            constraints.append(wall + (0.1 * width if signomial else 0) >= 0.5)
        above = above + weight
    return Model(above, constraints), load


def in_a_new_thread(work):
    """That has no solution to start from."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def assert_warm_pays(warm, cold, share):
    assert warm.iterations() <= share * cold.iterations()
    assert len(warm.results) == len(cold.results) > 2
    for ours, theirs in zip(warm.results, cold.results, strict=True):
        np.testing.assert_allclose(ours.x, theirs.x, atol=1e-6)
        np.testing.assert_allclose(ours.y, theirs.y, atol=1e-6)


def test_a_sweep_starts_warm():
    (model, load), warm, cold = tower(), Recorder(), Recorder(warm_start=False)
    for solver in (warm, cold):
        model.sweep({load: np.linspace(10, 12, 6)}, solver=solver, verbosity=0)
    assert_warm_pays(warm, cold, 0.8)


def test_a_signomial_sequence_starts_warm():
    model, warm, cold = tower(signomial=True)[0], Recorder(), Recorder(warm_start=False)
    for solver in (warm, cold):
        model.localsolve(solver=solver, verbosity=0, reltol=1e-6)
    assert_warm_pays(warm, cold, 0.85)


def test_other_models_and_threads_do_not_disturb_a_sequence():
    programs = [tower(levels)[0].gp() for levels in (8, 3)]

    def iterations(order):
        solver = Recorder()
        for k in order:
            solver(programs[k].data, meq_idxs=programs[k].meq_idxs)
        return [result.iterations for result in solver.results]

    alone = in_a_new_thread(lambda: iterations([0, 0]))
    assert alone[1] < alone[0]
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        futures = [pool.submit(iterations, [0, 1, 0, 1]) for pool in (first, second)]
    assert [future.result()[::2] for future in futures] == [alone, alone]


def test_an_unrelated_model_of_the_same_shape_is_solved_as_if_cold():
    x, y = Variable("x"), Variable("y")
    for model, cost in (
        (Model(x + y, [x * y >= 4]), 4),
        (Model(1e6 / x + 1 / y, [x * y <= 1]), 2e3),
    ):
        assert model.solve(solver=dds.gpkit.optimize, verbosity=0).cost == pytest.approx(cost)


def test_the_keywords_and_the_dictionary_of_gpkit_1_1():
    x, y = Variable("x"), Variable("y")
    program = Model(x + y, [x * y == 4]).gp()
    data = program.data
    raw = dds.gpkit.optimize(
        c=data.c, A=data.A, k=data.k, p_idxs=data.p_idxs, meq_idxs=program.meq_idxs, tol=1e-9
    )
    assert raw["status"] == "optimal" and raw["result"].tol == 1e-9
    assert raw["objective"] == pytest.approx(4) and np.exp(raw["primal"]) == pytest.approx([2, 2])
    assert np.sort(raw["nu"]) == pytest.approx([0, 0.5, 0.5, 0.5], abs=1e-8)


@pytest.mark.skipif(not GPKIT_1_1.exists(), reason=f"gpkit 1.1 is not in {GPKIT_1_1}")
def test_gpkit_1_1_passes_its_own_tests_of_solvers(tmp_path):
    shutil.copytree(GPKIT_1_1 / "gpkit", tmp_path / "gpkit")
    # Without this file the first import looks for solvers, and runs all of GPkit's tests.
    (tmp_path / "gpkit/env").mkdir(exist_ok=True)
    (tmp_path / "gpkit/env/settings").write_text("installed_solvers : cvxopt\n")
    code = """if True:
        import unittest, gpkit, dds.gpkit
        from gpkit.tests import t_model
        assert gpkit.__version__ == "1.1"
        gpkit.settings["default_solver"] = dds.gpkit.optimize
        class GP(t_model.TestGP):
            solver, ndig = staticmethod(dds.gpkit.optimize), 5
        class SP(t_model.TestSP):
            solver, ndig = staticmethod(dds.gpkit.optimize), 5
        unittest.main(buffer=True)
    """
    environment = os.environ | {"PYTHONPATH": str(ROOT), "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
