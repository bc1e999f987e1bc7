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
from celcli.files import cannot_write, check_output, clear_partial_files, replacing, uninterrupted
from celcli.findings import Caution
from celcli.model.problem import Problem
from celcli.results.identity import describe_request, differences, origin_of
from celcli.results.opening import NotAResult
from celcli.results.origin import Origin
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
    needs_judging: bool = False  # the verdict of `stored` rests on findings of the reader that have changed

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
        if stored and not changes and _has_unwanted_offsets(stored.curve, problem.curve):
            changes = ["its fit gave each file an offset, which `data.normalise` now rules out"]
        if stored and stored.chain and changes:
            raise destination.refuse(changes)
        if stored and changes and not _is_of_star(stored, origin_of(config, problem.curve)):
            raise OutputExists(f"{path} holds the result of other data, which may be another star's")
        yield _as_read_now(destination, stored, problem.curve) if stored and not changes else destination


def _has_unwanted_offsets(fitted: LightCurve, read: LightCurve) -> bool:
    pairs = zip(fitted.series, read.series, strict=True)
    return any(old.offsets and not (new.offsets or new.may_have_steps) for old, new in pairs)


def _is_of_star(result: Result, origin: Origin) -> bool:
    return Origin.of_request(result.request, result.curve.target).is_same_star(origin)


@contextmanager
def holding_request(
    request: dict[str, Any], path: Path | None, overwrite: bool
) -> Iterator[tuple[Destination, Result | None]]:
    """Lock the result file, and yield its destination with whatever result is there, unless that is to be given up."""
    with claim(path) if path else nullcontext():
        is_there = path and not overwrite and path.is_file() and path.stat().st_size
        yield Destination(path, request), _read(path) if path and is_there else None


def _as_read_now(destination: Destination, stored: Result, curve: LightCurve) -> Destination:
    """Return the destination with its stored result, and in that what the reader now says of the same points.

    A key may settle a warning, or name the times' zero, and leave every point as it was. A later release may find a
    fault that an earlier one missed.
    """
    before, now = stored.curve, {(source.file_index, source.entry): source for source in curve.sources}
    sources = tuple(
        replace(old, target=new.target, time_error=new.time_error, is_zero_assumed=new.is_zero_assumed)
        for old in before.sources
        for new in [now.get((old.file_index, old.entry), old)]
    )
    of_the_fit = (x for x in before.warnings if x.code in (Caution.HEAVY_CLIPPING, Caution.NOT_TIMED, Caution.TREND))
    pairs = zip(before.series, curve.series, strict=True)
    series = tuple(old if old.offsets else replace(new, baseline=old.baseline) for old, new in pairs)
    after = replace(before, series=series, sources=sources, warnings=(*curve.warnings, *of_the_fit))
    after = replace(after, time_system=curve.time_system, assumptions=curve.assumptions)
    has_new_findings = _findings(after) != _findings(before)
    keys = {key: destination.request[key] for key in ("data", "series")}
    return replace(
        destination,
        stored=replace(stored, curve=after, request=stored.request | keys),
        is_outdated=has_new_findings or not keys.items() <= stored.request.items(),
        needs_judging=has_new_findings,
    )


def _findings(curve: LightCurve) -> tuple[object, ...]:
    """Return what the verdict takes from the reader, apart from the points."""
    return [warning.code for warning in curve.warnings], curve.series, curve.sources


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
