"""Many independent problems, on any executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any

from dds._api.solver import solve
from dds._common.extras import import_extra
from dds._data.problem import Problem
from dds._data.result import Result
from dds._driver.settings import checked_settings


def solve_many(
    problems: Iterable[Problem],
    executor: Executor | None = None,
    *,
    progress: bool = False,
    **settings: Any,
) -> list[Result | Exception]:
    """Solve each problem with the same settings, and return the results in order.

    Without an executor they are solved one by one in this thread; an executor is left running. A
    solve that raises has its exception in the place of its result. `progress` shows a bar on
    standard error, and needs the extra `progress`.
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
    try:
        for problem in problems:
            try:
                futures.append(executor.submit(task, problem))
            except Exception as error:
                futures.append(Future())
                futures[-1].set_exception(error)
            futures[-1].add_done_callback(lambda _: advance())
        return [_outcome(future.result) for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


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

        def advance() -> None:
            with bar.get_lock():
                bar.update()

        yield advance
        # The last future may hand over its result before its callback has run.
        with bar.get_lock():
            bar.update(count - bar.n)
            bar.close()
