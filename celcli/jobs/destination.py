"""A result file while a run holds it: what it may go on from, and what it may replace."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from celcli.errors import CelcliError
from celcli.jobs.prepare import Star
from celcli.output import check_output, uninterrupted
from celcli.results.identity import describe_request, differences
from celcli.results.lock import claim
from celcli.results.opening import NotAResult
from celcli.results.result import Result
from celcli.results.store import read_result, write_result

_MOST_NAMED = 3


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
            with uninterrupted():
                write_result(result, self.path, is_locked=self.is_locked)

    def refuse(self, changes: list[str]) -> CelcliError:
        more = f"; and {len(changes) - _MOST_NAMED} more" if len(changes) > _MOST_NAMED else ""
        return OutputExists(f"{self.path} holds the chain of another run: {'; '.join(changes[:_MOST_NAMED])}{more}")


@contextmanager
def holding(star: Star, path: Path | None, overwrite: bool) -> Iterator[Destination]:
    request = describe_request(star.config, star.problem)
    if path is None:
        yield Destination(None, request)
        return
    check_output(path, [star.config.name, *(source.path for source in star.problem.curve.sources)])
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
