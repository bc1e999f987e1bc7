"""A time column in days, and the system it counts in."""

from dataclasses import dataclass, replace

import numpy as np

from celcli.containers import Floats
from celcli.data.columns.systems import (
    JULIAN_DATES,
    LARGEST_DAY,
    MISSION_ZEROS,
    MJD_ZERO,
    WIDEST_GAP,
    TimeSystem,
    clock_in,
    header_epoch,
    header_offset,
    header_units_per_day,
    units_per_day,
)
from celcli.data.formats.binary.fits import mission_of
from celcli.data.formats.dates import is_ambiguous_date, parse_dates
from celcli.data.formats.numerals import Numbers
from celcli.data.formats.table import IN_MEMORY, Column, Table, quoted
from celcli.data.options import DataOptions

_FIRST_PLATES = 10_000  # the MJD of 1886
_FIRST_X_RAYS = 40_000  # of 1968
_LAST_MJD = 70_000  # of 2050
_SHORTEST_FRAME = 0.5  # seconds
_LONGEST_X_RAYS = 100  # days, of a light curve that is not given in dates
_YEAR_2100 = 2488070.0
_COUNTED = ("rate", "rate1", "counts", "countrate", "netrate")  # beside these, times are seconds as a rule


@dataclass(frozen=True)
class Times:
    days: Numbers
    system: TimeSystem
    per_day: float = 1.0  # of the column's unit
    notes: tuple[str, ...] = ()
    is_unit_assumed: bool = False  # whether nothing said that they are days


