"""The pool that a study runs on."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from gprules._runtime.executors import WorkerPool, open_pool
from gprules._runtime.run import Run


@contextmanager
def study_pool(run: Run, executor: Any) -> Iterator[WorkerPool]:
    """Ctrl-C interrupts `run`, the study as a whole.

    A search on the main thread would take Ctrl-C for itself, and its cut-off result would be scored as
    if it had had its time. So even a single worker gets a thread.
    """
    with ExitStack() as stack:
        if executor is None:
            executor = ThreadPoolExecutor(run.workers)
            stack.callback(executor.shutdown, cancel_futures=True)
        # A study's time limit is that of each search in it.
        whole = run.stage(1.0)
        whole.time_limit = None
        pool = stack.enter_context(open_pool(run.workers, executor, whole, long_tasks=True))
        with run.catching_interrupt():
            yield pool
