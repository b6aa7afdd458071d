"""The solver for GPkit: `model.solve(solver=dds.gpkit.optimize)`."""

import threading
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

import dds
from dds._common.extras import import_extra
from dds._common.types import Reals
from dds._driver.runs import Memory
from dds._driver.settings import checked_settings
from dds._driver.solve import solve_problem
from dds._driver.threads import limited_threads

import_extra("gpkit", "gpkit")

from gpkit.exceptions import DualInfeasible, PrimalInfeasible, UnknownInfeasible  # noqa: E402

__all__ = ["optimize"]

_SETTINGS = frozenset(
    "tol max_iter time_limit threads presolve method verbose callback linear_solver".split()  # noqa: SIM905
)
# GPkit takes the logarithm of every term's multiplier.
_LEAST_MULTIPLIER = 1e-100
# Shapes of program that a thread remembers, for models that are solved in turn.
_MOST_SHAPES = 4


class _Recent(threading.local):
    """The latest solution for each shape, the oldest first. No factor is kept."""

    def __init__(self) -> None:
        self.memories: dict[Hashable, Memory] = {}


_recent = _Recent()


def optimize(prob: Any = None, meq_idxs: Any = None, **options: Any) -> Any:
    """Solve a program that GPkit has compiled, be it `gpkit-core` or `gpkit` 1.1.

    Options that are settings of `dds.solve` are passed on; GPkit's other options are ignored.
    Unless `warm_start=False`, it starts from this thread's last solution of a similar program.
    The solution's `meta["result"]` is the `dds.Result`; with `gpkit` 1.1, its `["result"]` is.
    """
    settings = {name: options[name] for name in _SETTINGS & options.keys()}
    solve = partial(_solve, settings=settings, warm_start=bool(options.get("warm_start", True)))
    if prob is None:
        # gpkit 1.1 gives the program by keywords, and takes a dictionary.
        result, nu, _ = solve(options["c"], options["A"], options["k"], meq_idxs)
        return {
            "status": str(result.status),
            "objective": result.cost,
            "primal": result.x[:-1],
            "nu": nu,
            "result": result,
        }

    from gpkit.solutions import RawSolution

    result, nu, la = solve(prob.c, prob.A, prob.k, meq_idxs)
    meta = {"solver": "dds", "result": result}
    return RawSolution(
        x=result.x[:-1], nu=nu, la=la, cost=result.cost, status=str(result.status), meta=meta
    )


def _solve(
    coefficients: Any,
    matrix: Any,
    counts: Any,
    meq_idxs: Any,
    settings: dict[str, Any],
    warm_start: bool,
) -> tuple[dds.Result, Reals, Reals]:
    """The result, with a multiplier for each of GPkit's terms and for each of its posynomials."""
    sizes = np.array(counts)
    starts = np.cumsum(sizes) - sizes
    exponents, offsets = sp.csr_array(matrix.tocsr()), np.log(np.asarray(coefficients, dtype=float))
    pairs = _equalities(exponents, offsets, () if meq_idxs is None else meq_idxs.first_half)
    is_term = np.ones(len(offsets), dtype=bool)
    is_term[pairs] = is_term[pairs + 1] = False
    problem = dds.gp(
        sizes[is_term[starts]],
        exponents[is_term],
        offsets[is_term],
        exponents[pairs],
        -offsets[pairs],
    )
    shape = sizes.tobytes(), pairs.tobytes(), exponents.shape
    result = _centred_solve(problem, settings, shape, warm_start)
    if result.status == dds.Status.INFEASIBLE:
        raise PrimalInfeasible("dds proved that no point meets the constraints")
    if result.status == dds.Status.UNBOUNDED:
        raise DualInfeasible("dds proved that the cost goes to zero")
    if result.status == dds.Status.UNKNOWN:
        raise UnknownInfeasible(f"dds stopped without an answer: {result.reason}")

    multipliers = np.empty(len(offsets))
    multipliers[is_term], multipliers[pairs] = np.split(result.y, [is_term.sum()])
    multipliers[pairs + 1] = -multipliers[pairs]
    np.maximum(multipliers, _LEAST_MULTIPLIER, out=multipliers)
    return result, multipliers, np.add.reduceat(multipliers, starts)


def _centred_solve(
    problem: dds.Problem, given: dict[str, Any], shape: Hashable, warm_start: bool
) -> dds.Result:
    """On the central path each term's multiplier is its share of the sum, as GPkit expects."""
    settings, memories = checked_settings(given), _recent.memories
    settings.ends_on_path = True
    memory = memories.pop(shape, None) or Memory()
    with limited_threads(settings.threads, False):
        result = solve_problem(problem, settings, memory, warm_start)
    solved = problem if result.status == dds.Status.OPTIMAL else memory.solved
    memories[shape] = Memory(solution=memory.solution, solved=solved)
    if len(memories) > _MOST_SHAPES:
        del memories[next(iter(memories))]
    return result


def _equalities(exponents: sp.csr_array, offsets: Reals, rows: Iterable[int]) -> NDArray[np.intp]:
    """Those of `rows` that are followed by their opposite, as GPkit writes a monomial equality.

    Kept as two inequalities, they would leave the problem no interior.
    """
    first = np.array(sorted(row for row in rows if row + 1 < len(offsets)), dtype=np.intp)
    mismatch = abs(exponents[first] + exponents[first + 1]) @ np.ones(exponents.shape[1])
    # The two coefficients were each rounded on their own.
    return first[(mismatch == 0) & (np.abs(offsets[first] + offsets[first + 1]) <= 1e-11)]
