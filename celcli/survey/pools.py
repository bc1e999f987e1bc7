"""Where tasks run: on this machine's cores or on Dask, behind one `concurrent.futures` executor."""

import logging
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from celcli.errors import CelcliError
from celcli.jobs.common.listener import Listener
from celcli.runtime import usable_cores
from celcli.survey.task import Failure, Run, Task
from celcli.survey.workers import dismiss, perform, release

CONNECT_SECONDS = 10
_DASK_WINDOW = 5000
_CHECK_SECONDS = 1.0
# These log tracebacks for what is reported here in one line. Dask gives each a level of its own.
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")


@dataclass(frozen=True)
class Pool:
    executor: Executor
    window: int  # tasks handed over at once, which keeps the memory flat
    retries: int = 0  # of a task whose worker was lost
    failure_of: Callable[[Future[Failure | None]], Failure | None] = Future.result
    check: Callable[[], None] = lambda: None  # raises if no answer can come

    def outcomes(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Failure | None]]:
        """Yield each task as it ends, with its failure or None."""
        waiting = iter(tasks)
        running: dict[Future[Failure | None], tuple[Task, int]] = {}
        ended: queue.SimpleQueue[Future[Failure | None]] = queue.SimpleQueue()

        def submit(task: Task, retries: int) -> None:
            self.check()
            future = self.executor.submit(perform, task, release())
            running[future] = task, retries
            future.add_done_callback(ended.put)

        while True:
            for task in islice(waiting, self.window - len(running)):
                submit(task, self.retries)
            if not running:
                return
            try:
                future = ended.get(timeout=_CHECK_SECONDS)
            except queue.Empty:
                self.check()
                continue
            (task, retries), failure = running.pop(future), self.failure_of(future)
            if failure and failure.is_worker_lost and retries:
                submit(task, retries - 1)
            else:
                yield task, failure


@contextmanager
def local_pool(run: Run, jobs: int | None) -> Iterator[Pool]:
    jobs = jobs or usable_cores()
    with ThreadPoolExecutor(jobs) as executor:  # each thread only watches over a worker process
        try:
            yield Pool(executor, window=2 * jobs)
        finally:
            dismiss(run.identifier)


@contextmanager
def dask_pool(run: Run, jobs: int | None, address: str, listener: Listener) -> Iterator[Pool]:
    with ExitStack() as stack:
        client = _connect(address, stack)
        from distributed import KilledWorker

        def check() -> None:
            if client.status != "running":
                raise CelcliError(f"{address}: the scheduler has gone. Start it again; the same command then goes on.")

        def failure_of(future: Future[Failure | None]) -> Failure | None:
            try:
                return future.result()
            except KilledWorker:
                return Failure("one Dask worker after another was lost while it ran", 0.0, is_worker_lost=True)
            except CelcliError:
                raise
            except Exception as error:
                check()
                raise CelcliError(
                    f"{address}: Dask could not run a star ({error!r}). Check that the scheduler is up, and that it "
                    "and its workers have this version of celcli."
                ) from None

        if not client.nthreads():
            listener.note(f"{address} has no workers yet; waiting for them")
        try:
            # A node that is taken away may end a star's process a moment before the Dask worker that watches it.
            yield Pool(client.get_executor(pure=False), jobs or _DASK_WINDOW, 2, failure_of, check)
        finally:
            if client.status == "running":
                with suppress(Exception):  # workers that are out of reach end their idle processes in time
                    client.run(_dismiss_in_thread, run.identifier, on_error="ignore")


async def _dismiss_in_thread(run: str) -> None:
    """Dask runs this in a worker's event loop, which must not wait for checkpoints."""
    import asyncio

    await asyncio.to_thread(dismiss, run)


def _connect(address: str, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise CelcliError(
            '--scheduler needs Dask, which is not installed. In a checkout of celcli, run: pip install ".[dask]"'
        ) from None
    for logger in map(logging.getLogger, _DASK_LOGGERS):
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
    try:
        where = {"scheduler_file": address} if Path(address).is_file() else {"address": address}
        client = Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise CelcliError(
            f"{address}: no Dask scheduler answers there ({error}). Start one with 'dask scheduler', and give the "
            "address that it prints, as in tcp://127.0.0.1:8786."
        ) from None
    stack.callback(client.close)
    return client
