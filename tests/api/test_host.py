"""A solve leaves its host's libraries as they were, and ends when address space is short."""

import ctypes
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import dds
from tests.support.generators import sparse_lp

ROOT = Path(__file__).parents[2]
needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="builds a mock library")

# The calls by which OpenBLAS is controlled. Its OpenMP build has a count for each thread.
MOCK_BLAS = """
static STORAGE int count = 5;
static int ones;
int openblas_get_parallel(void) { return LAYER; }
const char* openblas_get_config(void) { return "OpenBLAS 0.3.21"; }
int openblas_get_num_threads(void) { return count; }
int omp_get_max_threads(void) { return count; }
void openblas_set_num_threads(int threads) { count = threads; }
void omp_set_num_threads(int threads) { count = threads; ones += threads == 1; }
int threads_set_to_one(void) { return ones; }
"""


def run_python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def mock_blas(folder, on_openmp):
    library = folder / "libopenblas_mock.so"
    macros = ["-DLAYER=2", "-DSTORAGE=__thread"] if on_openmp else ["-DLAYER=1", "-DSTORAGE="]
    command = ["cc", "-shared", "-fPIC", "-Wl,-Bsymbolic", *macros, "-o", library, "-xc", "-"]
    subprocess.run(command, input=MOCK_BLAS, text=True, check=True)
    return library


def counts(user_api):
    return {p["filepath"]: p["num_threads"] for p in threadpool_info() if p["user_api"] == user_api}


def overlapping_solves(look):
    """What `look` gives in each of two threads after its solve. The first to begin ends first."""
    problem = sparse_lp(300)
    first_began, second_began, first_ended = (threading.Event() for _ in range(3))

    def solve(began, awaited):
        def meet(_):
            began.set()
            assert awaited.wait(60)

        dds.solve(problem, max_iter=1, callback=meet)

    def second():
        assert first_began.wait(60)
        solve(second_began, first_ended)
        return look()

    with ThreadPoolExecutor(1) as pool:
        later = pool.submit(second)
        solve(first_began, second_began)
        first_ended.set()
        return later.result(), look()


def test_overlapping_solves_leave_openmp_and_blas_as_they_were():
    def look():
        libraries = [ctypes.CDLL(file, os.RTLD_NOLOAD) for file in sorted(counts("openmp"))]
        levels = [library.omp_get_max_active_levels() for library in libraries]
        return levels, counts("openmp"), counts("blas")

    with ThreadPoolExecutor(1) as pool:
        in_a_new_thread = pool.submit(look).result()
    before = look()
    assert overlapping_solves(look) == (in_a_new_thread, before)


@needs_compiler
def test_a_blas_on_openmp_is_limited_and_restored_thread_by_thread(tmp_path):
    code = """
import ctypes, sys, dds
from tests.api.test_host import overlapping_solves, sparse_lp
blas = ctypes.CDLL(sys.argv[1])
blas.omp_set_num_threads(3)
print(overlapping_solves(blas.omp_get_max_threads), blas.threads_set_to_one())
dds._driver.threads._cores = lambda: 8
dds.solve(sparse_lp(2500), threads=3, max_iter=1)
print(blas.omp_get_max_threads(), blas.threads_set_to_one())
"""
    assert run_python(code, mock_blas(tmp_path, on_openmp=True)) == ["(5, 3) 2", "3 5"]


@needs_compiler
def test_a_blas_that_is_imported_after_the_first_solve(tmp_path):
    library = mock_blas(tmp_path, on_openmp=False)
    (tmp_path / "late.py").write_text(f"import ctypes\nblas = ctypes.CDLL({str(library)!r})\n")
    code = """
import sys, dds
from tests.support.generators import sparse_lp
dds.solve(sparse_lp(300))
sys.path.append(sys.argv[1])
from late import blas
dds.solve(sparse_lp(300), max_iter=0, callback=lambda _: print(blas.openblas_get_num_threads()))
print(blas.openblas_get_num_threads())
"""
    assert run_python(code, tmp_path) == ["1", "5"]


def test_a_limit_that_the_host_changes_during_a_solve_stands():
    with threadpool_limits(2):
        wide = counts("blas")
        narrow = threadpool_limits(1)
        dds.solve(sparse_lp(300), max_iter=0, callback=lambda _: narrow.restore_original_limits())
        assert counts("blas") == wide


@pytest.mark.skipif(not shutil.which("nm"), reason="needs binutils")
def test_a_module_exports_only_its_init_function():
    modules = list(Path(dds.__file__).parent.rglob("*.so"))
    assert modules
    for path in modules:
        command = ["nm", "--dynamic", "--defined-only", "--format=posix", path]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        names = {line.split()[0] for line in lines.splitlines()}
        # Some linkers mark the ends of the sections.
        names -= {"_init", "_fini", "_edata", "_end", "__bss_start"}
        assert names == {f"PyInit_{path.name.partition('.')[0]}"}, path


CAPPED = """
import os, resource, signal, sys, numpy as np, dds
dds._driver.threads._cores = lambda: 8
rng = np.random.default_rng(0)
def dense_lp(n):
    return dds.lp(-np.ones(n), rng.random((n, n)), None, 1, 0, 1)
order = 40
identity = dds.sets.svec(np.eye(order))
matrix = dds.Problem([1], identity[:, None], [dds.sets.Semidefinite(order)], rng.random(820))
posynomial = dds.gp([200], rng.standard_normal((200, 60)), np.zeros(200))
cases = [(dense_lp(90), 1), (dense_lp(300), 2), (posynomial, 1), (matrix, 2)]
kind, field = (resource.RLIMIT_AS, 0) if sys.argv[1] == "-v" else (resource.RLIMIT_DATA, 5)
for room in map(int, sys.argv[2:]):
    for problem, threads in cases:
        if (child := os.fork()) == 0:
            signal.alarm(60)
            taken = int(open("/proc/self/statm").read().split()[field]) * resource.getpagesize()
            resource.setrlimit(kind, (taken + (room << 20),) * 2)
            try:
                print(dds.solve(problem, threads=threads).status, flush=True)
            except MemoryError:
                print("MemoryError", flush=True)
            os._exit(0)
        assert os.waitpid(child, 0)[1] == 0, (room, threads)
"""


@pytest.mark.memory
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_a_solve_ends_under_any_ulimit(flag, monkeypatch):
    # Or else the forks would inherit the buffers of OpenBLAS's own threads.
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    ends = run_python(CAPPED, flag, 0, 100, 300, 700)
    assert len(ends) == 16 and set(ends) <= {"optimal", "MemoryError"}
    assert set(ends[4:7] + ends[8:]) == {"optimal"}


@pytest.mark.memory
def test_a_limit_set_after_the_first_solve_needs_no_room_for_buffers():
    code = """
import resource, numpy as np, dds
dds.solve(dds.lp([1], lower=0))
problem = dds.lp(-np.ones(300), np.random.default_rng(0).random((300, 300)), None, 1, 0, 1)
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 100_000_000,) * 2)
print(dds.solve(problem).status, dds.solve(problem, threads=2).status)
"""
    assert run_python(code) == ["optimal optimal"]
