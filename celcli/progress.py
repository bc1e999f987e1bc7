"""How a long step deep in a job moves the job's progress bar."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Report = Callable[[str, float, float, str], None]  # the task, how much is done, of how much, and of what

_current: ContextVar[Report | None] = ContextVar("report", default=None)


@contextmanager
def reporting(to: Report) -> Iterator[None]:
    token = _current.set(to)
    try:
        yield
    finally:
        _current.reset(token)


def report(task: str, done: float, total: float, unit: str) -> None:
    if current := _current.get():
        current(task, done, total, unit)


def counted(items: Iterable[T], total: int, task: str, unit: str) -> Iterator[T]:
    """Each is reported as it is taken up. `total` may be only a ceiling."""
    for done, item in enumerate(items):
        report(task, done, total, unit)
        yield item
