"""Where tasks run: on local threads, on any `concurrent.futures` executor, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from gprules._runtime.run import Run, available_cores
from gprules.errors import InputError


class WorkerPool:
    """Runs tasks on an executor. One that is not made of threads gets the shared data with each task."""

    # Once a cluster has failed, a sentence that says how. Its tasks run on local threads from then on.
    lost: str | None = None

    def __init__(self, executor: Any, workers: int) -> None:
        self.executor = executor
        self.workers = workers

    def share(self, data: Any) -> Any:
        return data

    def map(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any]) -> Generator[Any]:
        """`function(data, task)` for each task, in order. What has not begun when it is closed never does."""
        futures = [self.executor.submit(function, shared, task) for task in tasks]
        try:
            for future in futures:
                yield future.result()
        finally:
            for future in futures:
                future.cancel()


class _InThisThread(WorkerPool):
    def map(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any]) -> Generator[Any]:
        return (function(shared, task) for task in tasks)


@contextmanager
def open_pool(
    workers: int | None = None, executor: Any = None, run: Run | None = None, long_tasks: bool = False
) -> Iterator[WorkerPool]:
    """`executor` is an executor, a Dask client or a Dask scheduler's address; without one, threads.

    A cluster that fails is not waited for past the end of `run`. Nor is one that only falls silent,
    unless these are `long_tasks`, of more than a few seconds.
    """
    workers = workers or available_cores()
    if executor is None and workers == 1:
        yield _InThisThread(None, 1)
    elif executor is None:
        with ThreadPoolExecutor(workers) as threads:
            yield WorkerPool(threads, workers)
    elif isinstance(executor, Executor):
        yield WorkerPool(executor, workers)
    elif isinstance(executor, str) or hasattr(executor, "nthreads"):
        from gprules._runtime.cluster import open_cluster

        with (
            ThreadPoolExecutor(workers) as threads,
            open_cluster(executor, WorkerPool(threads, workers), run or Run(), long_tasks) as cluster,
        ):
            yield cluster
    else:
        raise InputError(f"Expected an executor, a Dask client or a Dask address, not {executor!r}.")
