"""`solve`, and the `Solver` that keeps its work from one solve to the next."""

import inspect
import threading
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

from numpy.typing import ArrayLike

from dds._common.arrays import MatrixLike
from dds._core.kernels.team import Team
from dds._data.noise import warn_of_noise
from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.status import Status
from dds._data.update import updated
from dds._driver.runs import Memory
from dds._driver.settings import POSITIONAL, SETTINGS, Settings, checked_settings
from dds._driver.solve import solve_problem
from dds._driver.threads import limited_threads

# No BLAS call on so few rows and variables starts a thread, and the limit would cost a tenth more.
_UNTHREADED_SIZE = 200

_Fields = ParamSpec("_Fields")


def _with_arguments_of(
    fields: Callable[_Fields, Settings],
) -> Callable[[Callable[..., Result]], Callable[Concatenate[Problem, _Fields], Result]]:
    """Show the settings as the arguments after `problem`, to editors and to `help`."""

    def decorate(function: Any) -> Any:
        own = inspect.signature(function)
        arguments = own.parameters["problem"], *inspect.signature(fields).parameters.values()
        function.__signature__ = own.replace(parameters=arguments)
        lines = [
            f":param {name}: {'classic: ' * setting.is_classic}{setting.meaning}\n"
            for name, setting in SETTINGS.items()
        ]
        function.__doc__ = f"{inspect.getdoc(function)}\n\n" + "".join(lines)
        return function

    return decorate


@_with_arguments_of(Settings)
def solve(problem: Problem, *values: Any, **settings: Any) -> Result:
    """Solve `problem`, and prove the answer."""
    if len(values) > len(POSITIONAL):
        raise TypeError(f"solve() takes at most {len(POSITIONAL)} settings by position")
    for name, value in zip(POSITIONAL, values, strict=False):
        if name in settings:
            raise TypeError(f"solve() got multiple values for argument {name!r}")
        settings[name] = value
    return solve_checked(_checked_problem(problem), checked_settings(settings), None, False)


def _checked_problem(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a dds.Problem, not {type(problem).__name__}")
    return problem


def solve_checked(
    problem: Problem, settings: Settings, memory: Memory | None, warm_start: bool
) -> Result:
    warn_of_noise(problem, stacklevel=3)
    if len(problem.c) + len(problem.b) <= _UNTHREADED_SIZE:
        with Team(1):  # not that of a solve whose callback this is
            return solve_problem(problem, settings, memory, warm_start)
    in_blas = settings.threads > 1 and any(part._is_dense for part in problem.domain)
    with limited_threads(settings.threads, in_blas):
        return solve_problem(problem, settings, memory, warm_start)


class Solver:
    """Solves a problem again and again as its values change. It takes the settings of `solve`."""

    def __init__(self, problem: Problem, **settings: Any) -> None:
        self._problem = _checked_problem(problem)
        self._settings = checked_settings(settings)
        self._busy = threading.Lock()
        self._memory = Memory()

    @property
    def problem(self) -> Problem:
        """The problem with every update so far."""
        return self._problem

    @property
    def result(self) -> Result | None:
        """The latest result. After Ctrl-C it holds the best iterate."""
        return self._memory.result

    def update(
        self,
        *,
        c: ArrayLike | None = None,
        b: ArrayLike | None = None,
        A: MatrixLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        P: MatrixLike | None = None,
    ) -> None:
        """Replace values of the problem. If any is refused, nothing changes.

        `lower` and `upper` cover the rows of all intervals, in order. For a problem from `lp` or an
        MPS file they may cover the variables alone, and `A` may leave out the variables' rows.
        A `P` of zeros makes the objective linear.
        """
        self._acquire()
        try:
            self._problem = updated(self._problem, c=c, b=b, A=A, lower=lower, upper=upper, P=P)
        finally:
            self._busy.release()

    def solve(self, warm_start: bool = True) -> Result:
        """Solve the current problem, with `warm_start` from the last optimal solution."""
        self._acquire()
        try:
            result = solve_checked(self._problem, self._settings, self._memory, warm_start)
            if result.status is Status.OPTIMAL:
                self._memory.solved = self._problem
            return result
        finally:
            self._busy.release()

    def _acquire(self) -> None:
        if not self._busy.acquire(blocking=False):
            raise RuntimeError("this Solver is in use: give each thread a Solver of its own")
