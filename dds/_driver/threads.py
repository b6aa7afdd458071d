"""Gives a solve its `threads`, and the host its BLAS settings back."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from dds._core.kernels.team import Team, blas_threads_with_buffers
from dds._driver.blas_pools import LocalPool, SharedPool, loaded_pools


class _Loan(NamedTuple):
    """A shared pool whose count the solves under way have set."""

    pool: SharedPool
    hosts: int
    ours: int


_lock = threading.Lock()
_requests: list[tuple[int, int]] = []  # of the solves under way: BLAS's count, and whose it is
_loans: dict[str, _Loan] = {}


@contextmanager
def limited_threads(threads: int, in_blas: bool) -> Iterator[None]:
    """The threads are either BLAS's or the solver's own, which each call BLAS on one."""
    threads = min(threads, _cores()) if threads > 1 else 1
    count, members = (blas_threads_with_buffers(threads), 1) if in_blas else (1, threads)
    pools = loaded_pools()
    with (
        Team(members, [pool.setter for pool in pools.local]),
        _shared_count(pools.shared, count),
        _local_count(pools.local, count),
    ):
        yield


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _local_count(pools: list[LocalPool], count: int) -> Iterator[None]:
    before = [(pool, pool.swap(count)) for pool in pools]
    try:
        yield
    finally:
        # Backwards, as two libraries may run on one OpenMP.
        for pool, hosts in reversed(before):
            pool.swap(hosts)


@contextmanager
def _shared_count(pools: dict[str, SharedPool], count: int) -> Iterator[None]:
    request = count, threading.get_ident()
    with _lock:
        _requests.append(request)
    try:
        with _lock:
            _apply(pools)
        yield
    finally:
        with _lock:
            _requests.remove(request)
            _apply({})


def _apply(pools: dict[str, SharedPool]) -> None:
    """Gives these pools and those on loan the smallest request, or with none the host's count."""
    for file, pool in (pools | {file: loan.pool for file, loan in _loans.items()}).items():
        now, loan = pool.get(), _loans.get(file)
        # A count that is not the one we left is the host's latest word.
        hosts = loan.hosts if loan and loan.ours == now else now
        wanted = min(_requests)[0] if _requests else hosts
        _loans[file] = _Loan(pool, hosts, wanted)
        if wanted != now:
            pool.set(wanted)
            if wanted > 1:  # the library may have fewer to give
                _loans[file] = _Loan(pool, hosts, pool.get())
    if not _requests:
        _loans.clear()


def _forget_other_threads() -> None:
    global _lock
    _lock = threading.Lock()
    _requests[:] = [each for each in _requests if each[1] == threading.get_ident()]
    _apply({})


os.register_at_fork(after_in_child=_forget_other_threads)
