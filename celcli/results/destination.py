"""The one way to a result file: lock it, see what it holds, and replace it whole."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from celcli.config import Config
from celcli.data.series import LightCurve
from celcli.errors import CelcliError
from celcli.model.problem import Problem
from celcli.output import cannot_write, check_output, clear_partial_files, replacing, uninterrupted
from celcli.results.identity import describe_request, differences
from celcli.results.opening import NotAResult
from celcli.results.reading import read_result
from celcli.results.result import Result
from celcli.results.writing import encode
from celcli.wording import listed

ANOTHER_OUTPUT = "Choose another output with -o"


class Busy(CelcliError):
    """Another process holds the lock."""


class OutputExists(CelcliError):
    """The file holds something else, which only --overwrite gives up."""

    def __init__(self, cause: str, remedy: str = ANOTHER_OUTPUT) -> None:
        super().__init__(f"{cause}. {remedy}, or add --overwrite to discard it.")
        self.cause = cause


@dataclass(frozen=True)
class Destination:
    path: Path | None  # None: the result is kept in memory alone
    request: dict[str, Any]
    stored: Result | None = None  # what the file held, if that answers the same request
    is_outdated: bool = False  # the file does not hold `stored` as it is now

    def save(self, result: Result) -> None:
        if self.path:
            with uninterrupted(), replacing(self.path) as stream:
                stream.write(encode(result))

    def refuse(self, changes: list[str], remedy: str = ANOTHER_OUTPUT) -> CelcliError:
        return OutputExists(
            f"{self.path or 'the result'} holds the chain of another run: {listed(changes, '; ')}", remedy
        )


@contextmanager
def holding(config: Config, problem: Problem, path: Path | None, overwrite: bool) -> Iterator[Destination]:
    request = describe_request(config, problem)
    if path:
        check_output(path, [config.name, *problem.curve.paths])
    with holding_request(request, path, overwrite) as (destination, stored):
        changes = differences(stored.request, request) if stored else []
        if stored and not changes and stored.plugin_trouble:
            changes = [f"{' or '.join(stored.model['plugins'])} now gives another likelihood"]
        if stored and stored.chain and changes:
            raise destination.refuse(changes)
        stored = None if changes else stored
        current = stored and _as_read_now(stored, problem.curve, request)
        yield replace(destination, stored=current, is_outdated=current is not stored)


@contextmanager
def holding_request(
    request: dict[str, Any], path: Path | None, overwrite: bool
) -> Iterator[tuple[Destination, Result | None]]:
    """With whatever result is there, unless that is to be given up."""
    with claim(path) if path else nullcontext():
        is_there = path and not overwrite and path.is_file() and path.stat().st_size
        yield Destination(path, request), _read(path) if path and is_there else None


def _as_read_now(stored: Result, curve: LightCurve, request: dict[str, Any]) -> Result:
    """A key may settle a warning, or name the times' zero, and leave every point as it was."""
    keys = {key: request[key] for key in ("data", "series")}
    if keys.items() <= stored.request.items():
        return stored
    clipping = [warning for warning in stored.curve.warnings if warning.startswith("heavy clipping: ")]
    curve = replace(stored.curve, time_system=curve.time_system, warnings=(*curve.warnings, *clipping))
    return replace(stored, curve=curve, request=stored.request | keys)


def _read(path: Path) -> Result:
    try:
        return read_result(path)
    except NotAResult:
        raise OutputExists(f"{path} exists and is not a celcli result") from None


@contextmanager
def claim(path: Path) -> Iterator[None]:
    """Hold a lock beside `path`, if the file system can give one.

    The kernel drops the lock with its process, so a file left by a dead one blocks nothing. Where there are
    no locks, two runs still cannot corrupt a result, as each replaces it whole.
    """
    target = path.resolve()
    sidecar = target.with_name(f".{target.name}.lock")
    try:
        was_left = sidecar.exists()
        descriptor = _acquire(sidecar)
    except BlockingIOError:
        raise Busy(f"{path}: another run is writing it. Wait for that, or choose another output.") from None
    except OSError as failure:
        raise cannot_write(path, failure) from None
    try:
        if was_left:
            clear_partial_files(target)
        yield
    finally:
        with suppress(OSError):
            sidecar.unlink()
        os.close(descriptor)


def _acquire(sidecar: Path) -> int:
    while True:
        descriptor = os.open(sidecar, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise
        except OSError:  # Lustre and NFS say that they have no locks in many ways, 524 among them
            return descriptor
        # The last holder may have removed the file between our opening and our locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), sidecar.stat()):
                return descriptor
        os.close(descriptor)
