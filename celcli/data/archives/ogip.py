"""X-ray and gamma-ray rate files (Angelini, Pence and Tennant, OGIP/93-003), and the FITS standard's TIMEPIXR."""

import re
from dataclasses import replace

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.columns.systems import (
    JULIAN_DATES,
    MJD_ZERO,
    header_epoch,
    header_offset,
    header_units_per_day,
    units_per_day,
)
from celcli.data.formats.table import Column, Measurement, Table
from celcli.findings import DataReason, Finding

_GOOD_TIMES = re.compile(r"(SRC_|STD)?GTIS?\d*", re.IGNORECASE)
_WHOLE = 0.999  # of a bin: what rounding and a frame's length leave of a full one
_REFERENCES = {"MJD": 0.0, "TJD": 40_000.0, "JD": -MJD_ZERO}  # as MJDs. XRONOS counts in truncated Julian days


def adapt(table: Table) -> Table:
    if header_epoch(table) is None and (reference := _implied_reference(table)) is not None:
        table = replace(table, header={**table.header, "MJDREF": reference})
    table = _per_exposure(_with_energy_bands(_with_implied_times(table)))
    time = table.first_known_as("time")
    if time is None or time.holds != "numbers" or (widths := _widths(table, time)) is None:
        return table
    if (place := table.keyword("TIMEPIXR")) not in (None, 0.5):
        time = time.with_values(time.numbers.values + (0.5 - (place or 0.0)) * widths)
        note = f"moved the times to the middle of their bins, as TIMEPIXR is {place:g}"
        table = replace(table.with_column(time), notes=(*table.notes, note))
    return _with_good_times(table, time, widths)


def _implied_reference(table: Table) -> float | None:
    """Return the MJD from which TIMEZERO counts in a file with no MJDREF, if TIMESYS, its size or its writer tell."""
    days = header_offset(table)
    if days is None or header_units_per_day(table) != 1:
        return None
    if (system := str(table.header.get("TIMESYS")).strip().upper()) in _REFERENCES:
        return _REFERENCES[system]
    if JULIAN_DATES[0] < days < JULIAN_DATES[1]:
        return _REFERENCES["JD"]
    if _REFERENCES["TJD"] < days < 2 * _REFERENCES["TJD"]:
        return _REFERENCES["MJD"]
    is_of_xronos = "xronos" in f"{table.header.get('CREATOR')} {table.header.get('CONTENT')}".lower()
    return _REFERENCES["TJD"] if is_of_xronos and days > 0 else None


def _with_implied_times(table: Table) -> Table:
    """Add a column of times to a table that has only a step. Evenly spaced bins need no column of times."""
    step = table.keyword("TIMEDEL")
    if (
        table.format != "OGIP FITS"
        or not step
        or any("time" in x.name.words or "t" in x.name.words for x in table.columns)
    ):
        return table
    return table.with_derived("TIME", step * np.arange(table.rows))


def _with_energy_bands(table: Table) -> Table:
    for column in (column for column in table.columns if column.element is not None):
        low, high = (table.keyword(f"E_{end}{(column.element or 0) + 1}") for end in ("MIN", "MAX"))
        if low is not None and high is not None:
            table = table.with_column(replace(column, about=f"{low:g} to {high:g} {table.header.get('EUNIT', 'keV')}"))
    return table


def _per_exposure(table: Table) -> Table:
    """Take counts over exposure as the value.

    Fermi's aperture photometry gives counts, and an exposure that changes with every bin.
    """
    found = table.known_as(["counts", "exposure"])
    if len(found) != 2 or header_epoch(table) is None or table.known_as(["rate", "countrate", "netrate", "flux"]):
        return table
    counts, exposure = (column.numbers.values for column in found)
    if found[0].name.key != "counts" or not np.nanmax(exposure) * _WHOLE > np.nanmin(exposure):
        return table
    rate = table.derived(f"{found[0].title} / {found[1].title}", counts / exposure)
    table = table.with_column(rate)
    error = table.first_known_as("error")
    error = error and table.derived(f"{error.title} / {found[1].title}", error.numbers.values / exposure)
    return replace(table, value=rate, measurements={rate: Measurement(error=error, kind="flux")})


def _per_day(table: Table, column: Column) -> float:
    return units_per_day(column.unit) or header_units_per_day(table)


def _widths(table: Table, time: Column) -> Floats | None:
    """Return the widths of the bins in the unit of the times, if the file gives them."""
    if column := table.first_known_as("timedel"):
        return column.numbers.values * (_per_day(table, time) / _per_day(table, column))
    step = table.keyword("TIMEDEL")
    return np.broadcast_to(step * _per_day(table, time) / header_units_per_day(table), table.rows) if step else None


def _with_good_times(table: Table, time: Column, widths: Floats) -> Table:
    """Mark the bins that lie outside the good time intervals.

    A bin partly outside them has too low a rate, unless the file gives the exposure that it allowed for.
    """
    intervals = next(table.readable_siblings(_GOOD_TIMES), None)
    if intervals is None or len(edges := intervals.known_as(["start", "stop"])) != 2:
        return table
    unit = table.header.get("TIMEUNIT") or ("d" if header_units_per_day(table) == 1 else "s")
    intervals = replace(intervals, header={"TIMEUNIT": unit, **intervals.header})
    epochs, offset = [header_epoch(x) for x in (intervals, table)], header_offset(table) or 0.0
    shift = (epochs[0] - epochs[1] if epochs[0] and epochs[1] else 0.0) + (header_offset(intervals) or 0.0) - offset
    scale, middle = _per_day(table, time), time.numbers.values
    start, stop = (column.numbers.values * (scale / _per_day(intervals, column)) + shift * scale for column in edges)
    coverage = _covered(start, stop, middle - widths / 2, middle + widths / 2) / widths
    if not (coverage > 0).any():
        message = (
            "no bin lies in its good times, so they were not applied; mend the times in its GTI extension, or set "
            "`data.quality` to none"
        )
        warning = Finding(DataReason.NO_GOOD_TIMES, message)
        return replace(table, warnings=(*table.warnings, warning))
    is_whole: Mask = coverage >= _WHOLE
    is_allowed_for = bool(table.known_as(["fracexp", "exposure"])) or not is_whole.any()
    return table.with_derived("outside good time", coverage <= 0 if is_allowed_for else coverage < _WHOLE)


def _covered(start: Floats, stop: Floats, begin: Floats, end: Floats) -> Floats:
    """Return how much of each span from `begin` to `end` lies in the intervals, which may overlap."""
    order = [index for index in np.argsort(start) if start[index] < stop[index]]
    if not order:
        return np.zeros(len(begin))
    stop = np.maximum.accumulate(stop[order])
    start = np.maximum(start[order], np.append(-np.inf, stop[:-1]))
    total = np.cumsum(stop - start)
    knots, so_far = np.column_stack([start, stop]).ravel(), np.column_stack([total - (stop - start), total]).ravel()
    return np.interp(end, knots, so_far) - np.interp(begin, knots, so_far)
