"""A star's data as they are fitted: one or more series on one axis of time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.data.formats.names import Name, indicator_of, words_and_pairs
from celcli.data.formats.table import IN_MEMORY
from celcli.findings import Finding

MIXED = "mixed"
UNNAMED = "data"  # how a report lists the one series of a config that names none


@dataclass(frozen=True, kw_only=True)
class Series:
    """A run of points of one quantity from one instrument."""

    name: str = ""  # none where all the data are one series
    entry: str = ""  # the name under `series:` that it has, or was split from
    unit: str = "raw"  # a key of UNIT_SCALES, "m/s" or "raw"
    kind: str = "flux"  # what the values are now: "flux", "mag", "rv" or "other"
    label: str = ""  # their unit for an axis or a table: "ppt", "mag", "m/s", or "" if unknown
    value_unit: str = ""  # of raw values, where the config gives one
    quantity: str = ""  # the column's name, which is all that tells what a kind of "other" is
    offsets: tuple[str, ...] = ()  # the files or instruments within it whose zero points the model must fit
    offset_span: float = 0.0  # days: the longest stretch with one zero point, if there are several
    may_have_steps: bool = False  # whether its files have one zero point only because no steps were seen between them
    baseline: float = 1.0  # the star's flux out of transit, over the median that the values are relative to

    @property
    def is_photometry(self) -> bool:
        return self.kind in ("flux", "mag")

    @property
    def is_indicator(self) -> bool:
        """Of a star's activity."""
        return any(map(indicator_of, [(name := Name.parse(self.quantity)).key, *words_and_pairs(name)]))

    def is_like(self, other: "Series") -> bool:
        """Return whether one amplitude can mean the same in both."""
        if (self.unit, self.kind) != (other.unit, other.kind):
            return False
        if self.quantity != other.quantity and self.is_indicator and other.is_indicator:
            return False
        if self.label and other.label:
            return self.label == other.label
        return self.entry == other.entry or self.quantity == other.quantity


@dataclass(frozen=True, kw_only=True)
class Source:
    """What one file gave to one entry of `series:`, or to the whole. Every field is plain JSON."""

    path: str
    format: str
    target: str | None  # the star's ID, where the file names it: "KIC 1430163"
    sha256: str
    rows: int
    kept: int
    dropped: dict[str, int]  # rows by reason
    columns: dict[str, str | int | None]  # time, value, error, quality
    file_index: int = 0
    entry: str = ""
    own_flux_fraction: float = 1.0  # the fraction of the values that is the star's, where the header says
    time_error: float = 0.0  # days by which its times may be off those of other files, on another scale
    is_zero_assumed: bool = False  # whether it was taken to count its times from the zero that another file states

    @property
    def is_file(self) -> bool:
        return not self.format.endswith(IN_MEMORY)


