"""The solver for linopy: `dds.linopy.solve(model)`."""

import math
import sys
from enum import Enum
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from dds._adapters.linear import Answer, LinearModel, Names, Outcome, refuse, solve_linear
from dds._adapters.options import LogPath, settings_with_log
from dds._common.extras import import_extra
from dds._common.types import Reals

import_extra("linopy", "linopy")

import linopy  # noqa: E402
from linopy.constants import Result, Solution, SolverReport, Status  # noqa: E402

__all__ = ["solve"]

_CONDITIONS = {
    Outcome.OPTIMAL: "optimal",
    Outcome.INFEASIBLE: "infeasible",
    Outcome.UNBOUNDED: "unbounded",
    Outcome.TIME_LIMIT: "time_limit",
    Outcome.ITERATION_LIMIT: "iteration_limit",
    Outcome.STOPPED: "user_interrupt",
    Outcome.INACCURATE: "suboptimal",
    Outcome.FAILED: "internal_solver_error",
}


class _Name(Enum):
    DDS = "dds"


class _Record(linopy.solvers.Solver):
    """What `model.solver` shows after a solve."""

    solver_name = _Name.DDS
    reduced_costs: dict[str, Any] | None = None

    @classmethod
    def is_available(cls) -> bool:
        return True


def solve(
    model: linopy.Model, *, log_fn: LogPath = None, log_to_console: bool = False, **settings: Any
) -> tuple[str, str]:
    """Solve a linear or quadratic model of linopy, and fill in its solution, duals and objective.

    `model.solver_model` is then the `dds.Result`, and `model.solver.reduced_costs` has an array
    for each variable's name.

    :param log_fn: a file for the log
    :param log_to_console: whether to print the log
    :param settings: those of `dds.solve`
    :returns: the status and the termination condition, as `model.solve` does
    """
    if not isinstance(model, linopy.Model):
        raise TypeError(f"model must be a linopy.Model, not {type(model).__name__}")
    _refuse_other_parts(model)
    matrices = model.matrices
    with settings_with_log(settings, sys.stdout if log_to_console else None, log_fn) as settings:
        answer = solve_linear(_linear_model(model, matrices), settings, "use variables.relax()")
    record = _record(model, matrices, answer)
    model.reset_solution()
    result = Result(record.status, record.solution, answer.result, "dds", record.report)
    return model.assign_result(result, record)


def _refuse_other_parts(model: linopy.Model) -> None:
    for names, kind in (
        (model.variables.sos, "a special ordered set (SOS)"),
        (model.variables.semi_continuous, "semi-continuous"),
        (model.indicator_constraints, "an indicator constraint"),
    ):
        for name in names:
            refuse(f"{name} is {kind}")


def _linear_model(model: linopy.Model, matrices: Any) -> LinearModel:
    return LinearModel(
        c=matrices.c,
        P=None if matrices.Q is None else sp.csr_array(matrices.Q),
        A=sp.csr_array((0, len(matrices.c)) if matrices.A is None else matrices.A),
        row_lower=np.where(matrices.sense == "<", -math.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", math.inf, matrices.b),
        lower=matrices.lb,
        upper=matrices.ub,
        maximize=model.objective.sense == "max",
        is_integer=matrices.vtypes != "C",
        row_names=Names(partial(_name, model.constraints), matrices.clabels),
        column_names=Names(partial(_name, model.variables), matrices.vlabels),
    )


def _name(group: Any, label: int) -> str:
    name, position = group.get_label_position(int(label))
    return f"{name}[{', '.join(map(str, position.values()))}]" if position else name


def _record(model: linopy.Model, matrices: Any, answer: Answer) -> _Record:
    record, point, result = _Record(io_api="direct"), answer.point, answer.result
    record.solver_model, record.solution = result, Solution()
    record.status = Status.from_termination_condition(_CONDITIONS[answer.outcome])
    record.status.legacy_status = answer.message
    record.report = SolverReport(result.times["total"], barrier_iterations=result.iterations)
    if point is not None:
        record.solution = Solution(
            _by_label(point.x, matrices.vlabels, model.variables),
            _by_label(point.prices, matrices.clabels, model.constraints),
            result.objective,
        )
        # linopy undoes its own scaling of the values and the duals, but not of these.
        costs = point.reduced_costs * matrices.var_scaling / model.objective.scaling
        costs = np.append(_by_label(costs, matrices.vlabels, model.variables), math.nan)
        record.reduced_costs = {
            name: variable.labels.copy(data=costs[variable.labels.values]).rename(name)
            for name, variable in model.variables.items()
        }
    return record


def _by_label(values: Reals, labels: np.ndarray, group: Any) -> Reals:
    """NaN at the labels that are masked."""
    spread = np.full(max((part.range[1] for _, part in group.items()), default=0), math.nan)
    spread[labels] = values
    return spread
