"""The solver for CVXPY. The import registers its name: `problem.solve(solver="DDS")`."""

import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import dds
from dds._common.extras import import_extra
from dds._common.types import Reals
from dds._data.noise import noise_rows
from dds._data.sides import with_hopeless_crossed

import_extra("cvxpy", "cvxpy")

from cvxpy import settings as keys  # noqa: E402
from cvxpy.error import SolverError  # noqa: E402
from cvxpy.reductions.solution import Solution, failure_solution  # noqa: E402
from cvxpy.reductions.solvers import defines  # noqa: E402
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver  # noqa: E402
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values  # noqa: E402
from cvxpy.utilities.psd_utils import TriangleKind  # noqa: E402

from dds._adapters.cvxpy_cones import SupportedCones, note_problem  # noqa: E402

__all__ = ["DDS"]

_NAME = "DDS"
# An eigenvalue of P that CVXPY takes for zero, as it stands or beside the largest.
_EXCUSED_CURVATURE = 2.5e-10
_STATUSES = {
    dds.Status.OPTIMAL: keys.OPTIMAL,
    dds.Status.INFEASIBLE: keys.INFEASIBLE,
    dds.Status.UNBOUNDED: keys.UNBOUNDED,
    dds.Status.INACCURATE: keys.OPTIMAL_INACCURATE,
}
_USER_LIMITS = {dds.Reason.ITERATION_LIMIT, dds.Reason.TIME_LIMIT, dds.Reason.CALLBACK}
_CITATION = """@misc{karimi2018domain,
  title = {Primal-Dual Interior-Point Methods for Domain-Driven Formulations},
  author = {Karimi, Mehdi and Tun{\\c{c}}el, Levent},
  year = {2018},
  eprint = {1804.06925},
  archivePrefix = {arXiv}
}
"""


class _Values(NamedTuple):
    """CVXPY's rows in its own order, and the bounds of the linear ones, which come first."""

    c: Reals
    A: sp.csr_array
    b: Reals
    lower: Reals
    upper: Reals
    P: sp.csr_array | None


@dataclass
class _Cached:
    solver: dds.Solver
    structure: tuple[Any, ...]
    values: _Values


class DDS(ConicSolver):
    """Keywords of `problem.solve` are the settings of `dds.solve`.

    `problem.solver_stats.extra_stats` is the `dds.Result`. Solving a problem again, with other
    values of its parameters, updates the same `dds.Solver`.
    """

    SUPPORTED_CONSTRAINTS: Any = SupportedCones()
    # Bounds come as rows, which lowering turns back. Otherwise CVXPY derives bounds for its own
    # variables too, and raises where a constant is sparse.
    BOUNDED_VARIABLES = False
    EXP_CONE_ORDER = [0, 1, 2]  # type: ignore[assignment]
    PSD_TRIANGLE_KIND = TriangleKind.LOWER  # type: ignore[assignment]
    PSD_SQRT2_SCALING = True  # type: ignore[assignment]

    # CVXPY keeps its compiled problem and the solver cache only while the solver compares equal.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return "DDS()"

    def name(self) -> str:
        return _NAME

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY asks this just before it reads `SUPPORTED_CONSTRAINTS`."""
        note_problem(problem_form)
        return super().can_solve(problem_form)

    def supports_quad_obj(self) -> bool:
        return True

    def import_solver(self) -> None:
        """There is nothing left to import."""

    def cite(self, data: Any) -> str:
        return _CITATION

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[dds.Result, float]:
        """Return the result and the seconds that it took."""
        start = time.perf_counter()
        settings = {"verbose": verbose, **(solver_opts or {})}
        settings.pop("use_quad_obj", None)  # meant for CVXPY itself
        dims, values = data[self.DIMS], _values(data)
        cache = {} if solver_cache is None else solver_cache
        solver = _convex_solver(cache, values, dims, settings)
        result = solver.solve(warm_start=bool(warm_start))
        result.y = _shared_evenly(result.y, values, dims.zero)
        return result, time.perf_counter() - start

    def invert(self, solution: tuple[dds.Result, float], inverse_data: Any) -> Solution:
        result, seconds = solution
        statistics = {
            keys.SOLVE_TIME: seconds,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        has_iterate = result.reason in _USER_LIMITS and np.isfinite(result.x).all()
        status = _STATUSES.get(result.status, keys.USER_LIMIT if has_iterate else keys.SOLVER_ERROR)
        if status == keys.SOLVER_ERROR:
            return failure_solution(status, statistics)
        # CVXPY's multipliers lie in the dual cone, and ours in the polar.
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = get_dual_values(0.0 - result.y, extract_dual_value, constraints)
        if status in (keys.INFEASIBLE, keys.UNBOUNDED):
            return failure_solution(status, statistics, duals)
        value = result.objective + inverse_data[keys.OFFSET]
        primal = {inverse_data[self.VAR_ID]: result.x.copy()}
        return Solution(status, value, primal, duals, statistics)


def _convex_solver(
    cache: dict[str, Any], values: _Values, dims: Any, settings: dict[str, Any]
) -> dds.Solver:
    """CVXPY excuses more of a matrix than dds does, and takes `psd_wrap` on trust."""
    for _ in range(2):
        try:
            return _solver(cache, values, dims, settings)
        except ValueError as error:
            if values.P is None or "semidefinite" not in str(error):
                raise
            values = values._replace(P=_lifted(values.P))
    raise SolverError(
        "the quadratic objective is not convex, or not concave when maximizing, beyond rounding. "
        "Check the matrices given to quad_form, psd_wrap or nsd_wrap"
    )


def _solver(
    cache: dict[str, Any], values: _Values, dims: Any, settings: dict[str, Any]
) -> dds.Solver:
    cones = dims.zero, dims.nonneg, dims.soc, dims.psd, dims.exp, list(dims.p3d), dims.pnd
    structure = values.A.shape, values.P is None, cones, settings
    cached: _Cached | None = cache.get(_NAME)
    if cached is not None and cached.structure == structure:
        cached.solver.update(**_changes(cached.values, values))
        cached.values = values
    else:
        solver = dds.Solver(_problem(values, dims), **settings)
        cached = cache[_NAME] = _Cached(solver, structure, values)
    return cached.solver


def _lifted(P: sp.csr_array) -> sp.csr_array:
    """Without the negative eigenvalues that CVXPY takes for zero."""
    diagonal, sums = P.diagonal(), abs(P).sum(axis=1)
    noise = _EXCUSED_CURVATURE * max(sums.max(), 1.0)
    lifts = np.where(sums > np.abs(diagonal), noise, np.clip(-diagonal, 0.0, noise))
    return sp.csr_array(P + sp.dia_array((lifts, 0), shape=P.shape))


def _values(data: dict[str, Any]) -> _Values:
    """CVXPY asks for b - Ax in cones. A linear row's b, which may be infinite, becomes a bound."""
    dims, c = data[ConicSolver.DIMS], np.array(data[keys.C], dtype=float)
    A, b = -sp.csr_array(data[keys.A]), np.array(data[keys.B], dtype=float)
    linear = dims.zero + dims.nonneg
    lower, upper = -b[:linear], -b[:linear]
    upper[dims.zero :] = np.inf
    b[:linear] = 0.0
    noise = noise_rows(A, lower, upper)
    lower[noise], upper[noise] = -np.inf, np.inf
    # A wrapped matrix need not be symmetric, and the objective sees only that part of it.
    P = data.get(keys.P)
    P = None if P is None else sp.csr_array((P + P.T) / 2)
    return _Values(c, A, b, *with_hopeless_crossed(lower, upper), P)


