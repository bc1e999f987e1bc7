"""Times to predict or simulate at: in a file, or from a program, where they may carry a unit or be dates."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.data.columns.choosing import describe_unreadable
from celcli.data.columns.labels import select_rows, split_rows
from celcli.data.columns.roles import choose_time
from celcli.data.columns.systems import MJD_ZERO, TimeSystem
from celcli.data.columns.times import Times, read_days
from celcli.data.columns.velocities import split_columns
from celcli.data.formats.files import check_line_counts
from celcli.data.formats.table import Column, Table, quoted
from celcli.data.given import Dataset, datasets, files_among, is_dataset
from celcli.data.opening import Opened, guarded
from celcli.data.options import DataOptions
from celcli.data.prepare.barycentre import to_barycentre
from celcli.errors import CelcliError

_DAY = np.timedelta64(1, "D")
_MJD_ZERO = np.datetime64("1858-11-17")
_DEFAULTS = DataOptions()


def table_of_times(times: Any) -> Dataset | None:
    """Return the file or the table that `times` is, unless it is a plain list of them."""
    if not isinstance(times, str | os.PathLike) and not is_dataset(times):
        return None
    first, *others = datasets([times])
    if others:
        raise CelcliError(f"the times are {len(others) + 1} tables. Give one, or one list of days.")
    return first


def read_times(path: Dataset, options: DataOptions = _DEFAULTS, system: str = "") -> dict[str, Floats]:
    """Return the finite times of a list or a light curve, in days and in the file's order, by their labels.

    The options were written for the data, and this may be another kind of file: `hdu`, `time`, `select` and
    `split` apply only where it has what they name, and without the last the one label is "". If the file says what
    it counts from, the times are moved onto `system`.
    """
    with guarded(path):
        check_line_counts(files_among([path]))
        opened = Opened(path)
        try:
            table = opened.table(options)
        except CelcliError:
            if options.hdu is None:
                raise
            table = opened.table(replace(options, hdu=None))
        has_time = options.time is not None and table.has(options.time) and len(table.columns) > 1
        column = choose_time(table, options if has_time else _DEFAULTS)
        times = _read_given_days(table, column, options)
        if describe_unreadable(table, column, times.days):
            row = int(times.days.is_unreadable.argmax())
            raise table.error(f"{table.place(row)}: {quoted(column.cells[row])} is not a time. Mend or remove it.")
        selection = select_rows(table, {key: wanted for key, wanted in options.selected.items() if table.has(key)})
        rows = selection.rows & np.isfinite(times.days.values)
        if not rows.any():
            raise table.error(selection.why_none or f"{column} holds no times. Name another with `data.time`.")
        days = times.days.values + times.system.shift_to(TimeSystem.parse(system))
        is_bare_list = len(table.columns) == 1 and not TimeSystem.named_in(column.title).scale
        if options.barycentre and system and str(times.system) and not is_bare_list:
            own = times.days.values[rows]
            days[rows] += to_barycentre(table, column, rows, own, times.system, options)[0] - own
        labels = split_columns(table, options) if all(map(table.has, options.split_columns)) else []
        labelled = split_rows(table, labels, rows) if labels and column not in labels else {}
        return {label: days[own] for label, own in (labelled or {"": rows}).items()}


def _read_given_days(table: Table, column: Column, options: DataOptions) -> Times:
    """Read the times of a table at which to predict.

    A list that says nothing of its zero is on the data's own, whatever `time_system` says of their files.
    """
    times = read_days(table, column, replace(options, time_system=None))
    return read_days(table, column, options) if options.time_system and str(times.system) else times


def as_days(times: Any, system: str = "") -> Floats:
    """Return these times as days.

    Plain numbers are days. A date is moved to the zero of `system` and keeps its own clock, as a file's does.

    Raises TypeError or ValueError for what is none of these.
    """
    if isinstance(times, list | tuple) and any(hasattr(time, "unit") or hasattr(time, "jd1") for time in times):
        return np.concatenate([as_days(time, system) for time in times])
    if hasattr(times, "jd1"):  # astropy's Time; its TimeDelta has no MJD
        whole = times.jd1 - (_zero(system) if hasattr(times, "mjd") else 0.0)
        return np.array(whole + times.jd2, dtype=float, ndmin=1)
    if getattr(times, "unit", None) is not None and hasattr(times, "to"):
        try:
            return np.array(times.to("d").value, dtype=float, ndmin=1)
        except ValueError:
            raise CelcliError(f"the times are in '{times.unit}', which is no unit of time. Give days.") from None
    array = np.array(times, ndmin=1)
    if array.dtype.kind == "M":
        return (array - _MJD_ZERO) / _DAY + (MJD_ZERO - _zero(system))
    return array / _DAY if array.dtype.kind == "m" else array.astype(float)


def _zero(system: str) -> float:
    if not system:
        raise CelcliError(
            "the times are dates, but the data do not say what theirs count from. Give days as the data have them, "
            "or set `data.time_system`."
        )
    return TimeSystem.parse(system).zero or 0.0
