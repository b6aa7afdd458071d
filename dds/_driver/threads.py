"""Holds the BLAS and OpenMP pools to a solve's `threads`, and gives the host its settings back."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any
from warnings import warn

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_requests: list[int] = []  # of the solves under way
_host_counts: list[int] = []


@cache
def _pools() -> tuple[list[Any], list[Any]]:
    """The loaded BLAS libraries, and the OpenMP runtimes."""
    _warn_of_reference_blas()
    found = ThreadpoolController().lib_controllers
    runtimes = [pool.dynlib for pool in found if pool.user_api == "openmp"]
    return (
        [pool for pool in found if pool.user_api == "blas"],
        [runtime for runtime in runtimes if hasattr(runtime, "omp_set_max_active_levels")],
    )


def _warn_of_reference_blas() -> None:
    maps = Path("/proc/self/maps")
    if maps.exists() and "/blas/libblas.so" in maps.read_text(errors="replace"):
        warn(
            "dds runs on the reference BLAS, which is about 10 times slower than OpenBLAS: "
            "install libopenblas0-pthread",
            RuntimeWarning,
            stacklevel=2,
        )


@cache
def _setter(pool: Any) -> Callable[[int], object]:
    """OpenBLAS's own call: threadpoolctl's obeys only the first thread that makes it."""
    for prefix, suffix in product(("", "scipy_"), ("", "64_", "_64")):
        if setter := getattr(pool.dynlib, f"{prefix}openblas_set_num_threads{suffix}", None):
            return setter
    return pool.set_num_threads


def _apply(pools: list[Any]) -> None:
    # A BLAS pool belongs to the process, so overlapping solves get the smallest request.
    counts = [min(_requests)] * len(pools) if _requests else _host_counts
    for pool, count in zip(pools, counts, strict=True):
        if pool.num_threads != count:
            _setter(pool)(count)


@contextmanager
def limited_threads(threads: int) -> Iterator[None]:
    threads = min(threads, os.cpu_count() or 1)
    with _lock:
        pools, runtimes = _pools()
        if not _requests:
            _host_counts[:] = [pool.num_threads for pool in pools]
        _requests.append(threads)
    # CHOLMOD would start four OpenMP threads of its own. This setting is the calling thread's.
    levels = [runtime.omp_get_max_active_levels() for runtime in runtimes]
    try:
        with _lock:
            _apply(pools)
        for runtime in runtimes:
            runtime.omp_set_max_active_levels(0)
        yield
    finally:
        for runtime, level in zip(runtimes, levels, strict=True):
            runtime.omp_set_max_active_levels(level)
        with _lock:
            _requests.remove(threads)
            _apply(pools)


def _forget_other_threads() -> None:
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_forget_other_threads)