def _problem(values: _Values, dims: Any) -> dds.Problem:
    domain: list[dds.sets.Set] = [dds.sets.Interval(values.lower, values.upper)]
    if dims.soc:
        domain.append(dds.sets.SecondOrder(dims.soc))
    if dims.psd:
        domain.append(dds.sets.Semidefinite(dims.psd))
    if dims.exp:
        domain.append(dds.sets.ExpCone(dims.exp))
    if len(dims.p3d):
        domain.append(dds.sets.PowerCone(dims.p3d))
    for alphas in dims.pnd:
        # CVXPY may have checked their sum in single precision.
        shares = np.divide(alphas, sum(alphas))
        domain.append(dds.sets.GeneralizedPowerCone(shares, len(shares) + 1))
    return dds.Problem(values.c, values.A, domain, values.b, P=values.P)


def _changes(old: _Values, new: _Values) -> dict[str, Any]:
    """The arguments of `Solver.update`, which has less to redo the fewer it gets."""
    return {
        name: after
        for name, before, after in zip(_Values._fields, old, new, strict=True)
        if after is not None and (before != after).sum()
    }


def _shared_evenly(y: Reals, values: _Values, equations: int) -> Reals:
    """Equations that repeat each other, up to sign, share their multiplier.

    An equality of symmetric matrices states most entries twice, and its dual should be symmetric.
    """
    A, sides = values.A[:equations], values.lower[:equations]
    sums = A @ np.random.default_rng(0).uniform(1.0, 2.0, A.shape[1])
    _, firsts, groups = np.unique(np.abs(sums), return_index=True, return_inverse=True)
    if len(firsts) == equations:
        return y
    first, signs = firsts[groups], np.where(sums < 0, -1.0, 1.0)
    A, sides = sp.csr_array(A * signs[:, None]), sides * signs
    is_repeat = (abs(A - A[first]).sum(axis=1) == 0) & (sides == sides[first])
    groups = np.where(is_repeat, first, np.arange(equations))
    totals, counts = np.bincount(groups, signs * y[:equations]), np.bincount(groups)
    return np.concatenate([signs * totals[groups] / counts[groups], y[equations:]])


def _register(solver: DDS) -> None:
    """The name goes last in each list, so that CVXPY's own choice of a solver stays the same."""
    defines.SOLVER_MAP_CONIC.update({solver.name(): solver})
    for names in defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS:
        if solver.name() not in names:
            names.append(solver.name())


_register(DDS())
