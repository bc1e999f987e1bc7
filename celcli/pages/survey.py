"""The page on which a survey is vetted: its catalogue and thumbnails as JSON, and a script that shows them."""

import base64
import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from markupsafe import Markup

from celcli._version import VERSION
from celcli.errors import MAX_REPORT_STARS, CelcliError
from celcli.jobs.common.listener import Listener
from celcli.pages.thumbnails import thumbnails
from celcli.present.html import render
from celcli.present.text import answer_lines, reason_codes
from celcli.results.reading import read_result
from celcli.results.result import Result
from celcli.runtime import usable_cores
from celcli.survey.catalogue import column_names, commonest_answers
from celcli.survey.summary import Found, GivenResult, common_units, entry_of, find_results
from celcli.survey.targets import in_shard, read_shard
from celcli.survey.workers import in_workers
from celcli.wording import printable

_SCRIPTS = ("marks.js", "drawing.js", "survey.js")
_FIRST_SHOWN = 3  # columns of the answer
_ROUGH = ("_error", "_ess", "_rhat", "seconds", "score")  # of which four digits will do
_MANY = 10_000  # stars
_AT_ONCE = 25  # stars
_WORTH_A_WORKER = 100  # stars: so many take about as long as a worker does to start


class PageEntry(NamedTuple):
    """What the page holds of one star."""

    key: str  # by which its mark is known
    cells: dict[str, Any]
    units: Mapping[str, str]
    asked: Sequence[str]  # the parameters of its answer
    answers: list[str]
    warnings: list[str]  # with the reasons of its verdict
    codes: list[str]  # of those reasons, each once
    pictures: list[list[str]]
    trouble: str  # what kept any of those from being drawn


def read_stars(
    given: Sequence[GivenResult], shard: str | None, jobs: int | None, listener: Listener
) -> list[PageEntry]:
    """Return the entry of each result in this shard, read on several cores if they are many."""
    found = in_shard(find_results(given), read_shard(shard))
    if not found:
        raise CelcliError(f"--shard {shard}: there are too few results for this share to have any. Use fewer shards.")
    if len(found) > MAX_REPORT_STARS:
        parts = -(-len(found) // _MANY)
        raise CelcliError(
            f"{len(found):,} results pass the limit of {MAX_REPORT_STARS:,} in one page. Write a page for each share, "
            f"from --shard 1/{parts} to --shard {parts}/{parts}."
        )
    if len(found) > _MANY:
        listener.note(f"the page of {len(found):,} stars will be large; --shard I/N writes one for each share of them")
    calls = [partial(_stars, found[start : start + _AT_ONCE], start) for start in range(0, len(found), _AT_ONCE)]
    jobs = min(jobs or usable_cores(), len(found) // _WORTH_A_WORKER)
    if not all(isinstance(result.source, Path) for result in found):  # one in memory cannot go to a worker
        jobs = 1
    stars: list[PageEntry] = []
    listener.progress("reading", 0, len(found), "results")
    for block in in_workers(calls, jobs) if jobs > 1 else (call() for call in calls):
        stars += block
        listener.progress("reading", len(stars), len(found), "results")
    return stars


def _stars(found: Sequence[Found], start: int) -> list[PageEntry]:
    return [_star(one, one.shown or f"result {number}") for number, one in enumerate(found, start + 1)]


def _star(found: Found, key: str) -> PageEntry:
    """Return one result's entry. A comparison holds no data to draw, and a star that failed shows nothing."""
    entry = entry_of(found)
    pictures = []
    trouble = ""
    report = entry.report or {}
    if "parameters" in report:
        try:
            result = found.source if isinstance(found.source, Result) else read_result(found.source)
            pictures = [one._replace(title=printable(one.title)).packed() for one in thumbnails(result)]
            trouble = result.plugin_trouble
        except CelcliError as error:
            trouble = str(error)
    cells = {name: _cell(name, value) for name, value in entry.cells.items() if value is not None}
    answers = list(map(printable, answer_lines(report)))
    warnings = [printable(warning) for warning in report.get("warnings", ()) if warning != entry.general]
    codes = reason_codes(report)
    return PageEntry(printable(key), cells, entry.units, entry.asked, answers, warnings, codes, pictures, trouble)


def _cell(name: str, value: Any) -> Any:
    """Return a cell as JavaScript can hold it, with no more digits than it needs."""
    if isinstance(value, float):
        return float(f"{value:.{4 if name.endswith(_ROUGH) else 13}g}")
    return value if isinstance(value, int) and abs(value) < 2**53 else printable(str(value))


def survey_page(stars: Sequence[PageEntry], given: Sequence[GivenResult], listener: Listener) -> str:
    """Return the HTML of a survey's page. Stars with the same columns share one list of their names."""
    layouts = {names: place for place, names in enumerate(dict.fromkeys(tuple(star.cells) for star in stars))}
    columns = column_names(name for layout in layouts for name in layout)
    content = {
        "identity": _identity(given),
        "layouts": list(layouts),
        "columns": columns,
        "shown": [name for name in _first_shown(stars) if name in columns],
        "units": common_units((star.units for star in stars), listener),
        "stars": [
            [x.key, layouts[tuple(x.cells)], list(x.cells.values()), x.answers, x.pictures, x.warnings, x.codes]
            for x in stars
        ],
    }
    script = "".join(Path(__file__).with_name(name).read_text(encoding="utf-8") for name in _SCRIPTS)
    folders = [Path(x).resolve().name for x in given if not isinstance(x, Result) and Path(x).is_dir()]
    return render(
        "pages/survey.html",
        title=", ".join(folders[:3]) or "Survey",
        content=content,
        script=Markup(script),
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=VERSION,
    )


def _first_shown(stars: Sequence[PageEntry]) -> Iterator[str]:
    """Yield the first columns: the config if rows differ in it, the commonest answers, and a comparison's result."""
    if len({star.cells["config"] for star in stars if "config" in star.cells}) > 1:
        yield "config"
    yield from commonest_answers(star.asked for star in stars)[:_FIRST_SHOWN]
    yield from ("best_model", "preference", "score")


def _identity(given: Sequence[GivenResult]) -> str:
    """Return the key under which the browser keeps the marks, so that they outlast a page that is written again."""
    sources = [x.path if isinstance(x, Result) else x for x in given]
    places = {os.path.realpath(x if Path(x).is_dir() else Path(x).parent) for x in sources if x is not None}
    held = [x.request["points"] for x in given if isinstance(x, Result) and x.path is None]
    return hashlib.sha256(ascii([sorted(places), held]).encode()).hexdigest()[:16]
