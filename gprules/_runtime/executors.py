"""Where tasks run: on local threads, on any `concurrent.futures` executor, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from gprules._runtime.run import available_cores
from gprules.errors import GprulesError, InputError

CONNECT_SECONDS = 10
WAIT_FOR_WORKER_SECONDS = 30


class WorkerPool:
    """Runs tasks on an executor. One that is not made of threads gets the shared data with each task."""

    def __init__(self, executor: Any, workers: int) -> None:
        self.executor = executor
        self.workers = workers

    def share(self, data: Any) -> Any:
        return data

    def map(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any]) -> Generator[Any]:
        """`function(data, task)` for each task, in order. What has not begun when it is closed never does."""
        futures = [self._submit(function, shared, task) for task in tasks]
        try:
            for future in futures:
                yield future.result()
        finally:
            for future in futures:
                if not future.done():
                    future.cancel()

    def _submit(self, function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
        return self.executor.submit(function, shared, task)


class _InThisThread(WorkerPool):
    def map(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any]) -> Generator[Any]:
        return (function(shared, task) for task in tasks)


class _Sealed:
    """Keeps Dask from searching a large structure for futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unchanged(data: _Sealed) -> _Sealed:
    return data


def _run_sealed(function: Callable[[Any, Any], Any], shared: _Sealed, task: _Sealed) -> Any:
    return function(shared.content, task.content)


class _Cluster(WorkerPool):
    def share(self, data: Any) -> Any:
        # The result of a task, unlike scattered data, is made again if the workers that hold it die.
        return self.executor.submit(_unchanged, _Sealed(data), pure=False)

    def _submit(self, function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
        return self.executor.submit(_run_sealed, function, shared, _Sealed(task), pure=False)


@contextmanager
def open_pool(workers: int | None = None, executor: Any = None) -> Iterator[WorkerPool]:
    """`executor` is an executor, a Dask client or a Dask scheduler's address; without one, threads."""
    workers = workers or available_cores()
    if executor is None and workers == 1:
        yield _InThisThread(None, 1)
    elif executor is None:
        with ThreadPoolExecutor(workers) as threads:
            yield WorkerPool(threads, workers)
    elif isinstance(executor, Executor):
        yield WorkerPool(executor, workers)
    elif isinstance(executor, str):
        with _connect(executor) as client:
            yield _cluster(client)
    elif hasattr(executor, "nthreads"):
        yield _cluster(executor)
    else:
        raise InputError(f"Expected an executor, a Dask client or a Dask address, not {executor!r}.")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise GprulesError("A cluster needs Dask. Install it: pip install 'gprules[cluster]'") from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error


def _cluster(client: Any) -> WorkerPool:
    try:
        client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_SECONDS)
    except TimeoutError as error:
        raise InputError("The Dask scheduler has no workers. Start some with `dask worker`.") from error
    return _Cluster(client, sum(client.nthreads().values()))
