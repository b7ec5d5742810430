"""A Dask cluster as a pool. Where it fails, local threads take over, so a run neither hangs nor is lost.

Any call into Dask can block for minutes once a peer is gone. So each is made on a thread that can be left.
"""

import logging
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from gprules._runtime import clock
from gprules._runtime.executors import WorkerPool
from gprules._runtime.run import Run
from gprules.errors import GprulesError, InputError

T = TypeVar("T")

CONNECT_SECONDS = 10
WAIT_FOR_WORKER_SECONDS = 30
POLL_SECONDS = 0.25
# How long the cluster may be without workers, as while Dask restarts one: less as the run nears its end.
LEAST_PATIENCE, MOST_PATIENCE = 1.5, 15.0
# After the end of a run, how long a short task may go unanswered.
SILENCE_SECONDS = 5.0


class _LostError(Exception):
    """The cluster cannot do a task. The message says why."""


class _Sealed:
    """Keeps Dask from searching a large structure for futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


class _Shared(NamedTuple):
    here: Any
    there: Any


def _version_probe() -> Callable[[], str]:
    # A nested function is sent whole, so it also runs where gprules is absent or laid out otherwise.
    def installed() -> str:
        import hashlib
        import importlib
        from pathlib import Path

        try:
            package = importlib.import_module("gprules")
        except ImportError:
            return "no gprules"
        # Terminals travel as numbers, which any change to the source may shift.
        sources = sorted(
            b"".join(file.read_bytes().split()) for file in Path(package.__path__[0]).rglob("*.py")
        )
        return f"gprules {package.__version__} ({hashlib.sha256(b''.join(sources)).hexdigest()[:8]})"

    return installed


_version = cache(_version_probe())


def _unchanged(data: _Sealed) -> _Sealed:
    return data


def _run_sealed(
    version: str, function: Callable[[Any, Any], Any], shared: _Sealed, task: _Sealed
) -> tuple[Any, float]:
    """The result, and the seconds of compiling that it took."""
    if _version() != version:
        raise _LostError(f"a worker joined with {_version()}, and this is {version}")
    before = clock.not_counted()
    return function(shared.content, task.content), clock.not_counted() - before


def _in_background(call: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:  # Dask also passes on asyncio's CancelledError.
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


class Cluster(WorkerPool):
    def __init__(self, client: Any, local: WorkerPool, run: Run, long_tasks: bool) -> None:
        super().__init__(client, local.workers)
        self._local, self._run, self._long_tasks = local, run, long_tasks
        self._closed = threading.Event()
        self._answered = self._had_workers = time.monotonic()

    def start(self) -> None:
        """Refuse a cluster that cannot serve, before any work is sent to it."""
        client = self.executor
        try:
            client.wait_for_workers(1, timeout=min(WAIT_FOR_WORKER_SECONDS, max(1.0, self._run.remaining)))
        except TimeoutError as error:
            raise InputError("The Dask scheduler has no workers. Start some with `dask worker`.") from error
        self._answered = self._had_workers = time.monotonic()
        _in_background(self._watch)
        found = {"scheduler": self._wait_for(partial(client.run_on_scheduler, _version_probe()))}
        workers = self._wait_for(partial(client.run, _version_probe()))
        for peer, version in (found | {f"worker {address}": own for address, own in workers.items()}).items():
            if version != _version():
                raise InputError(
                    f"The Dask {peer} has {version}, and this is {_version()}. Install the same one there "
                    "and restart it. A mining run that has begun can then go on with --resume."
                )
        self.workers = max(1, sum(self._wait_for(client.nthreads).values()))

    def close(self) -> None:
        self._closed.set()

    def share(self, data: Any) -> _Shared:
        # The result of a task, unlike scattered data, is made again if the workers that hold it die.
        with self._noting_loss():
            if not self.lost:
                return _Shared(data, self.executor.submit(_unchanged, _Sealed(data), pure=False))
        return _Shared(data, None)

    def map(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any]) -> Generator[Any]:
        tasks, done = list(tasks), 0
        futures: list[Any] = []
        send = partial(self.executor.submit, _run_sealed, _version(), function, shared.there, pure=False)
        try:
            with self._noting_loss():
                futures += [] if self.lost else [send(_Sealed(task)) for task in tasks]
            while done < len(futures) and not self.lost:
                with self._noting_loss():
                    began = time.monotonic()
                    result, compiling = self._wait_for(futures[done].result)
                    clock.discount(min(compiling, time.monotonic() - began))
                if not self.lost:
                    done += 1
                    yield result
        finally:
            for future in futures[done:]:
                future.release()
        yield from self._local.map(function, shared.here, tasks[done:])

    @contextmanager
    def _noting_loss(self) -> Iterator[None]:
        """A fault of the task itself will show again when it runs here."""
        try:
            yield
        except GprulesError:
            raise
        except Exception as error:
            self.lost = f"The cluster was lost: {_cause(error)}."
            self.workers = self._local.workers
            logging.getLogger("gprules").warning("%s This machine takes over.", self.lost)

    def _watch(self) -> None:
        while not self._closed.wait(POLL_SECONDS):
            with suppress(Exception):
                threads = self.executor.nthreads()
                self._answered = time.monotonic()
                if threads:
                    self._had_workers = self._answered

    def _wait_for(self, call: Callable[[], T]) -> T:
        pending, since = _in_background(call), time.monotonic()
        while not wait([pending], POLL_SECONDS).done:
            now, remaining = time.monotonic(), self._run.remaining
            if now - self._had_workers > min(max(remaining / 4, LEAST_PATIENCE), MOST_PATIENCE):
                answers = self._answered > self._had_workers
                raise _LostError("it has no workers left" if answers else "its scheduler does not answer")
            if not remaining and not self._long_tasks and now - since > SILENCE_SECONDS:
                if self._run.interrupted or not self._is_compiling():
                    raise _LostError("its workers do not answer")
                since = time.monotonic()
        if (error := pending.exception()) and not isinstance(error, Exception):
            raise _LostError(_cause(error))
        return pending.result()

    def _is_compiling(self) -> bool:
        asked = _in_background(partial(self.executor.run, clock.is_paused))
        return bool(wait([asked], SILENCE_SECONDS).done) and any(asked.result().values())


def _cause(error: BaseException) -> str:
    if isinstance(error, _LostError):
        return str(error)
    if isinstance(error, OSError) or "Cancelled" in type(error).__name__:
        return "the connection to its scheduler broke"
    return f"{type(error).__name__}: {str(error).partition(chr(10))[0][:200].rstrip('.')}"


@contextmanager
def open_cluster(source: Any, local: WorkerPool, run: Run, long_tasks: bool) -> Iterator[Cluster]:
    """`source` is a Dask client, which stays open, or a scheduler's address."""
    client = _connect(source) if isinstance(source, str) else source
    cluster = Cluster(client, local, run, long_tasks)
    try:
        try:
            cluster.start()
        except GprulesError:
            raise
        except Exception as error:
            raise InputError(f"Cannot use the Dask cluster: {_cause(error)}.") from error
        yield cluster
    finally:
        cluster.close()
        if client is not source:
            wait([_in_background(partial(client.close, timeout=1))], LEAST_PATIENCE)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise GprulesError("A cluster needs Dask. Install it: pip install '.[cluster]'") from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
