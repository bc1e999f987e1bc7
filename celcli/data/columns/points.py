"""One file's usable points, with every other row counted under its reason."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from celcli.arrays import Floats, Mask
from celcli.data.columns.labels import check_groups, select_rows
from celcli.data.columns.quality import read_flags, read_limit_flags
from celcli.data.columns.roles import choose_roles
from celcli.data.columns.sentinels import find_sentinels, find_time_sentinels
from celcli.data.columns.times import TimeSystem, read_days
from celcli.data.formats import names
from celcli.data.formats.detect import read_table
from celcli.data.formats.files import display_name, read_bytes
from celcli.data.formats.numerals import Numbers
from celcli.data.formats.table import Column, Table, quoted
from celcli.data.series import DataOptions, Source

NOT_SELECTED = "not selected"
OUTSIDE_RANGE = "outside time_range"
_FLAGGED = "quality flag"
_MOST_UNREADABLE = 0.2  # share of rows; with more, the column is not what it was taken for
_LARGEST_NUMBER = 1e150  # whose square is finite
_REMEDIES = {
    _FLAGGED: "`data.quality` set to none keeps flagged rows",
    "missing error": "`data.error` set to none ignores the errors",
    "non-positive error": "`data.error` set to none ignores the errors",
    "missing time": "`data.time` can name another column",
}


@dataclass(kw_only=True, eq=False)
class Points:
    """A file's columns at full length, and which of their rows are still kept."""

    path: str
    sha256: str
    table: Table
    columns: dict[str, Column | None]  # time, value, error, quality
    value_column: Column
    time: Floats  # days
    system: TimeSystem
    error: Floats | None
    regressors: dict[str, Floats]
    kind: str | None  # None if nothing says what the values are
    keep: Mask
    band: str | None = None
    dropped: dict[str, int] = field(default_factory=dict)
    why_none_selected: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def drop(self, rows: Mask, reason: str) -> None:
        if count := int(np.count_nonzero(rows & self.keep)):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self.keep = self.keep & ~rows

    def kept(self, column: Floats) -> Floats:
        return column[self.keep] if self.dropped else column

    def explain_losses(self) -> str:
        counts = ", ".join(f"{count} {reason}" for reason, count in self.dropped.items())
        faults = {key: count for key, count in self.dropped.items() if key not in (NOT_SELECTED, OUTSIDE_RANGE)}
        commonest = max(faults, key=faults.__getitem__, default="")
        return f"({counts}); {_REMEDIES.get(commonest, '`data.value` can name another column')}"

    def source(self) -> Source:
        return Source(
            path=self.path,
            format=self.table.format,
            target=self.table.target,
            sha256=self.sha256,
            rows=self.table.rows,
            kept=int(np.count_nonzero(self.keep)),
            dropped=dict(self.dropped),
            columns={role: column.label if column else None for role, column in self.columns.items()},
        )


def read_points(path: str | Path, options: DataOptions, regressor_names: Sequence[str]) -> Points:
    raw = read_bytes(path)
    table = read_table(raw, display_name(path), options)
    regressors = {name: table.column(name, "columns") for name in regressor_names}
    roles = choose_roles(table, options, regressors.values())
    times = read_days(table, roles.time, options.time_unit)
    stated_kind = names.value_kind(roles.value.name, roles.value.unit)
    points = Points(
        path=str(path),
        sha256=hashlib.sha256(raw).hexdigest(),
        table=table,
        columns={"time": roles.time, "value": roles.value, "error": roles.error, "quality": None},
        value_column=roles.value,
        time=times.days.values,
        system=times.system,
        error=roles.error.numbers.values if roles.error else None,
        regressors={name: column.numbers.values for name, column in regressors.items()},
        kind=stated_kind if options.kind == "auto" else options.kind,
        keep=np.ones(table.rows, dtype=bool),
        notes=[*table.notes, *roles.notes, *times.notes],
        warnings=[*table.warnings, *times.warnings],
    )
    numbers = {column: column.numbers for column in (roles.value, roles.error, *regressors.values()) if column}
    for column, parsed in ({roles.time: times.days} | numbers).items():
        if warning := describe_unreadable(table, column, parsed):
            if (parsed.is_unreadable & points.keep).any():
                points.warnings.append(warning)
            points.drop(parsed.is_unreadable, "unreadable")

    selected, points.why_none_selected = select_rows(table, options.select)
    points.drop(~selected, NOT_SELECTED)
    groups = check_groups(table, points.keep, options.select, {roles.time, *numbers})
    points.band = groups.band
    points.notes += groups.notes
    points.warnings += groups.warnings

    _drop_unmeasured(points)
    flags = read_flags(table, roles.value, times.system, options.quality)
    points.columns["quality"] = flags.column
    points.notes += flags.notes
    if flags.is_bad is not None:
        points.drop(flags.is_bad, _FLAGGED)
    wanted = table.rows - points.dropped.get(NOT_SELECTED, 0)
    if 0 < 2 * (kept := np.count_nonzero(points.keep)) < wanted:
        points.warnings.append(f"only {kept} of {table.rows} rows are usable {points.explain_losses()}")
    return points


def describe_unreadable(table: Table, column: Column, numbers: Numbers) -> str:
    """Return a warning about the column's unreadable cells, if it has a few; refuse if it has many."""
    count = int(np.count_nonzero(numbers.is_unreadable))
    if not count:
        return ""
    row = int(numbers.is_unreadable.argmax())
    first = f"{table.place(row)}: cannot read {column} from {quoted(column.cells[row])}"
    if count > max(1, _MOST_UNREADABLE * table.rows) or count == table.rows:
        raise table.error(
            f"{first} ({count} of {table.rows} rows are like it). Mend them, or see that `data.time`, "
            "`data.value`, `data.error` and `data.decimal` suit the file."
        )
    return f"{first}; dropped " + ("that row" if count == 1 else f"{count} such rows")


def _drop_unmeasured(points: Points) -> None:
    numbers = points.value_column.numbers
    points.drop(~_is_usable(points.time) | find_time_sentinels(points.time, bool(str(points.system))), "missing time")
    points.drop(numbers.is_limit | read_limit_flags(points.table), "upper limit")
    points.drop(~_is_usable(numbers.values), "missing value")
    is_scaled = points.value_column.title in names.SCALED_TITLES.values()
    if not is_scaled:
        points.drop(find_sentinels(numbers.values, points.error, points.kind), "sentinel value")
    if points.error is None:
        points.notes.append("has no error column, so its errors are zero")
    elif points.keep.any() and not np.nan_to_num(points.kept(points.error)).any():
        points.notes.append(f"{points.columns['error']} is empty or all zero, so the errors are zero")
        points.error = points.columns["error"] = None
    else:
        points.drop(~_is_usable(points.error), "missing error")
        points.drop(points.error <= 0, "non-positive error")
    for name, values in points.regressors.items():
        points.drop(~_is_usable(values), f"missing {name}")


def _is_usable(values: Floats) -> Mask:
    return np.abs(values) < _LARGEST_NUMBER
