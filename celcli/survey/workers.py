"""Running a task in a process of its own, which can hang or die without harm to any other.

The local pool's threads and Dask's both call `perform`, so a star fails in the same way on either. The processes
are plain children and not those of `multiprocessing`, which would run the user's script again in each.
"""

import functools
import hashlib
import multiprocessing
import os
import platform
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from celcli._version import VERSION
from celcli.errors import CelcliError
from celcli.model.plugins.finding import find_offer
from celcli.survey.task import Failure, Task

Answer = TypeVar("Answer")

_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from celcli.survey.worker import serve; serve(int(sys.argv[1]))"
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_GRACE_SECONDS = 15.0  # to write a last checkpoint
_LONGEST_POLL_SECONDS = 1e6  # the system's limit is 24 days
_STARTS_TRIED = 3


class _Worker:
    def __init__(self) -> None:
        self._connection, theirs = multiprocessing.Pipe()
        # The child inherits this mask. Ctrl-C is for the parent, which then ends its workers in good order.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | _ONE_THREAD,
            )
        except OSError as error:
            raise CelcliError(f"a worker cannot be started ({error.strerror}). Use fewer --jobs.") from None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()

    def begin(self, task: Task) -> bool:
        """Hand a task to the process.

        Return False if the process ended before it touched the star, which is then not to blame.
        """
        try:
            self._connection.send(task)
            return bool(self._connection.recv())
        except (EOFError, OSError):
            return False

    def finish(self, timeout: float | None) -> Failure | None:
        started = time.monotonic()
        try:
            if self._connection.poll(timeout if timeout and timeout < _LONGEST_POLL_SECONDS else None):
                return self._connection.recv()
        except (EOFError, OSError):
            return Failure(f"its worker {self.fate()}", time.monotonic() - started, is_worker_lost=True)
        _end([self])
        return Failure(f"timed out after {timeout:g} s. Raise --timeout, or run it again.", time.monotonic() - started)

    def call(self, work: Callable[[], Answer]) -> Answer:
        try:
            self._connection.send(work)
            answer = self._connection.recv()
        except (EOFError, OSError):
            raise CelcliError(f"a worker {self.fate()}. Run it again with --jobs 1 to see on which file.") from None
        if isinstance(answer, CelcliError):
            raise answer
        return answer

    def fate(self) -> str:
        status = self.process.wait()
        if status >= 0:
            return f"exited with status {status}"
        name = next((known.name for known in signal.Signals if known == -status), f"signal {-status}")
        return f"was killed by {name}" + (", as happens when memory runs out" if name == "SIGKILL" else "")

    def close(self) -> None:
        self._connection.close()
        if self.process.stdin:
            self.process.stdin.close()


def _end(workers: Collection[_Worker]) -> None:
    """Ask first, so that each can save its chain."""
    deadline = time.monotonic() + _GRACE_SECONDS
    try:
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            with suppress(subprocess.TimeoutExpired):
                worker.process.wait(deadline - time.monotonic())
    finally:
        for worker in workers:
            worker.process.kill()
            worker.process.wait()


class _Workers:
    """The workers of one batch in this process: as many as there are threads that ask at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._is_dismissed = False

    def perform(self, task: Task) -> Failure | None:
        for _ in range(_STARTS_TRIED):
            worker = self._take()
            try:
                if worker.begin(task):
                    return worker.finish(task.run.timeout)
                fate = worker.fate()
            finally:
                self._put_back(worker)
        raise CelcliError(f"a worker {fate} as it started. Check that 'celcli {task.job.kind}' runs on this machine.")

    def call(self, work: Callable[[], Answer]) -> Answer:
        worker = self._take()
        try:
            return worker.call(work)
        finally:
            self._put_back(worker)

    def dismiss(self) -> None:
        with self._lock:
            self._is_dismissed = True
            idle, busy, self._idle = self._idle, list(self._busy), []
        _end([*busy, *idle])
        for worker in idle:
            worker.close()

    def _take(self) -> _Worker:
        with self._lock:
            if self._is_dismissed:
                raise CelcliError("the batch has ended.")
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().close()
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
            return worker

    def _put_back(self, worker: _Worker) -> None:
        with self._lock:
            self._busy.remove(worker)
            if self._is_dismissed or worker.process.poll() is not None:
                worker.close()
            else:
                self._idle.append(worker)


def in_workers(calls: Sequence[Callable[[], Answer]], jobs: int) -> Iterator[Answer]:
    """Yield the answers in order, from `jobs` processes on this machine. Each call must be one that pickle can send."""
    workers, executor = _Workers(), ThreadPoolExecutor(jobs)
    try:
        yield from executor.map(workers.call, calls)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        workers.dismiss()


# Dask calls a function and keeps nothing between calls, so the workers are found here by their run.
_WORKERS: defaultdict[str, _Workers] = defaultdict(_Workers)
_WORKERS_LOCK = threading.Lock()


def _workers_of(run: str) -> _Workers:
    with _WORKERS_LOCK:
        return _WORKERS[run]


@functools.cache
def release() -> str:
    """Return the version, and a digest of the source: two checkouts may bear one version and give other answers."""
    package = Path(__file__).parents[1]
    sources = sorted(path for path in package.rglob("*.py") if path.parent.name != "configs")
    return f"{VERSION} ({hashlib.sha256(b''.join(path.read_bytes() for path in sources)).hexdigest()[:8]})"


def perform(task: Task, wanted: str) -> Failure | None:
    """Do one task in a worker process, and return its failure if it has one. `wanted` is the `release` of the batch."""
    if wanted != release():
        raise CelcliError(
            f"the Dask worker on {platform.node()} has celcli {release()}, but this batch has {wanted}. Install the "
            "same on both and restart the worker; the same command then goes on."
        )
    for word, package in task.job.plugins.items():
        if (own := str(find_offer(word) or "none")) != package:
            raise CelcliError(
                f"the type {word!r} is from {package}, but the Dask worker on {platform.node()} has {own}. Install the "
                "same on both and restart the worker; the same command then goes on."
            )
    return _workers_of(task.run.identifier).perform(task)


def dismiss(run: str) -> None:
    """End the workers that this process holds for a run, and start no more."""
    _workers_of(run).dismiss()
