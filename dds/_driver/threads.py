"""Gives a solve its `threads`, and the host its BLAS settings back."""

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

from dds._core.kernels.team import Team

_lock = threading.Lock()
_requests: list[tuple[int, int]] = []  # of the solves under way: BLAS's count, and whose it is
_host_counts: list[int] = []


@cache
def _pools() -> list[Any]:
    """The loaded BLAS libraries."""
    _warn_of_reference_blas()
    return [pool for pool in ThreadpoolController().lib_controllers if pool.user_api == "blas"]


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
    counts = [min(_requests)[0]] * len(pools) if _requests else _host_counts
    for pool, count in zip(pools, counts, strict=True):
        if pool.num_threads != count:
            _setter(pool)(count)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limited_threads(threads: int, in_blas: bool) -> Iterator[None]:
    """The threads are either BLAS's or the solver's own, which each call BLAS on one."""
    threads = min(threads, _cores()) if threads > 1 else 1
    request = threads if in_blas else 1, threading.get_ident()
    with _lock:
        pools = _pools()
        if not _requests:
            _host_counts[:] = [pool.num_threads for pool in pools]
        _requests.append(request)
    try:
        with _lock:
            _apply(pools)
        with Team(1 if in_blas else threads):
            yield
    finally:
        with _lock:
            _requests.remove(request)
            _apply(pools)


def _forget_other_threads() -> None:
    global _lock
    _lock = threading.Lock()
    if _requests:
        _requests[:] = [each for each in _requests if each[1] == threading.get_ident()]
        _apply(_pools())


os.register_at_fork(after_in_child=_forget_other_threads)