@dataclass(frozen=True, kw_only=True, eq=False)
class LightCurve:
    """One star's finite points, sorted by time, in C-contiguous arrays. Every series has some."""

    time: Floats  # days
    value: Floats
    error: Floats  # zeros for the rows of a file that has no errors
    exposures: Floats  # days over which the model is integrated
    file_index: Integers  # each point's place in `paths`
    series_index: Integers  # and in `series`
    offset_index: Integers  # and in the `offsets` of its series, from 1; 0 for a point that has none
    regressors: Mapping[str, Floats] = field(default_factory=dict)  # zeros in a series that does not use one
    indicators: Mapping[str, Floats] = field(default_factory=dict)  # of activity, beside velocities; NaN where missing
    series: tuple[Series, ...] = (Series(),)
    time_system: str = ""  # "BJD - 2454833", "MJD", or "" if unknown
    sources: tuple[Source, ...] = ()
    notes: tuple[str, ...] = ()  # choices made for the user
    warnings: tuple[Finding, ...] = ()  # reasons to distrust the data
    assumptions: tuple[str, ...] = ()  # conventions that nothing could confirm, each with the key that settles it

    def __len__(self) -> int:
        return len(self.time)

    @property
    def unit(self) -> str:
        return _common((series.unit for series in self.series), MIXED)

    @property
    def kind(self) -> str:
        return _common((series.kind for series in self.series), MIXED)

    @property
    def label(self) -> str:
        return _common((series.label for series in self.series), "")

    @property
    def exposure(self) -> float:
        """The longest."""
        return float(self.exposures.max())

    @property
    def is_named(self) -> bool:
        return bool(self.series[0].name)

    @property
    def target(self) -> str | None:
        return next((source.target for source in self.sources if source.target), None)

    @property
    def star_name(self) -> str:
        """For a title: its ID, or else its first file's name. Data in memory may have none."""
        return self.target or next((PurePath(source.path).name for source in self.sources if source.is_file), "")

    @property
    def paths(self) -> list[str]:
        return list({source.file_index: source.path for source in self.sources}.values())

    @cached_property
    def series_rows(self) -> list[Integers]:
        order = np.argsort(self.series_index, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.series_index))[:-1])

    @cached_property
    def offset_rows(self) -> list[Integers]:
        """The rows of each set of points that the model gives one offset: a series, or a part of it with its own."""
        return [
            rows[self.offset_index[rows] == place] if series.offsets else rows
            for series, rows in zip(self.series, self.series_rows, strict=True)
            for place in (np.unique(self.offset_index[rows]) if series.offsets else [0])
        ]

    @cached_property
    def medians(self) -> Floats:
        """For each point, the median of those that share its offset."""
        medians = np.empty(len(self))
        for rows in self.offset_rows:
            medians[rows] = np.median(self.value[rows])
        return medians

    def rows_of(self, series: Sequence[int]) -> Integers:
        return self.series_rows[series[0]] if len(series) == 1 else np.flatnonzero(np.isin(self.series_index, series))

    def only(self, series: Sequence[int]) -> "LightCurve":
        """Return the curve of the series at these ascending places."""
        if len(series) == len(self.series):
            return self
        some = self._at(self.rows_of(series))
        places = np.searchsorted(series, some.series_index)
        return replace(some, series=tuple(self.series[index] for index in series), series_index=places)

    def is_from(self, source: Source) -> Mask:
        """Mark the points that one file gave to one entry."""
        is_of_entry = np.array([series.entry == source.entry for series in self.series])
        return (self.file_index == source.file_index) & is_of_entry[self.series_index]

    def shifted(self, days: Floats) -> "LightCurve":
        """Return the curve with so much added to each point's time, and sorted again."""
        time = self.time + days
        return replace(self, time=time)._at(np.argsort(time, kind="stable"))

    def without(self, drop: Mask, reason: str) -> "LightCurve":
        """Return the curve less the marked points, counted in each source under `reason`."""
        sources = []
        for source in self.sources:
            count = int(np.count_nonzero(drop & self.is_from(source)))
            counted = {reason: source.dropped.get(reason, 0) + count} if count else {}
            sources.append(replace(source, kept=source.kept - count, dropped=source.dropped | counted))
        return replace(self._at(~drop), sources=tuple(sources))

    def is_in(self, other: "LightCurve") -> Mask:
        """Mark the points that another curve has too."""
        return np.isin(self.time + 1j * self.value, other.time + 1j * other.value)

    def describe_series(self) -> dict[str, dict[str, Any]]:
        """Return what a report says of each."""
        return {
            series.name or UNNAMED: {
                "n": len(rows),
                "unit": series.unit,
                "kind": series.kind,
                "time_min": self.time[rows[0]],
                "time_max": self.time[rows[-1]],
                "exposure": self.exposures[rows].max(),
            }
            for series, rows in zip(self.series, self.series_rows, strict=True)
        }

    def _at(self, rows: Integers | Mask) -> "LightCurve":
        names = "time", "value", "error", "exposures", "file_index", "series_index", "offset_index"
        regressors = {name: column[rows] for name, column in self.regressors.items()}
        indicators = {name: column[rows] for name, column in self.indicators.items()}
        columns = {name: getattr(self, name)[rows] for name in names}
        return replace(self, **columns, regressors=regressors, indicators=indicators)


def _common(words: Iterable[str], otherwise: str) -> str:
    first, *others = set(words)
    return otherwise if others else first
