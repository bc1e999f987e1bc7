"""What a time counts in and from, as a header, a column's name or a config says."""

import re
from dataclasses import dataclass, field

from celcli.data.formats.table import Table

MJD_ZERO = 2400000.5
MISSION_ZEROS = {"Kepler": 2454833.0, "TESS": 2457000.0}
JULIAN_DATES = (2.3e6, 2.6e6)
LARGEST_DAY = 1e7
WIDEST_GAP = 15_000  # days between files of unknown zero, past which they cannot share one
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
_CLOCK = re.compile(r"(?:(?<![a-z])|(?<=jd)|(?<=midpoint))(utc|tai|tt|tdb|tcb)(?![a-z])")


@dataclass(frozen=True)
class TimeSystem:
    scale: str = ""  # "BJD", "HJD" or "JD"; "" for a clock that is tied to no date
    zero: float | None = None  # what the scale reads when the column reads 0
    clock: str = field(default="", compare=False)  # as astropy names it, where that is stated: "utc", "tt", "tdb"
    is_scale_stated: bool = field(default=True, compare=False)  # False for bare Julian dates, which may be BJD

    def __str__(self) -> str:
        if self.zero is None or not self.scale:
            return ""
        if self.zero == MJD_ZERO:
            return self.scale.replace("JD", "MJD")
        return f"{self.scale} - {self.zero:.8f}".rstrip("0").rstrip(".") if self.zero else self.scale

    @classmethod
    def parse(cls, text: str) -> "TimeSystem":
        """Read a time system from what `str` makes of one."""
        scale, _, zero = text.partition(" - ")
        return cls(scale.replace("M", ""), MJD_ZERO if "M" in scale else float(zero or 0)) if text else cls()

    @classmethod
    def named_in(cls, text: str) -> "TimeSystem":
        """Return as much as a title such as "HJD-2450000" or "BJD_TDB" says."""
        text = text.casefold()
        letters = text.replace(".", "").replace("julian", "jd")
        scale, zero = next((said for word, said in _SYSTEM_WORDS.items() if word in letters), ("", None))
        if stated := _STATED_ZERO.search(text):
            scale, zero = scale or "JD", float(stated[1])
        return cls(scale, zero, clock_in(text))

    def shift_to(self, other: "TimeSystem") -> float:
        """Return the days to add to a time, if both say what they count from."""
        return (self.zero or 0.0) - (other.zero or 0.0) if str(self) and str(other) else 0.0


def clock_in(text: str) -> str:
    return found[1] if (found := _CLOCK.search(text.casefold())) else ""


def units_per_day(unit: str) -> float | None:
    words = re.findall(r"[a-z]+", unit.casefold())
    return next((_UNITS_PER_DAY[word] for word in words if word in _UNITS_PER_DAY), None)


def header_units_per_day(table: Table) -> float:
    """Return how many of the unit of the header's own times make a day."""
    is_ogip = table.keyword("MJDREF", "MJDREFI") is not None or table.format == "OGIP FITS"
    return units_per_day(str(table.header.get("TIMEUNIT", ""))) or (86400.0 if is_ogip else 1.0)


def header_epoch(table: Table) -> float | None:
    """Return the Julian date that the header counts from."""
    for prefix, zero in ("BJDREF", 0.0), ("JDREF", 0.0), ("MJDREF", MJD_ZERO):
        epoch = _split_keyword(table, prefix, f"{prefix}I", f"{prefix}F", f"{prefix}R")
        if epoch is not None and (epoch or zero):
            return zero + epoch
    return None


def header_offset(table: Table) -> float | None:
    """Return the days to add to every time: OGIP's TIMEZERO, and TIMEOFFS, which the FITS standard put in its place."""
    stated = {_split_keyword(table, "TIMEZERO", "TIMEZERI", "TIMEZERF"), table.keyword("TIMEOFFS")} - {None}
    return sum(filter(None, stated)) / header_units_per_day(table) if stated else None


def _split_keyword(table: Table, whole: str, integer: str, *fractions: str) -> float | None:
    """Read a keyword that may be stored in two parts, to keep its precision."""
    first, fraction = table.keyword(integer), table.keyword(*fractions)
    if first is None and (fraction is None or table.keyword(whole) is not None):
        return table.keyword(whole)
    return (first or 0.0) + (fraction or 0.0)
