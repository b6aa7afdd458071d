"""dds as a solver of linopy, against linopy's own interface to HiGHS."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dds.linopy import solve

# linopy warns that its next version will read masked variables differently in a sum.
pytestmark = pytest.mark.filterwarnings("ignore:Variable 'output' has absent slots")

HOURS, PLANTS = pd.RangeIndex(4, name="hour"), pd.Index(["coal", "gas", "oil"], name="plant")


def plan(sense="min", scaling=1.0, freeze=False):
    """Some variables and rows are masked, and one row has no side."""
    rng, model = np.random.default_rng(0), linopy.Model()

    def table(low, high):
        return xr.DataArray(rng.uniform(low, high, (4, 3)), [HOURS, PLANTS])

    runs = table(0, 1) < 2
    runs[1, 2] = False
    model.add_variables(0, 1, name="removed")
    output = model.add_variables(0, table(3, 5), name="output", mask=runs, scaling=scaling)
    model.add_variables(1, 1, name="unused")
    model.remove_variables("removed")
    demand, is_served = table(4, 6).isel(plant=0, drop=True), pd.Series([1, 1, 0, 1], HOURS) > 0
    balance = output.sum("plant") == demand
    model.add_constraints(balance, name="demand", mask=is_served, scaling=scaling**2, freeze=freeze)
    fuel = (table(1, 2) * output).sum("hour") <= pd.Series([7, 9, np.inf], PLANTS)
    model.add_constraints(fuel, name="fuel", freeze=freeze)
    model.add_objective((table(1, 9) * output).sum(), sense=sense, scaling=scaling**3)
    return model


def assert_agrees_with_highs(model):
    twin = model.copy()
    assert twin.solve("highs", io_api="direct", output_flag=False) == ("ok", "optimal")
    assert model.objective.value == pytest.approx(twin.objective.value)
    xr.testing.assert_allclose(model.solution, twin.solution, atol=1e-6)
    xr.testing.assert_allclose(model.dual["demand"], twin.dual["demand"], atol=1e-6)
    xr.testing.assert_allclose(model.dual["fuel"], twin.dual["fuel"].fillna(0), atol=1e-6)


@pytest.mark.parametrize(
    "form", [{}, {"sense": "max"}, {"scaling": 4.0}, {"freeze": True}], ids=str
)
def test_a_solve_agrees_with_highs(form):
    model = plan(**form)
    assert solve(model) == (model.status, model.termination_condition) == ("ok", "optimal")
    assert model.solver_name == "dds" and model.solver_model.status == "optimal"
    assert_agrees_with_highs(model)


def test_reduced_costs_are_in_the_units_of_the_model():
    plain, scaled = plan(), plan(scaling=4.0)
    solve(plain)
    solve(scaled)
    costs = plain.solver.reduced_costs["output"]
    assert costs.isnull().sum() == 1 and abs(costs).max() > 1
    xr.testing.assert_allclose(costs, scaled.solver.reduced_costs["output"], atol=1e-6)


def test_re_solves(caplog):
    model = plan()
    solve(model)
    # The row without a side is still there.
    model.constraints["fuel"].update(rhs=xr.DataArray([9, 12, 5], [PLANTS]))
    assert solve(model) == ("ok", "optimal")
    assert_agrees_with_highs(model)
    model.add_constraints(model["output"].at[0, "gas"] >= 50, name="greed")
    assert solve(model) == ("warning", "infeasible")
    assert "greed" in caplog.text and "output[0, " in caplog.text
    assert np.isnan(model.objective.value) and "solution" not in model["output"].data


def test_a_model_without_rows_or_an_objective():
    model = linopy.Model()
    assert solve(model) == ("ok", "optimal")
    x = model.add_variables(1, 2, name="x")
    assert solve(model) == ("ok", "optimal") and 1 <= x.solution <= 2
    model.add_objective(3 * x, sense="max")
    assert solve(model) == ("ok", "optimal") and model.objective.value == pytest.approx(6)


def test_limits_and_logs(capsys, tmp_path):
    model = plan()
    assert solve(model, time_limit=0) == ("ok", "time_limit")
    assert solve(model, max_iter=1, log_fn=tmp_path / "log") == ("ok", "iteration_limit")
    assert "iteration_limit" in (tmp_path / "log").read_text() and not capsys.readouterr().out
    assert solve(model, callback=bool, log_to_console=True) == ("aborted", "user_interrupt")
    assert "callback" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, x: m.add_objective((-x * x).sum()), r"is not convex in x\[0\]"),
        (lambda m, x: m.add_sos_constraints(x, 1, "hour"), "x is a special ordered set"),
        (lambda m, x: m.add_variables(1, 2, name="y", semi_continuous=True), "y is semi-cont"),
        (lambda m, x: m.add_variables(name="y", binary=True), "these are integer: y"),
        (
            lambda m, x: m.add_indicator_constraints(m.add_variables(binary=True), 1, x.sum() <= 1),
            "is an indicator constraint",
        ),
    ],
)
def test_what_is_no_convex_quadratic_program_is_refused(change, cause):
    model = linopy.Model()
    change(model, model.add_variables(0, 1, [HOURS], name="x"))
    with pytest.raises(ValueError, match=cause):
        solve(model)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scaling", [1.0, 4.0])
def test_a_quadratic_objective(sign, scaling):
    model, slopes = linopy.Model(), pd.Series([1.0, 2.0, 4.0], PLANTS)
    model.add_variables(name="masked", coords=[HOURS], mask=pd.Series([0, 1, 0, 0], HOURS) > 0)
    x = model.add_variables(0, 3, [PLANTS], name="x", scaling=scaling)
    model.add_constraints(x.sum() == 6, name="demand")
    cost = (sign * slopes / 2 * x * x).sum() + (sign * x).sum()
    model.add_objective(cost, sense="min" if sign > 0 else "max", scaling=scaling)
    assert solve(model) == ("ok", "optimal")
    assert x.solution.values == pytest.approx([3, 2, 1], abs=1e-6)
    assert (model.objective.value, model.dual["demand"]) == pytest.approx((16.5 * sign, 5 * sign))
    assert model.solver.reduced_costs["x"].values == pytest.approx([-sign, 0, 0], abs=1e-6)


def test_integers_can_be_relaxed():
    model = linopy.Model()
    x = model.add_variables(name="x", binary=True)
    model.add_constraints(2 * x <= 1)
    model.add_objective(1 * x, sense="max")
    model.variables.relax()
    assert solve(model) == ("ok", "optimal") and model.objective.value == pytest.approx(0.5)
