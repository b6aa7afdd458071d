"""What results and problems show of themselves."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dds
from dds._data.problem import layout_of


def result_of(problem, status, x, y, objective=0.0, **fields):
    return dds.Result(
        status=dds.Status(status),
        reason=dds.Reason.CONVERGED,
        x=np.array(x, dtype=float),
        y=np.array(y, dtype=float),
        objective=objective,
        dual_objective=objective,
        _layout=layout_of(problem),
        **fields,
    )


def diet(upper=1):
    names = {"row_names": ["protein", "fat"], "column_names": ["beans", "rice"]}
    return dds.lp([1, 1], [[2, 1], [0, 1]], [9, None], [None, 5], 0, upper, **names)


def test_a_gp_result_speaks_of_positive_variables_also_after_pickling():
    problem = dds.gp([1, 2, 0], np.ones((3, 1)), np.zeros(3), [[1]], [0])
    result = result_of(problem, "optimal", [np.log(3), 9], [1, 0.25, 0.5, -2], np.log(7))
    for kept in (result, pickle.loads(pickle.dumps(result))):
        assert kept.cost == pytest.approx(7)
        assert_allclose(kept.variables, [3])
        assert_allclose(kept.sensitivities, [0.75, 0, -2])
    assert "cost       7\n" in repr(result)


def test_other_results_have_no_cost():
    with pytest.raises(AttributeError, match="geometric program"):
        _ = result_of(diet(), "optimal", [0, 0], np.zeros(4)).cost


def test_the_conflict_lists_rows_by_name_and_weight():
    result = result_of(diet(), "infeasible", [0, 0], [-1, 0, 2, 1])
    assert result.conflict == [(2, "beans", 2), (0, "protein", -1), (3, "rice", 1)]
    assert "beans (upper bound), protein (lower side), rice (upper bound)" in repr(result)
    assert result_of(diet(), "optimal", [0, 0], [-1, 0, 2, 1]).conflict == []


def test_crossed_bounds_are_a_conflict():
    result = result_of(diet(upper=[1, -1]), "infeasible", [0, 0], np.zeros(4))
    assert result.conflict == [(3, "rice", 0)]
    assert "rice (crossed bounds)" in repr(result)


def test_rows_without_names_say_what_they_are():
    linear = result_of(dds.lp([1], [[1]]), "infeasible", [0], [2, 1])
    assert [entry.name for entry in linear.conflict] == ["row 0", "x[0]"]
    problem = dds.gp([1, 0, 2], np.ones((3, 1)), np.zeros(3), [[1]], [0])
    names = [
        entry.name for entry in result_of(problem, "infeasible", [0, 0], [0, 0, 2, 1]).conflict
    ]
    assert names == ["posynomial 2, term 1", "equality 0"]


def test_reprs_show_names():
    assert repr(diet()).splitlines() == [
        "Problem: minimize over 2 variables, 4 rows, 5 nonzeros",
        "  sets       Interval (4 rows); the last 2 bound the variables",
        "  variables  beans, rice",
        "  rows       protein, fat",
    ]
    assert "beans = 4.5, rice = 0" in repr(result_of(diet(), "optimal", [4.5, 0], np.zeros(4)))
    unbounded = result_of(diet(), "unbounded", [0, 0], np.zeros(4), ray=np.array([1.0, 0]))
    assert "ray  beans = 1, rice = 0" in repr(unbounded)


def test_reprs_stay_short():
    problem = dds.lp(np.ones(5000), column_names=map(str, range(5000)))
    for status in dds.Status:
        result = result_of(problem, status, problem.c, problem.c, ray=problem.c)
        assert "4,994 more" in repr(result) and len(repr(result)) < 400
    assert len(repr(problem)) < 400


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gaps", [[], [0.0], [1.0, 1e-3, 0.0, np.inf]])
def test_the_plot_shows_the_history(gaps, tmp_path):
    pytest.importorskip("matplotlib")
    history = [dds.Iteration(i, 0, 0, 0, 0, gap, 0, 1, 0, 1, 0) for i, gap in enumerate(gaps)]
    figure = result_of(diet(), "optimal", [], [], history=history).plot(tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    (curve,) = (line for line in figure.axes[0].lines if line.get_label() == "gap")
    assert_allclose(curve.get_ydata(), [gap if 0 < gap < np.inf else np.nan for gap in gaps])


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"dds-solver\[plot\]"):
        result_of(diet(), "optimal", [], []).plot()
