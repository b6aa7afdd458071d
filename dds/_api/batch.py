"""Many independent problems, on any executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from dds._api.executors import (
    has_closed_client,
    in_separate_workers,
    is_sound_process_pool,
    submitted,
)
from dds._api.solver import solve
from dds._common.extras import import_extra
from dds._data.problem import Problem
from dds._data.result import Result
from dds._driver.settings import checked_settings

# Seconds between two looks at whether the executor still works.
_PATIENCE = 0.25


def solve_many(
    problems: Iterable[Problem],
    executor: Executor | None = None,
    *,
    progress: bool = False,
    **settings: Any,
) -> list[Result | Exception]:
    """Solve each problem with the same settings, and return the results in order.

    Without an executor they are solved one by one in this thread; an executor is left running. A
    solve that raises, or whose worker dies, has an exception in the place of its result.
    `progress` shows a bar on standard error, and needs the extra `progress`.
    """
    if not isinstance(problems, Iterable):
        raise TypeError(f"problems must be an iterable, not {type(problems).__name__}")
    if not (executor is None or isinstance(executor, Executor)):
        kind = type(executor).__name__
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {kind}")
    # A bad setting is the caller's mistake, and no failure of one problem.
    checked_settings(settings)
    # The settings travel inside the task, since some executors keep keywords for themselves.
    task = partial(solve, **settings)
    problems = list(problems)
    with _progress_bar(len(problems), progress) as advance:
        if executor is not None:
            return _on_executor(executor, task, problems, advance)
        outcomes = []
        for problem in problems:
            outcomes.append(_outcome(partial(task, problem)))
            advance()
        return outcomes


def _on_executor(
    executor: Executor, task: Callable, problems: list[Problem], advance: Callable[[], Any]
) -> list[Result | Exception]:
    futures: list[Future] = []
    outcomes: dict[int, Result | Exception] = {}
    ended: SimpleQueue[int] = SimpleQueue()
    can_resume = is_sound_process_pool(executor)
    try:
        for index, problem in enumerate(problems):
            futures.append(submitted(executor, task, problem))
            futures[-1].add_done_callback(partial(_announce, ended, index))
        lost = []
        for index in _as_they_end(ended, len(futures), executor):
            outcomes[index] = _outcome(futures[index].result)
            if can_resume and isinstance(outcomes[index], BrokenProcessPool):
                lost.append(index)
            else:
                advance()
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    if lost:
        calls = {index: partial(task, problems[index]) for index in sorted(lost)}
        with closing(in_separate_workers(executor, calls)) as retried:
            for index, future in retried:
                outcomes[index] = _outcome(future.result)
                advance()
    closed = "the Dask client was closed before this problem was solved"
    return [outcomes[k] if k in outcomes else BrokenExecutor(closed) for k in range(len(problems))]


def _announce(ended: SimpleQueue[int], index: int, _: Future) -> None:
    ended.put(index)


def _as_they_end(ended: SimpleQueue[int], count: int, executor: Executor) -> Iterator[int]:
    """Up to `count` indices: fewer if the other futures will never end."""
    while count:
        was_closed = has_closed_client(executor)
        try:
            yield ended.get(timeout=_PATIENCE)
            count -= 1
        except Empty:
            if was_closed:
                return


def _outcome(call: Callable[[], Result]) -> Result | Exception:
    try:
        return call()
    except Exception as error:
        return error


@contextmanager
def _progress_bar(count: int, shown: bool) -> Iterator[Callable[[], Any]]:
    if not shown:
        yield lambda: None
        return
    with import_extra("tqdm.auto", "progress").tqdm(total=count, unit="problem") as bar:
        yield bar.update