def read_days(table: Table, column: Column, options: DataOptions) -> Times:
    if column.holds == "dates":
        clock = _named_system(column).clock or "utc"
        note = f"read the dates in {column} as {clock.upper()}, and gave them as MJD"
        return Times(_read_dates(table, column), TimeSystem("JD", MJD_ZERO, clock), notes=(note,))
    if column.holds == "clocks":
        raise table.error(
            f"{column} holds times of day without a date. Name a column of dates or days with `data.time`."
        )
    numbers = column.numbers
    if not (column.unit or _named_system(column).scale):
        in_rows = "" if options.time_system else _system_in_a_column(table)
        column = replace(column, stated_unit=in_rows or table.commented_units.get("time", ""))
    sample = numbers.values[:: max(1, table.rows // 1000)]
    sample = sample[np.isfinite(sample)]
    typical = float(np.median(sample)) if len(sample) else 0.0
    stated = units_per_day(options.time_unit) or _stated_units_per_day(table, column, typical)
    if stated is None and abs(typical) > LARGEST_DAY:
        raise table.error(
            f"{column} holds values near {typical:.6g}, too large for days. If they are seconds, set "
            "`data.time_unit` to s; write dates as 2024-01-31."
        )
    per_day = stated or 1.0
    system, notes = _find_system(table, column, typical / per_day, options.time_system)
    if per_day != 1.0:
        notes.append(f"converted {column} to days, at {per_day:g} to the day")
        numbers = replace(numbers, values=numbers.values / per_day)
    if system.zero and not system.scale:  # a clock that is tied to no date keeps its own readings
        numbers, system = replace(numbers, values=numbers.values + system.zero), TimeSystem("", 0.0)
    return Times(numbers, system, per_day, tuple(notes), is_unit_assumed=stated is None and not system.scale)


def refuse_seconds(table: Table, column: Column, days: Floats) -> None:
    """Refuse times with no unit that are no dates, and as days would outlast any survey or any X-ray observation."""
    times = days[np.isfinite(days) & (days > 0)]
    if len(times) < 2 or JULIAN_DATES[0] < np.median(times) < JULIAN_DATES[1]:
        return
    first, last = np.quantile(times, [0.01, 0.99], method="nearest")
    is_of_x_rays = table.format == "QDP" or bool(table.known_as(_COUNTED))
    is_dated = (_FIRST_X_RAYS if is_of_x_rays else _FIRST_PLATES) < first and last < _LAST_MJD
    # A flux is seldom measured more than once a second, whereas a simulation may well run for centuries.
    is_too_long = last - first > (_LONGEST_X_RAYS if is_of_x_rays else max(WIDEST_GAP, _SHORTEST_FRAME * len(times)))
    if is_too_long and not is_dated:
        raise table.error(
            f"{column} states no unit. As days it would span {np.ptp(times) / 365.25:.3g} years, so the times may be "
            "seconds. Set `data.time_unit` to s, or to d."
        )


def _stated_units_per_day(table: Table, column: Column, typical: float) -> float | None:
    is_edge = table.known_as([column.name.key.removesuffix("min") + "max"])  # t_min is in minutes unless beside t_max
    last_word = "" if is_edge else " ".join(column.name.words[-1:])
    if stated := units_per_day(column.unit) or units_per_day(last_word):
        return stated
    if _named_system(column).scale or (JULIAN_DATES[0] < typical < JULIAN_DATES[1] and not table.header):
        return 1.0 if typical < LARGEST_DAY else None
    return header_units_per_day(table) if table.header.keys() & {"TIMEUNIT", "MJDREF", "MJDREFI"} else None


def _system_in_a_column(table: Table) -> str:
    """Return the time system that a column of its own gives for every row, if there is such a column."""
    column = table.first_known_as("timesystem", "timesys", "timescale", "timeformat")
    systems = sorted({cell for cell in column.cells if TimeSystem.named_in(cell).scale}) if column else []
    if len(systems) > 1:
        raise table.error(
            f"{column} says that its rows are in {' and '.join(map(quoted, systems[:2]))}. Save the rows of each time "
            "system in a file of their own, and give all the files. To take them all as one, set `data.time_system`."
        )
    return "".join(systems)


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
    both, by_unit = map(TimeSystem.named_in, (f"{column.title} {column.stated_unit}", column.stated_unit))
    return replace(both, scale=by_unit.scale) if both.scale == "JD" and by_unit.scale else both


def _find_system(table: Table, column: Column, typical: float, given: str | None) -> tuple[TimeSystem, list[str]]:
    """Return the time system of a column, and any notes on it.

    `given` is the config's, which fills in what the file does not say.
    """
    named, told = _named_system(column), TimeSystem.named_in(given or "")
    reference = f"{table.header.get('TIMEREF')} {table.header.get('TREFPOS')}".upper()
    mission, epoch, offset = mission_of(table.header), header_epoch(table), header_offset(table)
    is_barycentric = "SOLARSYSTEM" in reference or "BARYCENT" in reference or table.keyword("BJDREFI", "BJDREF")
    scale = named.scale or ("BJD" if is_barycentric or mission else "HJD" if "HELIOCENT" in reference else "")
    clock = named.clock or clock_in(str(table.header.get("TIMESYS", "")))
    # A column is often called plain JD or MJD though it holds the heliocentric or barycentric one, or a part of it.
    is_full = JULIAN_DATES[0] < typical < JULIAN_DATES[1]
    may_have_that_zero = (named.zero or 0.0) == (told.zero or 0.0) or (named.zero is None and not is_full)
    is_plain = scale == "JD" and not clock_in(column.title) and may_have_that_zero
    # Given bare numbers, lightkurve calls them JD in TDB.
    is_invented = table.format == f"light curve{IN_MEMORY}" and clock == "tdb" and "TIMESYS" not in table.header
    notes = []
    if told.scale and (scale in ("", told.scale) or is_plain):
        own_clock = "" if is_plain and is_invented else clock
        scale, clock = told.scale, (told.clock if is_plain else "") or own_clock or told.clock
        named = named if named.zero is not None or epoch else replace(told, zero=told.zero or 0.0)
    elif told.scale:
        notes.append(f"{column} says what it counts, so `time_system: {given}` does not apply to it")
    zero = named.zero
    if is_full and (named.scale or not table.keyword("MJDREFI", "MJDREF")):
        zero = 0.0
    elif zero is None and epoch is not None:
        zero = epoch + (offset or 0.0)
        if zero + typical > _YEAR_2100 and epoch - MJD_ZERO <= typical < _LAST_MJD:  # as Swift/BAT's are
            notes.append(f"{column} holds MJDs already, so the header's reference date was not added")
            zero = MJD_ZERO
    elif zero is None and mission and abs(typical) < WIDEST_GAP:
        scale, zero = "BJD", MISSION_ZEROS[mission]
    elif zero is None:
        return TimeSystem("", offset) if offset is not None else replace(named, clock=clock), notes
    if given and not JULIAN_DATES[0] < zero + typical < JULIAN_DATES[1] and zero == (told.zero or 0.0):
        raise table.error(
            f"{column} holds values near {typical:.6g}, which are no dates in {given}. Give `data.time_system` "
            "their zero, as in 'HJD - 2450000'."
        )
    return TimeSystem(scale or "JD", zero, clock, is_scale_stated=bool(scale or epoch)), notes
