"""Every solver behind one interface, at its default tolerances and on one thread.

An entry takes a problem and puts it into the solver's own arrays. The function that it returns
sets the solver up and solves; only that is timed.
"""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import dds
from benchmarks.problems import matrix_sets
from tests.support.conic import KINDS, Conic, conic_form, unpacking


class Answer(NamedTuple):
    status: str
    objective: float = math.nan
    iterations: int = 0
    result: dds.Result | None = None


Run = Callable[[], Answer]


def _in_own_sense(problem: dds.Problem, minimum: float) -> float:
    return problem.constant + (-minimum if problem.maximize else minimum)


def _upper_triangle(problem: dds.Problem, order: int) -> sp.csc_matrix:
    """Of the `P` that is minimized, with zeros for any further variables up to `order`."""
    if problem.P is None:
        return sp.csc_matrix((order, order))
    triangle = sp.triu(-problem.P if problem.maximize else problem.P)
    return sp.csc_matrix((triangle.data, (triangle.row, triangle.col)), shape=(order, order))


def _require_linear_objective(problem: dds.Problem, solver: str) -> None:
    if problem.P is not None:
        raise TypeError(f"{solver} takes no quadratic objective")


def prepare_dds(problem: dds.Problem, **settings: Any) -> Run:
    def run() -> Answer:
        result = dds.solve(problem, **settings)
        return Answer(result.status, result.objective, result.iterations, result)

    return run


def prepare_dds_with_crossover(problem: dds.Problem) -> Run:
    def run() -> Answer:
        answer = prepare_dds(problem, crossover=True)()
        has_failed = answer.status == "optimal" and answer.result.basis is None
        return Answer("no basis") if has_failed else answer

    return run


def prepare_dds_as_semidefinite(problem: dds.Problem) -> Run:
    run = prepare_dds(matrix_sets.as_semidefinite(problem))
    return lambda: run()._replace(result=None)  # it is no result for `problem`


def _highs(**options: Any) -> Any:
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        # A refused option would silently leave the simplex method in charge.
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses {name}={value}; is highspy-extras installed?")
    return highs


def _bounds(problem: dds.Problem) -> tuple[dds.sets.Interval, dds.sets.Interval]:
    """Those of the rows and those of the variables, of a problem laid out as by `dds.lp`."""
    rows, variables = problem.domain
    assert isinstance(rows, dds.sets.Interval) and isinstance(variables, dds.sets.Interval)
    return rows, variables


def prepare_highs(problem: dds.Problem, method: str, crossover: str = "off") -> Run:
    import highspy

    rows, variables = _bounds(problem)
    matrix = problem.A[: rows.rows].tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = -problem.c if problem.maximize else problem.c
    lp.col_lower_, lp.col_upper_ = variables.lower, variables.upper
    lp.row_lower_, lp.row_upper_ = rows.lower, rows.upper
    stored = lp.a_matrix_
    stored.start_, stored.index_, stored.value_ = matrix.indptr, matrix.indices, matrix.data
    model = lp
    if problem.P is not None:
        model = highspy.HighsModel()
        lower = _upper_triangle(problem, lp.num_col_).T.tocsc()
        model.lp_, hessian = lp, model.hessian_
        hessian.dim_, hessian.format_ = lp.num_col_, highspy.HessianFormat.kTriangular
        hessian.start_, hessian.index_, hessian.value_ = lower.indptr, lower.indices, lower.data

    def run() -> Answer:
        highs = _highs(solver=method, run_crossover=crossover)
        highs.passModel(model)
        highs.run()
        info = highs.getInfo()
        status = highs.modelStatusToString(highs.getModelStatus()).lower()
        pivots = max(info.simplex_iteration_count, info.qp_iteration_count)
        count = info.ipm_iteration_count if method in ("ipx", "hipo") else pivots
        return Answer(status, _in_own_sense(problem, info.objective_function_value), count)

    return run


def prepare_piqp(problem: dds.Problem) -> Run:
    import piqp

    rows, variables = _bounds(problem)
    matrix = problem.A[: rows.rows]
    equal = rows.lower == rows.upper
    ranged = ~equal & (np.isfinite(rows.lower) | np.isfinite(rows.upper))
    data = {
        "P": _upper_triangle(problem, variables.rows),
        "c": np.array(-problem.c if problem.maximize else problem.c),
        "A": sp.csc_matrix(matrix[equal]),
        "b": rows.lower[equal],
        "G": sp.csc_matrix(matrix[ranged]),
        "h_l": rows.lower[ranged],
        "h_u": rows.upper[ranged],
        "x_l": np.array(variables.lower),
        "x_u": np.array(variables.upper),
    }
    statuses = {
        "PIQP_SOLVED": "optimal",
        "PIQP_PRIMAL_INFEASIBLE": "infeasible",
        "PIQP_DUAL_INFEASIBLE": "unbounded",
    }

    def run() -> Answer:
        solver = piqp.SparseSolver()
        solver.settings.num_threads = 1
        solver.setup(**data)
        status = solver.solve().name
        info = solver.result.info
        objective = _in_own_sense(problem, info.primal_obj)
        return Answer(statuses.get(status, status), objective, info.iter)

    return run


