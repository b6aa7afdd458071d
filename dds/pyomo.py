"""The solver for Pyomo. After `import dds.pyomo`, `SolverFactory("dds")` gives it."""

import importlib.metadata
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dds._adapters.linear import Answer, LinearModel, Outcome, Point, solve_linear
from dds._adapters.options import LogPath, settings_with_log
from dds._common.extras import import_extra
from dds._common.types import Reals

import_extra("pyomo.environ", "pyomo")

from pyomo.core import Suffix, SymbolMap, maximize, minimize  # noqa: E402
from pyomo.core.base.block import BlockData  # noqa: E402
from pyomo.core.base.PyomoModel import ModelSolutions  # noqa: E402
from pyomo.core.kernel.block import IBlock  # noqa: E402
from pyomo.opt import (  # noqa: E402
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from dds._adapters.pyomo_model import Compiled, compile_block  # noqa: E402

__all__: list[str] = []

# The solver's status, the termination condition and the solution's status.
_STATUSES = {
    Outcome.OPTIMAL: ("ok", "optimal", "optimal"),
    Outcome.INFEASIBLE: ("warning", "infeasible", "infeasible"),
    Outcome.UNBOUNDED: ("warning", "unbounded", "unbounded"),
    Outcome.TIME_LIMIT: ("aborted", "maxTimeLimit", "stoppedByLimit"),
    Outcome.ITERATION_LIMIT: ("aborted", "maxIterations", "stoppedByLimit"),
    Outcome.STOPPED: ("aborted", "userInterrupt", "bestSoFar"),
    Outcome.INACCURATE: ("warning", "other", "unsure"),
    Outcome.FAILED: ("error", "solverFailure", "failure"),
}
# Keywords of `solve` about files and starting points, which change no answer.
_IDLE_KEYWORDS = frozenset(
    "file_determinism io_options keepfiles report_timing skip_trivial_constraints solnfile "  # noqa: SIM905
    "symbolic_solver_labels warmstart".split()
)
_HOW_TO_RELAX = "apply TransformationFactory('core.relax_integer_vars')"


@SolverFactory.register("dds", doc="The dds solver, for linear and convex quadratic programs")
class _Solver(OptSolver):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "dds", **keywords})
        self._capabilities.linear = True
        self._capabilities.quadratic_objective = self._capabilities.quadratic_constraint = True

    def _get_version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", importlib.metadata.version("dds-solver"))[:3]))

    def solve(
        self,
        model: Any,
        *,
        tee: Any = False,
        logfile: LogPath = None,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        options_string: str = "",
        suffixes: Iterable[str] | None = None,
        load_solutions: bool = True,
        **others: Any,
    ) -> SolverResults:
        """Solve the active parts of `model`. Options are the settings of `dds.solve`."""
        if unknown := sorted(others.keys() - _IDLE_KEYWORDS):
            raise TypeError(f"unknown keyword {unknown[0]!r}; settings of dds go in `options`")
        if not isinstance(model, BlockData | IBlock):
            raise TypeError(f"model must be a Pyomo model or block, not {type(model).__name__}")
        if isinstance(model, BlockData) and not model.is_constructed():
            raise ValueError(f"{model.name} is abstract: solve the result of its create_instance()")
        given = {**self.options, **(options or {}), **(solver_options or {})}
        given |= self._options_string_to_dict(options_string)
        if timelimit is not None:
            given["time_limit"] = timelimit
        console = tee if hasattr(tee, "write") else sys.stdout if tee else None

        compiled = compile_block(model)
        with settings_with_log(given, console, logfile) as settings:
            answer = solve_linear(compiled.model, settings, _HOW_TO_RELAX)
        results = _results(model, compiled, answer)
        if answer.point is not None:
            solution = _solution(compiled, answer, answer.point, _wanted(model, suffixes or ()))
            results.solution.insert(solution)
            # Where `load_from` looks for it; a kernel model looks in the solution.
            results._smap = solution.symbol_map
        if load_solutions:
            _load(model, results)
        return results


def _wanted(model: Any, patterns: Iterable[str]) -> set[str]:
    """The suffixes that the model imports, and those that the call asks for."""
    declared = model.component_objects(Suffix, active=True)
    names = {suffix.local_name for suffix in declared if suffix.import_enabled()}
    patterns = list(patterns)
    known = ("dual", "rc", "slack")
    return names | {name for name in known if any(re.fullmatch(each, name) for each in patterns)}


def _results(model: Any, compiled: Compiled, answer: Answer) -> SolverResults:
    results, result = SolverResults(), answer.result
    status, condition, _ = _STATUSES[answer.outcome]
    solver, problem = results.solver, results.problem
    solver.name = "dds"
    solver.status = SolverStatus(status)
    solver.termination_condition = TerminationCondition(condition)
    solver.message = solver.termination_message = answer.message
    solver.wallclock_time = solver.time = result.times["total"]
    solver.iterations = result.iterations
    problem.name = model.name
    problem.sense = maximize if compiled.model.maximize else minimize
    problem.number_of_objectives = int(compiled.objective is not None)
    problem.number_of_constraints, problem.number_of_variables = compiled.model.A.shape
    problem.number_of_nonzeros = int(np.count_nonzero(compiled.model.A.data))
    # The objectives of any other iterate bound nothing.
    if answer.outcome is Outcome.OPTIMAL:
        problem.lower_bound, problem.upper_bound = sorted([result.objective, result.dual_objective])
    return results


def _solution(compiled: Compiled, answer: Answer, point: Point, suffixes: set[str]) -> Solution:
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus(_STATUSES[answer.outcome][2])
    solution.symbol_map = symbols

    def enter(section: Any, prefix: str, parts: list[Any], columns: dict[str, Reals]) -> None:
        labels = [f"{prefix}{at}" for at in range(len(parts))]
        symbols.addSymbols(zip(parts, labels, strict=True))
        entries: list[dict[str, float]] = [{} for _ in parts]
        for key, column in columns.items():
            for entry, number in zip(entries, column.tolist(), strict=True):
                entry[key] = number
        section.update(zip(labels, entries, strict=True))

    if compiled.objective is not None:
        objective = {"Value": np.array([answer.result.objective])}
        enter(solution.objective, "o", [compiled.objective], objective)
    by_variable, by_constraint = {"Value": point.x}, {}
    if "rc" in suffixes:
        by_variable["Rc"] = point.reduced_costs
    if "dual" in suffixes:
        by_constraint["Dual"] = point.prices
    if "slack" in suffixes:
        by_constraint["Slack"] = _slacks(compiled.model, point)
    enter(solution.variable, "x", compiled.variables, by_variable)
    if by_constraint:
        enter(solution.constraint, "c", compiled.constraints, by_constraint)
    return solution


def _slacks(model: LinearModel, point: Point) -> Reals:
    """The nearer side less the body."""
    above, below = model.row_upper - point.activities, model.row_lower - point.activities
    return np.where(np.abs(above) <= np.abs(below), above, below)


def _load(model: Any, results: SolverResults) -> None:
    if isinstance(model, BlockData):
        # A whole model has this record of its solutions, but a block within it does not.
        getattr(model, "solutions", ModelSolutions(model)).load_from(results)
    elif len(results.solution):
        model.load_solution(results.solution(0), allow_consistent_values_for_fixed_vars=True)
    results.solution.clear()
    results._smap = None
