"""The solver for PuLP: `model.solve(dds.pulp.DDS())`."""

import copy
import math
import sys
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from dds._adapters.linear import LinearModel, Outcome, refuse, solve_linear
from dds._adapters.options import settings_with_log
from dds._common.extras import import_extra
from dds._common.types import Reals

import_extra("pulp", "pulp")

import pulp  # noqa: E402

__all__ = ["DDS"]

# Options of PuLP's other solvers about branching, files and starting points.
_IDLE_OPTIONS = frozenset({"gapAbs", "gapRel", "keepFiles", "maxNodes", "warmStart"})


class DDS(pulp.LpSolver):
    """Solves a linear program of PuLP, and leaves the `dds.Result` in its `solverModel`.

    :param mip: if false, integer variables are solved as continuous; otherwise they are refused
    :param msg: whether to print the log
    :param options: settings of `dds.solve` as text, such as `["tol=1e-6"]`
    :param timeLimit: in seconds
    :param settings: those of `dds.solve`, and `logPath`, a file for the log
    """

    name = "DDS"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        options: Iterable[str] | None = None,
        timeLimit: float | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(mip, msg, options, timeLimit, **settings)

    def available(self) -> bool:
        return True

    def copy(self) -> "DDS":
        other = copy.copy(self)
        other.optionsDict = dict(self.optionsDict)
        return other

    def actualSolve(self, lp: pulp.LpProblem, **settings: Any) -> int:
        given = dict(map(_name_and_value, self.options)) | self.optionsDict | settings
        given = {name: value for name, value in given.items() if name not in _IDLE_OPTIONS}
        if self.timeLimit is not None:
            given.setdefault("time_limit", self.timeLimit)
        path = given.pop("logPath", None)
        console = sys.stdout if self.msg and "verbose" not in given else None
        variables = lp.variables()
        # Before PuLP 3.3.1 it is a dictionary.
        constraints = lp.constraints() if callable(lp.constraints) else [*lp.constraints.values()]
        try:
            model = _linear_model(lp, variables, constraints, self.mip)
            with settings_with_log(given, console, path) as settings:
                outcome, point, result = solve_linear(model, settings, "use DDS(mip=False)")
        except ValueError as error:
            raise pulp.PulpSolverError(str(error)) from error

        # Without a point, the values of an earlier solve must not pass for this one's.
        _assign(variables, "varValue", point and point.x)
        _assign(variables, "dj", point and point.reduced_costs)
        _assign(constraints, "pi", point and point.prices)
        _assign(constraints, "slack", point and _right_sides(constraints) - point.activities)
        lp.solverModel = result
        if outcome is Outcome.OPTIMAL:
            lp.assignStatus(pulp.LpStatusOptimal)
        elif outcome is Outcome.INFEASIBLE:
            lp.assignStatus(pulp.LpStatusInfeasible)
        elif outcome is Outcome.UNBOUNDED:
            lp.assignStatus(pulp.LpStatusUnbounded)
        elif point is not None and result.primal_residual <= result.tol:
            lp.assignStatus(pulp.LpStatusNotSolved, pulp.LpSolutionIntegerFeasible)
        else:
            lp.assignStatus(pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)
        return lp.status

    def actualResolve(self, lp: pulp.LpProblem, **settings: Any) -> int:
        return self.actualSolve(lp, **settings)


# PuLP has no public way to add a name for `getSolver`, through which it also loads saved solvers.
getattr(pulp.apis, "_all_solvers", []).append(DDS)


def _name_and_value(option: str) -> tuple[str, str]:
    words = option.replace("=", " ").split()
    if len(words) != 2:
        raise pulp.PulpSolverError(f"an option must read 'name=value', not {option!r}")
    return words[0], words[1]


def _linear_model(lp: Any, variables: list[Any], constraints: list[Any], mip: bool) -> LinearModel:
    if mip and (lp.sos1 or lp.sos2):
        refuse("this one has special ordered sets (SOS). To drop them, use DDS(mip=False)")
    objective = pulp.LpAffineExpression() if lp.objective is None else lp.objective
    rows = [objective, *constraints]
    # By identity, since a variable's own hash is a call into Python.
    columns = {id(variable): at for at, variable in enumerate(variables)}
    mentioned = chain.from_iterable(row.keys() for row in rows)
    matrix = sp.csr_array(
        (
            np.fromiter(chain.from_iterable(row.values() for row in rows), float),
            np.fromiter(map(columns.__getitem__, map(id, mentioned)), np.intp),
            np.cumsum([0, *map(len, rows)]),
        ),
        shape=(len(rows), len(variables)),
    )
    sides, senses = _right_sides(constraints), np.array([each.sense for each in constraints])
    return LinearModel(
        c=matrix[:1].toarray().ravel(),
        A=matrix[1:],
        row_lower=np.where(senses == pulp.LpConstraintLE, -math.inf, sides),
        row_upper=np.where(senses == pulp.LpConstraintGE, math.inf, sides),
        lower=np.array([-math.inf if v.lowBound is None else v.lowBound for v in variables], float),
        upper=np.array([math.inf if v.upBound is None else v.upBound for v in variables], float),
        constant=float(objective.constant),
        maximize=lp.sense == pulp.LpMaximize,
        is_integer=np.array([mip and each.cat != pulp.LpContinuous for each in variables], bool),
        row_names=[each.name or f"constraint {at}" for at, each in enumerate(constraints)],
        column_names=[each.name for each in variables],
    )


def _right_sides(constraints: list[Any]) -> Reals:
    return 0.0 - np.array([each.constant for each in constraints], float)


def _assign(parts: list[Any], attribute: str, values: Reals | None) -> None:
    numbers = [None] * len(parts) if values is None else values.tolist()
    for part, number in zip(parts, numbers, strict=True):
        setattr(part, attribute, number)
