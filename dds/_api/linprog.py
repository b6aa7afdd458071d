"""Linear programs with the arguments and the result of `scipy.optimize.linprog`."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._api.solver import solve_checked
from dds._common.arrays import MatrixLike, as_matrix, as_reals, as_vector
from dds._common.types import Reals
from dds._data.builders import lp
from dds._data.history import Iteration
from dds._data.noise import without_noise
from dds._data.result import Result, crossover_steps
from dds._data.sides import as_meant
from dds._data.status import Reason, Status
from dds._driver.setting_checks import METHODS, require
from dds._driver.settings import SETTINGS, checked_settings

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
_OPTIONS = {
    "maxiter": "max_iter",
    "disp": "verbose",
    "verbose": "verbose",
    **{
        name: name
        for name, setting in SETTINGS.items()
        if setting.plain_type and not setting.is_classic and name != "method"
    },
}
# There is one tolerance here, so the tightest of these counts.
_TOLERANCES = (
    "primal_feasibility_tolerance",
    "dual_feasibility_tolerance",
    "ipm_optimality_tolerance",
)
_PROVEN_CODES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
}
_LIMITS = {
    Reason.ITERATION_LIMIT: "Iteration limit reached.",
    Reason.TIME_LIMIT: "Time limit reached.",
}


def linprog(
    c: ArrayLike,
    A_ub: MatrixLike = None,
    b_ub: ArrayLike | None = None,
    A_eq: MatrixLike = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "combined",
    callback: Callable[["OptimizeResult"], Any] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> "OptimizeResult":
    """Minimize `c'x` subject to `A_ub x <= b_ub`, `A_eq x = b_eq` and `bounds`, as SciPy does.

    Variables are nonnegative by default. `status` is 0 (optimal), 1 (a limit), 2 (infeasible),
    3 (unbounded) or 4 (numerical difficulties). A marginal is the derivative of the optimal value
    with respect to a right-hand side or a bound. `x0` is not used; integer variables are refused.
    The solution is a vertex, unless `options` has `"crossover": False`.
    """
    from scipy.optimize import OptimizeResult

    settings = _settings(method, options or {})
    if callback is not None:

        def report(line: Iteration) -> None:
            callback(OptimizeResult(fun=line.objective, nit=line.iteration, phase=1, status=0))

        settings["callback"] = report
    if integrality is not None and as_reals(integrality, "integrality").any():
        raise ValueError("integrality must be all zero: integer variables are not supported")
    c = as_vector(c, "c")
    A_ub, b_ub = _constraints(A_ub, b_ub, "ub", len(c))
    A_eq, b_eq = _constraints(A_eq, b_eq, "eq", len(c))
    lower, upper = _bounds(bounds, len(c))
    row_lower = np.concatenate([np.full(len(b_ub), -math.inf), b_eq])
    sides = as_meant(row_lower, np.concatenate([b_ub, b_eq]))
    problem = lp(c, sp.vstack([A_ub, A_eq]), *sides, *as_meant(lower, upper))
    checked = checked_settings(settings)
    checked.seeks_interior = False  # SciPy's users expect the bounds that presolve picks
    result = solve_checked(without_noise(problem), checked, None, False)

    status, message = _status(result)
    answer = OptimizeResult(status=status, success=status == 0, message=message, x=None, fun=None)
    answer.update(nit=result.iterations, crossover_nit=crossover_steps(result) or 0)
    residuals: list[Any] = [None] * 4
    marginals: list[Any] = [None] * 4
    if status not in (2, 3):
        x = result.x
        answer.update(x=x, fun=float(c @ x))
        residuals = [b_ub - A_ub @ x, b_eq - A_eq @ x, x - lower, upper - x]
        *rows, on_bounds = np.split(0.0 - result.y, np.cumsum([len(b_ub), len(b_eq)]))
        marginals = [*rows, np.maximum(on_bounds, 0.0), np.minimum(on_bounds, 0.0)]
    answer.update(slack=residuals[0], con=residuals[1])
    for at, name in enumerate(("ineqlin", "eqlin", "lower", "upper")):
        answer[name] = OptimizeResult(residual=residuals[at], marginals=marginals[at])
    return answer


def _settings(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    if str(method).lower() not in _SCIPY_METHODS + METHODS:
        raise ValueError(f"method must be 'combined', 'classic' or one of SciPy's, not {method!r}")
    given = {}
    for name, value in options.items():
        if value is not None and (name in _OPTIONS or name in _TOLERANCES):
            try:
                _check_option(name, value)
                given[name] = value
            except (TypeError, ValueError) as error:
                warnings.warn(f"{error}; the option is ignored", OptimizeWarning, stacklevel=3)
    settings = {_OPTIONS[name]: value for name, value in given.items() if name in _OPTIONS}
    settings.setdefault("crossover", True)
    if method.lower() in METHODS:
        settings["method"] = method.lower()
    if tolerances := [given[name] for name in _TOLERANCES if name in given]:
        settings.setdefault("tol", min(tolerances))
    if unknown := {
        name: options[name] for name in options if name not in (*_OPTIONS, *_TOLERANCES)
    }:
        # It begins as SciPy's does, so that the same filters of warnings apply.
        message = f"Unrecognized options detected: {unknown}. They are ignored."
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    return settings


def _check_option(name: str, value: Any) -> None:
    if name == "disp" and isinstance(value, int):
        require(value >= 0, ValueError, name, value, "True or False")
    if (check := SETTINGS[_OPTIONS.get(name, "tol")].check) is not None:
        check(name, value)


def _constraints(
    A: MatrixLike, b: ArrayLike | None, kind: str, columns: int
) -> tuple[sp.csr_array, Reals]:
    matrix = as_matrix(A, f"A_{kind}", columns)
    return matrix, as_vector([] if b is None else b, f"b_{kind}", matrix.shape[0])


def _bounds(bounds: Any, columns: int) -> tuple[Reals, Reals]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = as_reals([] if bounds is None else bounds, "bounds")
    if pairs.size == 0:
        pairs = np.array([0.0, math.inf])
    if pairs.shape != (columns, 2):
        if pairs.size != 2:
            raise ValueError(
                f"bounds must be one (lower, upper) pair or {columns}, not of shape {pairs.shape}"
            )
        pairs = np.tile(pairs.ravel(), (columns, 1))
    # SciPy reads NaN, like None, as no bound.
    pairs = np.where(np.isnan(pairs), [-math.inf, math.inf], pairs)
    return pairs[:, 0], pairs[:, 1]


def _status(result: Result) -> tuple[int, str]:
    if result.status in _PROVEN_CODES:
        return _PROVEN_CODES[result.status]
    if result.reason in _LIMITS:
        return 1, _LIMITS[result.reason]
    return 4, f"Numerical difficulties: the status is {result.status} ({result.reason})."
