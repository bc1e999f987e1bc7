"""The usable points that one file gives to each series, with every other row counted under its reason."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from celcli.arrays import Floats, Mask
from celcli.data.archives.flags import FILLED, FLAGGED, OUTSIDE_GOOD_TIME
from celcli.data.columns.labels import Selection
from celcli.data.columns.systems import TimeSystem
from celcli.data.formats.table import Column, Table, quoted
from celcli.data.options import BY_FILE, Entry

# Further columns to carry, each with the names of the series that use it; with none, all do.
Regressors: TypeAlias = Mapping[str, Collection[str]]

NOT_SELECTED = "not selected"
OUTSIDE_RANGE = "outside time_range"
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
    """A file's columns at full length, and which of their rows one series still keeps."""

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
    kind: str | None  # None if nothing says what the values are
    value_unit: str
    keep: Mask
    selection: Selection
    band: str | None = None
    indicator: str = ""  # its name, under `split: indicators`
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def drop(self, rows: Mask, reason: str) -> None:
        if count := int(np.count_nonzero(rows & self.keep)):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self.keep = self.keep & ~rows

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
