"""The solver for GPkit: `model.solve(solver=dds.gpkit.optimize)`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

import dds
from dds._common.extras import import_extra
from dds._common.types import Reals

import_extra("gpkit", "gpkit")

from gpkit.exceptions import DualInfeasible, PrimalInfeasible, UnknownInfeasible  # noqa: E402
from gpkit.solutions import RawSolution  # noqa: E402

__all__ = ["optimize"]

_SETTINGS = frozenset(
    "tol max_iter time_limit threads presolve method verbose callback linear_solver".split()  # noqa: SIM905
)
# GPkit takes the logarithm of every term's multiplier.
_LEAST_MULTIPLIER = 1e-100


def optimize(prob: Any, meq_idxs: Any = None, **options: Any) -> RawSolution:
    """Solve a program that GPkit has compiled.

    Options that are settings of `dds.solve` are passed on; GPkit's other options are ignored.
    The solution's `meta["result"]` is the `dds.Result`.
    """
    sizes = np.array(prob.k)
    starts = np.cumsum(sizes) - sizes
    exponents, offsets = sp.csr_array(prob.A.tocsr()), np.log(np.asarray(prob.c, dtype=float))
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
    result = dds.solve(problem, **{name: options[name] for name in _SETTINGS & options.keys()})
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
    return RawSolution(
        x=result.x[: exponents.shape[1]],
        nu=multipliers,
        la=np.add.reduceat(multipliers, starts),
        cost=result.cost,
        status=str(result.status),
        meta={"solver": "dds", "result": result},
    )


def _equalities(exponents: sp.csr_array, offsets: Reals, rows: Iterable[int]) -> NDArray[np.intp]:
    """Those of `rows` that are followed by their opposite, as GPkit writes a monomial equality.

    Kept as two inequalities, they would leave the problem no interior.
    """
    first = np.array(sorted(row for row in rows if row + 1 < len(offsets)), dtype=np.intp)
    mismatch = abs(exponents[first] + exponents[first + 1]) @ np.ones(exponents.shape[1])
    # The two coefficients were each rounded on their own.
    return first[(mismatch == 0) & (np.abs(offsets[first] + offsets[first + 1]) <= 1e-11)]
