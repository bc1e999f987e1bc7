"""The one way to a result file: lock it, see what it holds, and replace it whole."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from celcli.config import Config
from celcli.errors import CelcliError
from celcli.model.problem import Problem
from celcli.output import cannot_write, check_output, replacing, uninterrupted
from celcli.results.identity import describe_request, differences
from celcli.results.opening import NotAResult
from celcli.results.reading import read_result
from celcli.results.result import Result
from celcli.results.writing import encode
from celcli.wording import listed

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class Busy(CelcliError):
    """Another process holds the lock."""


class OutputExists(CelcliError):
    """The file holds something else, which only --overwrite gives up."""

    def __init__(self, cause: str, remedy: str = "Choose another output with -o") -> None:
        super().__init__(f"{cause}. {remedy}, or add --overwrite to discard it.")
        self.cause = cause


@dataclass(frozen=True)
class Destination:
    path: Path | None  # None: the result is kept in memory alone
    request: dict[str, Any]
    stored: Result | None = None  # what the file held, if that answers the same request
    is_locked: bool = False

    def save(self, result: Result) -> None:
        if self.path:
            with uninterrupted(), replacing(self.path, is_locked=self.is_locked) as stream:
                stream.write(encode(result))

    def refuse(self, changes: list[str]) -> CelcliError:
        return OutputExists(f"{self.path} holds the chain of another run: {listed(changes, '; ')}")


@contextmanager
def holding(config: Config, problem: Problem, path: Path | None, overwrite: bool) -> Iterator[Destination]:
    request = describe_request(config, problem)
    if path is None:
        yield Destination(None, request)
        return
    check_output(path, [config.name, *problem.curve.paths])
    with claim(path) as is_locked:
        stored = None if overwrite or not path.is_file() or not path.stat().st_size else _read(path)
        if stored and (changes := differences(stored.request, request)):
            if stored.chain:
                raise Destination(path, request).refuse(changes)
            stored = None
        yield Destination(path, request, stored, is_locked)


def _read(path: Path) -> Result:
    try:
        return read_result(path)
    except NotAResult:
        raise OutputExists(f"{path} exists and is not a celcli result") from None


@contextmanager
def claim(path: Path) -> Iterator[bool]:
    """Hold a lock beside `path`, and yield whether the file system could give one.

    The kernel drops the lock with its process, so a file left by a dead one blocks nothing. Where there are
    no locks, two runs still cannot corrupt a result, as each replaces it whole.
    """
    target = path.resolve()
    sidecar = target.with_name(f".{target.name}.lock")
    try:
        descriptor, is_locked = _acquire(sidecar)
    except BlockingIOError:
        raise Busy(f"{path}: another run is writing it. Wait for that, or choose another output.") from None
    except OSError as failure:
        raise cannot_write(path, failure) from None
    try:
        yield is_locked
    finally:
        with suppress(OSError):
            sidecar.unlink()
        os.close(descriptor)


def _acquire(sidecar: Path) -> tuple[int, bool]:
    while True:
        descriptor = os.open(sidecar, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as failure:
            if failure.errno in _NO_LOCKS:
                return descriptor, False
            os.close(descriptor)
            raise
        # The last holder may have removed the file between our opening and our locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), sidecar.stat()):
                return descriptor, True
        os.close(descriptor)
