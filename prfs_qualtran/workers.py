"""Independent tasks, run in this process, on a process pool or on the user's executor."""

import multiprocessing
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def check_workers(jobs: int, executor: Executor | None) -> None:
    """Raises unless `jobs` and `executor` name one place to run tasks."""
    if isinstance(jobs, bool) or not isinstance(jobs, int):
        raise TypeError(f"jobs must be a whole number, not {jobs!r}")
    if jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs}")
    if executor is None:
        return
    if not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "for a Dask client, pass client.get_executor()"
        )
    if jobs != 1:
        raise ValueError(f"give jobs={jobs} or an executor, not both: an executor has its own size")


def completed(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yields `(index, function(task))` for each task, as the tasks finish.

    Closing the generator cancels the tasks that have not started. The options are checked
    at the call, not at the first result.

    Args:
        function: Must be picklable, as must tasks and results, unless it runs in this process.
        tasks: One argument for each call.
        jobs: The number of processes. One means this process.
        executor: Where to run instead. It is never shut down.
    """
    check_workers(jobs, executor)
    if executor is not None:
        return _on_executor(executor, function, tasks)
    if jobs == 1:
        return ((index, function(task)) for index, task in enumerate(tasks))
    return _on_pool(jobs, function, tasks)


def _on_executor(
    executor: Executor, function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[tuple[int, Result], None, None]:
    pending = {}
    try:
        for index, task in enumerate(tasks):
            pending[executor.submit(function, task)] = index
        for future in as_completed(pending):
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


def _on_pool(
    jobs: int, function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[tuple[int, Result], None, None]:
    # A forked child could inherit a lock that one of the parent's threads holds.
    with ProcessPoolExecutor(jobs, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield from _on_executor(pool, function, tasks)
