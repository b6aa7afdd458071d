"""The sets of problems, and the solvers that meet on each."""

import gzip
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import dds
from benchmarks.problems import matrix_sets, quadratic
from benchmarks.problems.references import Reference, problem_name, read_references
from tests.support import generators

LP_PEERS = ("simplex", "ipx", "hipo", "piqp", "clarabel")
SMALL_LP_SOLVERS = ("dds", *LP_PEERS, "ecos")
LARGE_LP_SOLVERS = ("dds", *LP_PEERS, "dds-2")
QP_SOLVERS = ("dds", "qpasm", "hipo", "piqp", "clarabel")
GP_SOLVERS = ("dds", "clarabel", "ecos")
READERS = ("dds-reader", "highs-reader")
# On these, dds is let run past the time limit, to show whether its answer is right.
LONG_PROBLEMS = ("pds-100", "gen-gates-100000", "gen-power-100000")
LONG_SETS = ("lp-huge",)
# A second thread is expected to pay on solves that take longer than this.
THREADED_SECONDS = 2.0


Source = Path | Callable[[], dds.Problem]


class Suite(NamedTuple):
    """The first of `solvers` is the one that the others are compared with."""

    solvers: tuple[str, ...]
    folders: tuple[str, ...] = ()
    includes: Callable[[str], bool] = lambda name: True
    threads_if_slow: bool = False  # dds-2 runs only where dds took over THREADED_SECONDS


class Case(NamedTuple):
    """A file or a generator. A generated problem has no reference until one is certified."""

    name: str
    source: Source
    reference: Reference | None = None


PUBLIC = {
    "netlib": Suite(SMALL_LP_SOLVERS, ("netlib",)),
    "gp": Suite(GP_SOLVERS, ("gp",)),
    "gp-real": Suite(GP_SOLVERS, ("gp-real",)),
    "gp-large": Suite((*GP_SOLVERS, "dds-2"), ("gp-large",), lambda n: not n.endswith("100000")),
    "gp-million": Suite(("dds", "dds-2"), ("gp-large",), lambda n: n.endswith("100000")),
    "lp-large": Suite(LARGE_LP_SOLVERS, ("lp-large",), threads_if_slow=True),
    "lp-real": Suite(LARGE_LP_SOLVERS, ("lp-real",), threads_if_slow=True),
    "lp-huge": Suite(LARGE_LP_SOLVERS, ("lp-huge",), threads_if_slow=True),
    "lp-vertices": Suite(("dds-vertex", "simplex", "ipx-vertex"), ("lp-large",)),
    "qp": Suite(QP_SOLVERS, ("qp",)),
    "lp-format": Suite(("dds", "highs", "piqp", "clarabel"), ("lp-format",)),
    "cblib": Suite(("dds", "clarabel"), ("cblib",)),
    "sdplib": Suite(("dds", "clarabel", "qics"), ("sdplib",)),
    "conic-large": Suite(("dds", "clarabel", "qics"), ("conic-large",)),
    "reading": Suite(READERS, ("netlib", "lp-large")),
    "reading-qps": Suite(READERS, ("qp",)),
    "reading-lp": Suite(READERS, ("netlib", "lp-large", "qp")),
}
GENERATED = {
    "generated-lp": Suite(SMALL_LP_SOLVERS),
    "generated-qp": Suite(QP_SOLVERS),
    "generated-gp": Suite(GP_SOLVERS),
}
MATRIX_SETS = {"matrix-norm": Suite(("dds", "dds-sdp")), "quantum": Suite(("dds", "qics"))}
SUITES = PUBLIC | GENERATED | MATRIX_SETS

_SIZES: dict[str, dict[Callable[[int], dds.Problem], tuple[int, ...]]] = {
    "generated-lp": {
        generators.sparse_lp: (100, 1000, 10000),
        generators.multicommodity_flow: (5, 15, 40),
    },
    "generated-qp": {quadratic.portfolio: (30, 500), quadratic.tracking: (10, 300)},
    "generated-gp": {
        generators.gate_sizing: (10, 100, 1000),
        generators.power_control: (10, 100, 1000),
    },
    "matrix-norm": {matrix_sets.spectral_norm_fit: (300,)},
    "quantum": {matrix_sets.gibbs_state: (100,), matrix_sets.nearest_correlation: (20,)},
}


def cases(suite: str, data: Path | None) -> list[Case]:
    if suite in _SIZES:
        return [
            Case(f"{generator.__name__}-{size}", partial(generator, size))
            for generator, sizes in _SIZES[suite].items()
            for size in sizes
        ]
    assert data is not None
    only_reads = SUITES[suite].solvers == READERS
    return [
        Case(problem_name(path), path, Reference("read") if only_reads else reference)
        for folder in SUITES[suite].folders
        for path, reference in read_references(data / folder).items()
        if SUITES[suite].includes(problem_name(path)) and reference.status != "refused"
    ]


def problem_of(source: Source) -> dds.Problem:
    if not isinstance(source, Path):
        return source()
    return _stored_gp(source) if source.suffix == ".npz" else dds.read(source, relax=True)


def _stored_gp(path: Path) -> dds.Problem:
    """The arguments of `dds.gp`, with its matrices as coordinates."""
    with np.load(path) as stored:
        F, A = (
            sp.coo_array(
                (stored[f"{name}_data"], (stored[f"{name}_row"], stored[f"{name}_col"])),
                shape=(len(stored[sides]), int(stored["n"])),
            )
            for name, sides in (("F", "g"), ("A", "b"))
        )
        return dds.gp(stored["K"], F, stored["g"], A, stored["b"])


@contextmanager
def loaded(suite: str, case: Case) -> Iterator[Any]:
    """The problem, or for the readers the path of its uncompressed file."""
    if SUITES[suite].solvers != READERS:
        yield problem_of(case.source)
        return
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "problem.mps")  # HiGHS does not know .qps
        data = case.source.read_bytes()
        plain.write_bytes(gzip.decompress(data) if case.source.suffix == ".gz" else data)
        yield _as_highs_writes(plain, ".lp") if suite == "reading-lp" else plain


def _as_highs_writes(path: Path, suffix: str) -> Path:
    """With made-up names, since those of an MPS file may be no names in another format."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    model = highs.getModel()
    model.lp_.col_names_ = [f"x{j}" for j in range(model.lp_.num_col_)]
    model.lp_.row_names_ = [f"c{i}" for i in range(model.lp_.num_row_)]
    highs.passModel(model)
    highs.writeModel(str(path.with_suffix(suffix)))
    return path.with_suffix(suffix)
