"""What a batch must know of particular executors to outlive their failures.

They offer no public way to ask, so their fields are read, with a default for any that is missing.
"""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any


def has_closed_client(executor: Executor) -> bool:
    """Dask's executor leaves its futures pending for ever when its client closes."""
    return getattr(getattr(executor, "_client", None), "status", None) == "closed"


def is_sound_process_pool(executor: Executor) -> bool:
    return isinstance(executor, ProcessPoolExecutor) and not getattr(executor, "_broken", False)


def in_separate_workers(
    broken: Executor, calls: Mapping[int, Callable[[], Any]]
) -> Generator[tuple[int, Future], None, None]:
    """Makes the calls in new workers like those of a broken process pool, and yields each as done.

    A pool fails all of its work when one worker dies. Here each worker is a pool to itself, with
    one call at a time, so a death fails that call alone.
    """
    like: dict[str, Any] = {
        "mp_context": getattr(broken, "_mp_context", None),
        "initializer": getattr(broken, "_initializer", None),
        "initargs": getattr(broken, "_initargs", ()),
    }
    workers = getattr(broken, "_max_workers", 1)
    waiting = list(calls)[::-1]
    idle: list[Executor] = []
    busy: dict[Future, tuple[int, Executor]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                key, pool = waiting.pop(), idle.pop() if idle else ProcessPoolExecutor(1, **like)
                busy[submitted(pool, calls[key])] = key, pool
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                key, pool = busy.pop(future)
                if isinstance(future.exception(), BrokenProcessPool | OSError):
                    pool.shutdown()
                else:
                    idle.append(pool)
                yield key, future
    finally:
        for pool in idle:
            pool.shutdown()
        for _, pool in busy.values():
            pool.shutdown(wait=False, cancel_futures=True)


def submitted(executor: Executor, call: Callable, *arguments: Any) -> Future:
    """The call's future, which holds the error if the executor refuses it."""
    try:
        return executor.submit(call, *arguments)
    except Exception as error:
        refused: Future = Future()
        refused.set_exception(error)
        return refused
