"""How a job runs: the cores that it may use, the threads of BLAS, and the progress that it reports."""

import functools
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
Reporter = Callable[[str, float, float, str], None]  # the task, how much is done, of how much, and of what

_current: ContextVar[Reporter | None] = ContextVar("report", default=None)


@contextmanager
def reporting(to: Reporter) -> Iterator[None]:
    token = _current.set(to)
    try:
        yield
    finally:
        _current.reset(token)


def report(task: str, done: float, total: float, unit: str) -> None:
    if current := _current.get():
        current(task, done, total, unit)


def counted(items: Iterable[T], total: int, task: str, unit: str) -> Iterator[T]:
    """Yield the items, and report each as it is taken up. `total` may be only a ceiling."""
    for done, item in enumerate(items):
        report(task, done, total, unit)
        yield item


def usable_cores() -> int:
    """Return the number of cores that a scheduler lets this process run on, or fewer under a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, quota_in_cores(Path("/")) or cores)


@functools.cache
def quota_in_cores(root: Path) -> int | None:
    """Return the tightest quota of the process's control group and those above it, in version 1 or 2 of Linux's
    interface.
    """
    found = []
    for folder in _control_groups(root):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):  # "max" is no quota, and nor is -1
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                found += [math.ceil(quota / period)] if quota > 0 and period > 0 else []
    return min(found, default=None)


def _control_groups(root: Path) -> Iterator[Path]:
    """Yield the folders of this process's control groups.

    A container mounts its own group at the top, whatever path it is listed under.
    """
    listed = ["0::/", "0:cpu:/"]
    with suppress(OSError, ValueError):
        listed += (root / "proc/self/cgroup").read_text().splitlines()
    for controllers, _, path in (line.partition(":")[2].partition(":") for line in listed):
        if not controllers or "cpu" in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / group for group in (own, *own.parents))


def one_blas_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread. The matrices here are tiny, so more only spin, and can change the last bits of a sum."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the limit finds it)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")


def import_emcee_lightly() -> None:
    """Import emcee without `scipy.stats`, which takes as long as the rest of celcli and serves only its `KDEMove`.

    emcee allows for its absence. This is for celcli's own processes, as a caller's program may want that move.
    """
    if "scipy.stats" in sys.modules:
        return
    sys.modules["scipy.stats"] = None  # type: ignore[assignment]  # which makes its import fail
    try:
        import emcee  # noqa: F401
    finally:
        del sys.modules["scipy.stats"]
