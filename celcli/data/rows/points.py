"""The usable points that one file gives to each series, with every other row counted under its reason."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.archives.flags import FILLED, FLAGGED, OUTSIDE_GOOD_TIME, UPPER_LIMIT
from celcli.data.columns.labels import Selection
from celcli.data.columns.systems import MISSION_ZEROS, TimeSystem
from celcli.data.formats.binary.fits import mission_of
from celcli.data.formats.table import Column, Table, quoted
from celcli.data.options import BY_FILE, Entry
from celcli.findings import Finding

# Further columns to carry, each with the names of the series that use it; with none, all do.
Regressors: TypeAlias = Mapping[str, Collection[str]]

NOT_SELECTED = "not selected"
OUTSIDE_RANGE = "outside time_range"
REPEATED = "repeated epoch"
# Rows dropped for these reasons held a measurement, so their loss may bias the rest.
_LOSSES = (UPPER_LIMIT, "missing time", "missing error", "non-positive error")
_REMEDIES = {
    **dict.fromkeys((FLAGGED, FILLED, OUTSIDE_GOOD_TIME), "`data.quality` set to none keeps flagged rows"),
    "missing error": "`data.error` set to none ignores the errors",
    "non-positive error": "`data.error` set to none ignores the errors",
    "missing time": "`data.time` can name another column",
}


class File(NamedTuple):
    number: int  # its place among the files given
    path: str
    sha256: str


@dataclass(kw_only=True, eq=False)
class Points:
    """A file's columns at full length, and which of their rows one instrument of one series still keeps."""

    file: File
    entry: Entry
    label: str = ""  # what `split` knows the series by
    table: Table
    columns: dict[str, Column | None]  # time, value, error, quality
    value_column: Column
    time: Floats  # days
    system: TimeSystem
    per_day: float  # of the time column's unit
    error: Floats | None
    regressors: dict[str, Floats]
    indicators: dict[str, Floats]  # of activity, in the columns beside velocities
    kind: str | None  # None if nothing says what the values are
    value_unit: str
    keep: Mask
    selection: Selection
    band: str = ""  # as a column gives it
    star: str = ""  # likewise
    instrument: str = ""  # what tells these rows from others of the series that may have another zero point
    speed: float = 1.0  # the unit of velocities, in m/s
    time_error: float = 0.0  # days by which its times may be off those of other files, on another scale
    is_zero_assumed: bool = False  # whether it was taken to count its times from the zero that another file states
    indicator: str = ""  # its name, under `split: indicators`
    component: str = ""  # the name for one star of a binary, where a table has a column for each
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    @property
    def values(self) -> Floats:
        """The kept rows of the value's column, as the file has them."""
        return self.kept(self.value_column.numbers.values)

    @property
    def mission(self) -> str | None:
        """The mission, "Kepler" or "TESS", that the header or the zero of the times names."""
        by_zero = (mission for mission, zero in MISSION_ZEROS.items() if zero == self.system.zero)
        return mission_of(self.table.header) or next(by_zero, None)

    @property
    def lost(self) -> int:
        """The number of measurements that were dropped, but for those that `data.quality` was set to drop."""
        reasons = (*_LOSSES, FLAGGED) if self.entry.data.quality == "default" else _LOSSES
        return sum(self.dropped.get(reason, 0) for reason in reasons)

    def with_rows(self, rows: Mask, is_first: bool, **changes: Any) -> "Points":
        """Return a copy that keeps only these rows. The first of such copies counts the rows dropped so far."""
        own: dict[str, Any] = {
            "keep": self.keep & rows,
            "columns": dict(self.columns),
            "dropped": dict(self.dropped) if is_first else {},
            "notes": [*self.notes],
            "warnings": [*self.warnings],
            "assumptions": [*self.assumptions],
        }
        return replace(self, **own | changes)

    def parted(self, instruments: Mapping[str, Mask]) -> list["Points"]:
        """Return a piece for each of these instruments, which are given by name."""
        return [
            self.with_rows(rows, not place, instrument=f"{self.instrument} {name}".strip())
            for place, (name, rows) in enumerate(instruments.items())
        ]

    def drop(self, rows: Mask, reason: str) -> None:
        if count := int(np.count_nonzero(rows & self.keep)):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self.keep = self.keep & ~rows

    def drop_kept(self, marks: Mask, reason: str) -> None:
        """Drop some rows, given a mark for each of those that are kept."""
        if marks.any():
            rows = np.zeros(len(self.keep), dtype=bool)
            rows[self.keep] = marks
            self.drop(rows, reason)

    def kept(self, column: Floats) -> Floats:
        return column if self.keep.all() else column[self.keep]

    def explain_losses(self) -> str:
        counts = ", ".join(f"{count} {reason}" for reason, count in self.dropped.items())
        faults = {key: count for key, count in self.dropped.items() if key not in (NOT_SELECTED, OUTSIDE_RANGE)}
        commonest = max(faults, key=faults.__getitem__, default="")
        return f"({counts or 'all unreadable'}); {_REMEDIES.get(commonest, '`data.value` can name another column')}"

    @property
    def whose(self) -> str:
        """To end a remark that holds for some rows of the file alone."""
        name = self.indicator or (self.label if self.entry.data.split != BY_FILE else "")
        return f" for {quoted(name)}" if name else ""