def prepare_clarabel(problem: dds.Problem) -> Run:
    import clarabel

    conic = conic_form(problem)
    # Clarabel stores the lower triangle by rows.
    by_rows, start = [np.zeros(0, dtype=int)], 0
    for order in conic.rows["semidefinite"].parameters:
        column, row = np.triu_indices(order)
        by_rows.append(start + np.lexsort((column, row)))
        start += len(row)
    conic.permute("semidefinite", np.concatenate(by_rows))
    G, h = conic.stacked(KINDS)
    cones = [
        clarabel.ZeroConeT(conic.size("zero")),
        clarabel.NonnegativeConeT(conic.size("nonnegative")),
        *map(clarabel.SecondOrderConeT, conic.rows["second_order"].parameters),
        *map(clarabel.PSDTriangleConeT, conic.rows["semidefinite"].parameters),
        *[clarabel.ExponentialConeT()] * (conic.size("exponential") // 3),
        *map(clarabel.PowerConeT, conic.rows["power"].parameters),
    ]
    P = _upper_triangle(problem, len(conic.c))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    statuses = {
        "Solved": "optimal",
        "PrimalInfeasible": "infeasible",
        "DualInfeasible": "unbounded",
    }

    def run() -> Answer:
        solution = clarabel.DefaultSolver(P, conic.c, G, h, cones, settings).solve()
        status = str(solution.status)
        objective = _in_own_sense(problem, solution.obj_val)
        status = statuses.get(status.removeprefix("Almost"), status)
        return Answer(status, objective, solution.iterations)

    return run


def prepare_ecos(problem: dds.Problem) -> Run:
    import ecos

    _require_linear_objective(problem, "ECOS")
    conic = conic_form(problem)
    if conic.size("semidefinite") or conic.size("power"):
        raise TypeError("ECOS has neither semidefinite nor power cones")
    triples = np.arange(conic.size("exponential")).reshape(-1, 3)
    conic.permute("exponential", triples[:, [0, 2, 1]].ravel())
    G, h = conic.stacked(("nonnegative", "second_order", "exponential"))
    equalities = conic.stacked(("zero",)) if conic.size("zero") else ()
    dims = {
        "l": conic.size("nonnegative"),
        "q": conic.rows["second_order"].parameters,
        "e": len(triples),
    }
    statuses = {0: "optimal", 1: "infeasible", 2: "unbounded"}
    statuses |= {flag + 10: status for flag, status in statuses.items()}  # at reduced accuracy

    def run() -> Answer:
        info = ecos.solve(conic.c, G, h, dims, *equalities, verbose=False)["info"]
        status = statuses.get(info["exitFlag"], info["infostring"])
        return Answer(status, _in_own_sense(problem, info["pcost"]), info["iter"])

    return run


def run_qics(**model: Any) -> Answer:
    """The status and the objective are those of `model`, the arguments of `qics.Model`."""
    import qics

    info = qics.Solver(qics.Model(**model), verbose=0).solve()
    status = info["sol_status"].removeprefix("near_")
    status = {"pinfeas": "infeasible", "dinfeas": "unbounded"}.get(status, status)
    return Answer(status, float(info["p_obj"]), info["num_iter"])


def prepare_qics(problem: dds.Problem) -> Run:
    """Of linear matrix inequalities QICS gets the dual, as from its own reader of SDPA files."""
    import qics

    _require_linear_objective(problem, "QICS")
    if isinstance(problem.domain[0], dds.sets.QuantumEntropy | dds.sets.QuantumRelativeEntropy):
        return partial(run_qics, **matrix_sets.quantum_model(problem))
    conic = conic_form(problem)
    linear, orders = conic.size("nonnegative"), conic.rows["semidefinite"].parameters
    G, h = conic.stacked(("nonnegative", "semidefinite"))
    if len(h) != sum(map(conic.size, KINDS)):
        return _prepare_qics_as_written(problem, conic)
    unpack = sp.block_diag([sp.csr_array(sp.identity(linear)), *map(unpacking, orders)], "csr")
    c, A, b = (unpack @ h)[:, None], sp.csr_matrix(-(unpack @ G).T), conic.c[:, None]

    def run() -> Answer:
        cones = [qics.cones.NonNegOrthant(linear)] if linear else []
        dual = run_qics(c=c, A=A, b=b, cones=cones + list(map(qics.cones.PosSemidefinite, orders)))
        status = {"infeasible": "unbounded", "unbounded": "infeasible"}.get(
            dual.status, dual.status
        )
        return Answer(status, _in_own_sense(problem, -dual.objective), dual.iterations)

    return run


def _prepare_qics_as_written(problem: dds.Problem, conic: Conic) -> Run:
    import qics

    if conic.size("power"):
        raise TypeError("QICS has no power cones")
    kinds = "nonnegative", "second_order", "exponential", "semidefinite"
    orders, triples = conic.rows["semidefinite"].parameters, conic.size("exponential") // 3
    # (x, y, z) is in the exponential cone if -x is at least the relative entropy of y to z.
    signs = np.r_[np.ones(sum(map(conic.size, kinds[:2]))), np.tile([-1.0, 1.0, 1.0], triples)]
    change = sp.block_diag([sp.diags_array(signs), *map(unpacking, orders)], "csr")
    G, h = conic.stacked(kinds)
    model = {"c": conic.c[:, None], "G": sp.csr_matrix(change @ G), "h": (change @ h)[:, None]}
    if conic.size("zero"):
        A, b = conic.stacked(("zero",))
        model |= {"A": sp.csr_matrix(A), "b": b[:, None]}

    def run() -> Answer:
        linear = conic.size("nonnegative")
        cones = [qics.cones.NonNegOrthant(linear)] if linear else []
        cones += [qics.cones.SecondOrder(dim - 1) for dim in conic.rows["second_order"].parameters]
        cones += [qics.cones.ClassRelEntr(1) for _ in range(triples)]
        answer = run_qics(**model, cones=cones + list(map(qics.cones.PosSemidefinite, orders)))
        return answer._replace(objective=_in_own_sense(problem, answer.objective))

    return run


def warm_up_qics() -> None:
    """Have Numba compile or load the kernels of each kind of constraint."""
    import numba

    numba.set_num_threads(1)
    order = 12
    identity = dds.sets.svec(np.eye(order))
    dense = dds.sets.svec(np.ones((order, order)))
    A = np.column_stack([np.diag(identity)[:, identity > 0], dense])
    prepare_qics(dds.Problem(A.T @ identity, A, [dds.sets.Semidefinite(order)]))()
    prepare_qics(matrix_sets.gibbs_state(3))()
    prepare_qics(matrix_sets.nearest_correlation(3))()


def prepare_dds_reader(path: Path) -> Run:
    def run() -> Answer:
        dds.read(path, relax=True)
        return Answer("read")

    return run


def prepare_highs_reader(path: Path) -> Run:
    import highspy

    def run() -> Answer:
        failed = _highs().readModel(str(path)) == highspy.HighsStatus.kError
        return Answer("refused" if failed else "read")

    return run


class Entry(NamedTuple):
    label: str
    module: str
    prepare: Callable[[Any], Run]
    warm_up: Callable[[], None] | None = None
    checks_bits: bool = False  # by one more solve, which is not timed

    @property
    def is_peer(self) -> bool:
        return self.module != "dds"


SOLVERS = {
    "dds": Entry("dds", "dds", prepare_dds),
    "highs": Entry("HiGHS", "highspy", partial(prepare_highs, method="choose")),
    "simplex": Entry("HiGHS simplex", "highspy", partial(prepare_highs, method="simplex")),
    "ipx": Entry("HiGHS IPX", "highspy", partial(prepare_highs, method="ipx")),
    "hipo": Entry("HiGHS HiPO", "highspy", partial(prepare_highs, method="hipo")),
    "qpasm": Entry("HiGHS active set", "highspy", partial(prepare_highs, method="qpasm")),
    "piqp": Entry("PIQP", "piqp", prepare_piqp),
    "clarabel": Entry("Clarabel", "clarabel", prepare_clarabel),
    "ecos": Entry("ECOS", "ecos", prepare_ecos),
    "qics": Entry("QICS", "qics", prepare_qics, warm_up_qics),
    "dds-2": Entry("dds, 2 threads", "dds", partial(prepare_dds, threads=2), checks_bits=True),
    "dds-vertex": Entry("dds with crossover", "dds", prepare_dds_with_crossover),
    "ipx-vertex": Entry(
        "HiGHS IPX with crossover", "highspy", partial(prepare_highs, method="ipx", crossover="on")
    ),
    "baseline": Entry("dds, baseline", "dds", prepare_dds),
    "dds-sdp": Entry("dds, as an SDP", "dds", prepare_dds_as_semidefinite),
    "dds-reader": Entry("dds reader", "dds", prepare_dds_reader),
    "highs-reader": Entry("HiGHS reader", "highspy", prepare_highs_reader),
}
