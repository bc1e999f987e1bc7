"""Calendar dates to Modified Julian Dates."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from celcli.data.formats.numerals import Numbers, is_missing

_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:Z|UTC?|[+-]\d\d:?\d\d)?")
_AFTER_DAY = rf"(?:(?P<fraction>\.\d+)|[T _]\s*(?P<clock>{_CLOCK.pattern}))?"
_DATES = [
    re.compile(day + _AFTER_DAY, re.IGNORECASE)
    for day in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[a-z]{3,9})[-/. ](?P<day>\d\d?)",
        r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3,9})[- ](?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?([-/.])\d\d?\1(?:\d{4}|\d\d)(?:[T ].*)?")


def is_date(cell: str) -> bool:
    return is_ambiguous_date(cell) or any(form.fullmatch(cell) for form in _DATES)


def is_ambiguous_date(cell: str) -> bool:
    """Return whether the cell is like 01/02/2024, which is January in one country and February in another."""
    return _DAY_OR_MONTH_FIRST.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def parse_dates(cells: Sequence[str]) -> Numbers:
    """Return MJDs. A date without a time zone is in UTC, wherever it is read."""
    values = np.array([_to_mjd(cell) for cell in cells], dtype=np.float64)
    is_unreadable = np.isnan(values)
    for row in np.flatnonzero(is_unreadable).tolist():
        is_unreadable[row] = not is_missing(cells[row])
    return Numbers(values, np.zeros(len(cells), dtype=bool), is_unreadable)


def _to_mjd(cell: str) -> float:
    match = next(filter(None, (form.fullmatch(cell) for form in _DATES)), None)
    if match is None:
        return math.nan
    clock = re.sub(r"\s|UTC?", "", (match["clock"] or "00:00").upper())
    clock = "0" + clock if clock[1] == ":" else clock
    try:
        name = match["month"].lower()
        month = int(name) if name.isdigit() else _MONTHS.index(name[:3]) + 1
        moment = datetime.fromisoformat(f"{match['year']}-{month:02}-{int(match['day']):02}T{clock}")
    except ValueError:
        return math.nan
    elapsed = moment.replace(tzinfo=moment.tzinfo or UTC) - _MJD_ZERO
    return elapsed / timedelta(days=1) + float(match["fraction"] or 0)
