"""A time column in days, and the system it counts in."""

import re
from dataclasses import dataclass, replace

import numpy as np

from celcli.data.formats.dates import is_ambiguous_date, parse_dates
from celcli.data.formats.fits import mission_of
from celcli.data.formats.numerals import Numbers
from celcli.data.formats.table import Column, Table, quoted

MJD_ZERO = 2400000.5
MISSION_ZEROS = {"Kepler": 2454833.0, "TESS": 2457000.0}
_UNITS_PER_DAY = {
    **dict.fromkeys(("d", "day", "days"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 24.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1440.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 86400.0),
    **dict.fromkeys(("yr", "year", "years"), 1 / 365.25),
    "ks": 86.4,
    "ms": 86400e3,
}
# The scale and the zero that a word in a column's name or unit implies.
_SYSTEM_WORDS: dict[str, tuple[str, float | None]] = {
    "bkjd": ("BJD", MISSION_ZEROS["Kepler"]),
    "btjd": ("BJD", MISSION_ZEROS["TESS"]),
    "tbjd": ("BJD", MISSION_ZEROS["TESS"]),
    "bmjd": ("BJD", MJD_ZERO),
    "hmjd": ("HJD", MJD_ZERO),
    "mhjd": ("HJD", MJD_ZERO),
    "mjd": ("JD", MJD_ZERO),
    "jdb": ("BJD", 2400000.0),
    "rjd": ("JD", 2400000.0),
    "bjd": ("BJD", None),
    "hjd": ("HJD", None),
    "jd": ("JD", None),
}
_STATED_ZERO = re.compile(r"(?<![\d.])(2[34]\d{5}(?:\.\d+)?)(?!\d)")
_JULIAN_DATES = (2.3e6, 2.6e6)
_LARGEST_DAY = 1e7
WIDEST_GAP = 15_000  # days between files of unknown zero, past which they cannot share one


@dataclass(frozen=True)
class TimeSystem:
    scale: str = ""  # "BJD", "HJD" or "JD"; "" for a clock that is tied to no date
    zero: float | None = None  # what the scale reads when the column reads 0

    def __str__(self) -> str:
        if self.zero is None or not self.scale:
            return ""
        if self.zero == MJD_ZERO:
            return self.scale.replace("JD", "MJD")
        return f"{self.scale} - {self.zero:.8f}".rstrip("0").rstrip(".") if self.zero else self.scale

    @classmethod
    def parse(cls, text: str) -> "TimeSystem":
        """The inverse of `str`."""
        scale, _, zero = text.partition(" - ")
        return cls(scale.replace("M", ""), MJD_ZERO if "M" in scale else float(zero or 0)) if text else cls()

    def shift_to(self, other: "TimeSystem") -> float:
        """Days to add to a time, if both say what they count from."""
        return (self.zero or 0.0) - (other.zero or 0.0) if str(self) and str(other) else 0.0


@dataclass(frozen=True)
class Times:
    days: Numbers
    system: TimeSystem
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def units_per_day(unit: str) -> float | None:
    words = re.findall(r"[a-z]+", unit.casefold())
    return next((_UNITS_PER_DAY[word] for word in words if word in _UNITS_PER_DAY), None)


def header_units_per_day(table: Table) -> float:
    """Return how many of the unit of the header's own times make a day."""
    is_ogip = table.keyword("MJDREF", "MJDREFI") is not None or table.format == "OGIP FITS"
    return units_per_day(str(table.header.get("TIMEUNIT", ""))) or (86400.0 if is_ogip else 1.0)


def read_days(table: Table, column: Column, time_unit: str) -> Times:
    if column.holds == "dates":
        note = f"read the dates in {column} as UTC, and gave them as MJD"
        return Times(_read_dates(table, column), TimeSystem("JD", MJD_ZERO), (note,))
    if column.holds == "clocks":
        raise table.error(
            f"{column} holds times of day without a date. Name a column of dates or days with `data.time`."
        )
    numbers = column.numbers
    sample = numbers.values[:: max(1, table.rows // 1000)]
    sample = sample[np.isfinite(sample)]
    typical = float(np.median(sample)) if len(sample) else 0.0
    per_day = units_per_day(time_unit) or _stated_units_per_day(table, column, typical)
    if per_day is None and abs(typical) > _LARGEST_DAY:
        raise table.error(
            f"{column} holds values near {typical:.6g}, too large for days. If they are seconds, set "
            "`data.time_unit` to s; write dates as 2024-01-31."
        )
    per_day = per_day or 1.0
    system = _find_system(table, column, typical / per_day)
    if "date" in column.name.words and not system.scale:
        warning = (
            f"{column} holds plain numbers, as a spreadsheet's serial dates are; took them for days from an "
            "unknown zero"
        )
        return Times(replace(numbers, values=numbers.values / per_day), system, warnings=(warning,))
    if per_day == 1.0:
        return Times(numbers, system)
    note = f"converted {column} to days, at {per_day:g} to the day"
    return Times(replace(numbers, values=numbers.values / per_day), system, (note,))


def _stated_units_per_day(table: Table, column: Column, typical: float) -> float | None:
    if stated := units_per_day(column.unit) or units_per_day(" ".join(column.name.words[-1:])):
        return stated
    if _named_system(column).scale or (_JULIAN_DATES[0] < typical < _JULIAN_DATES[1] and not table.header):
        return 1.0 if typical < _LARGEST_DAY else None
    return header_units_per_day(table) if table.header.keys() & {"TIMEUNIT", "MJDREF", "MJDREFI"} else None


def _read_dates(table: Table, column: Column) -> Numbers:
    cells = column.cells
    for row, cell in enumerate(cells):
        if is_ambiguous_date(cell):
            raise table.error(
                f"{table.place(row)}: in the date {quoted(cell)}, day and month could be either way round. "
                "Write dates as 2024-01-31, or name a column of Julian dates with `data.time`."
            )
    if not any(":" in cell for cell in cells):
        beside = [each for each in table.columns if abs(each.index - column.index) == 1]
        clocks = [each for each in (*table.known_as(["time", "ut", "utc"]), *beside) if each.holds == "clocks"]
        if clocks:
            cells = [f"{day} {clock or '?'}" if day else "" for day, clock in zip(cells, clocks[0].cells, strict=True)]
    return parse_dates(cells)


def _named_system(column: Column) -> TimeSystem:
    text = f"{column.title} {column.stated_unit}".casefold()
    letters = text.replace(".", "").replace("julian", "jd")
    scale, zero = next((said for word, said in _SYSTEM_WORDS.items() if word in letters), ("", None))
    if stated := _STATED_ZERO.search(text):
        return TimeSystem(scale or "JD", float(stated[1]))
    return TimeSystem(scale, zero)


def _find_system(table: Table, column: Column, typical: float) -> TimeSystem:
    named, mission = _named_system(column), mission_of(table.header)
    reference = str(table.header.get("TIMEREF", "")).upper()
    is_barycentric = reference == "SOLARSYSTEM" or mission or table.keyword("BJDREFI", "BJDREF") is not None
    scale = named.scale or ("BJD" if is_barycentric else "HJD" if reference == "HELIOCENTRIC" else "JD")
    if _JULIAN_DATES[0] < typical < _JULIAN_DATES[1] and (named.scale or not table.keyword("MJDREFI", "MJDREF")):
        return TimeSystem(scale, 0.0)
    if named.zero is not None:
        return named
    start = _split_keyword(table, "TIMEZERO", "TIMEZERI", "TIMEZERF")
    start_days = (start or 0.0) / header_units_per_day(table)
    for prefix, zero in ("BJDREF", 0.0), ("JDREF", 0.0), ("MJDREF", MJD_ZERO):
        epoch = _split_keyword(table, prefix, f"{prefix}I", f"{prefix}F", f"{prefix}R")
        if epoch is not None and (epoch or zero):
            return TimeSystem(scale, zero + epoch + start_days)
    if mission and abs(typical) < WIDEST_GAP:
        return TimeSystem("BJD", MISSION_ZEROS[mission])
    return TimeSystem("", start_days) if start is not None else named


def _split_keyword(table: Table, whole: str, integer: str, *fraction: str) -> float | None:
    """Read a keyword that may be stored in two parts, to keep its precision."""
    first = table.keyword(integer)
    return table.keyword(whole) if first is None else first + (table.keyword(*fraction) or 0.0)
