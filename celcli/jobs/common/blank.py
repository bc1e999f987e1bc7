"""The series that a config asks for, with times and no values, for `simulate` to fill."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from celcli.config import Config
from celcli.config.outline import mentioned_series
from celcli.containers import Floats
from celcli.data import Data, DataOptions, Entry, LightCurve, Series, read_times
from celcli.data.columns.labels import listed_labels
from celcli.data.entries import series_names
from celcli.data.given_times import as_days, table_of_times
from celcli.data.options import AUTO, BY_FILE, INDICATORS, LABEL_JOINER, METRES_A_SECOND, UNIT_SCALES
from celcli.data.prepare.exposures import TOLERANCE
from celcli.errors import MAX_OUTPUT_ROWS, MAX_SERIES, CelcliError
from celcli.files import stem_of

_KEPLER_CADENCE = 0.0204336  # days
_KEPLER_QUARTER = 4000  # points
_SEASON = 80  # velocities
_LABELS = ("A", "B")  # of a split whose own the config does not name
_INDICATORS = ("fwhm", "bis")


@dataclass(frozen=True)
class Sampling:
    """There are `n` points `cadence` days apart from `start`, or one at each of `times`."""

    n: int | None
    cadence: float | None
    start: float | None
    times: Data | None

    def by_label(self, options: DataOptions) -> dict[str, Floats]:
        """Return the times of each label.

        Only a file can give each label of a split its own; else the one label is "".
        """
        if self.times is None:
            is_nightly = (options.stated_kind == "rv" or options.split == INDICATORS) and self.cadence is None
            return {"": self._nightly(options) if is_nightly else self._even(options)}
        if (self.n, self.cadence, self.start) != (None, None, None):
            raise CelcliError("give either --times, or --n, --cadence and --start; not both.")
        table = table_of_times(self.times)
        found = {"": as_days(self.times, "JD")} if table is None else read_times(table, options)
        if any(given.ndim != 1 or not len(given) or not np.isfinite(given).all() for given in found.values()):
            raise CelcliError("the times must be a list of one or more finite numbers.")
        return {label: np.sort(given) for label, given in found.items()}

    def _nightly(self, options: DataOptions) -> Floats:
        """Return the times of simulated velocities.

        A spectrograph takes one velocity on most nights, at any hour of them.
        """
        days = replace(self, n=_SEASON if self.n is None else self.n, cadence=1.0)._even(options)
        rng = np.random.default_rng(0)
        return days + np.cumsum(rng.random(len(days)) < 0.3) + rng.uniform(0, 0.3, len(days))

    def _even(self, options: DataOptions) -> Floats:
        n = _KEPLER_QUARTER if self.n is None else self.n
        cadence, start = (None if x is None else float(as_days(x, "JD")[0]) for x in (self.cadence, self.start))
        if not 1 <= n <= MAX_OUTPUT_ROWS:
            raise CelcliError(f"--n is {n:,}, but must be from 1 to {MAX_OUTPUT_ROWS:,}.")
        if cadence is None:
            cadence = max(_KEPLER_CADENCE, 0.0 if options.exposure == "auto" else options.exposure or 0.0)
        if start is None:
            first = options.time_range[0] if options.time_range else 0.0
            start = first if math.isfinite(first) else 0.0
        if not (cadence > 0 and math.isfinite(start + n * cadence)):
            raise CelcliError(
                f"--cadence is {cadence:g} and --start {start:g}, but both must be finite, and the cadence above 0."
            )
        return start + cadence * np.arange(n, dtype=float)


@dataclass(frozen=True, eq=False)
class Blank:
    series: Series
    options: DataOptions  # which select its rows
    file: str  # a name under which its entry would take it
    time: Floats


def blank_series(config: Config, sampling: Sampling) -> list[Blank]:
    found = []
    for entry in config.entries:
        times = sampling.by_label(entry.data)
        labels = _labels(config, entry) if "" in times else list(times)
        found += [(entry, label, times[label if label in times else ""]) for label in labels]
    if (total := sum(len(time) for *_, time in found)) > MAX_OUTPUT_ROWS:
        raise CelcliError(f"there are {total:,} times, but the limit is {MAX_OUTPUT_ROWS:,}. Give fewer.")
    names, blanks = series_names([(entry.name, label) for entry, label, _ in found], config.entries), []
    for name, (entry, label, time) in zip(names, found, strict=True):
        columns = ("instrument",) if entry.data.split in (AUTO, INDICATORS) and name else entry.data.split_columns
        cells = [*(label or name).split(LABEL_JOINER, len(columns) - 1), *[_LABELS[0]] * len(columns)]
        options = replace(entry.data, select={**entry.data.select, **dict(zip(columns, cells, strict=False))})
        file = _file_name(entry, "")
        if entry.data.split == BY_FILE:
            file = str(PurePath(file).with_name(re.sub(r"[^\w +-]", "_", label) + PurePath(file).suffix))
        blanks.append(Blank(replace(_series(options), name=name, entry=entry.name), options, file, time))
    return blanks


def _labels(config: Config, entry: Entry) -> list[str]:
    """Return the labels of a split: those that `select` lists, else those that the model names, made up to two."""
    if not entry.data.split:
        return [""]
    if entry.data.split == INDICATORS:
        return list(_INDICATORS)
    listed = {x.name: listed_labels(x.data) for x in config.entries}
    if listed[entry.name]:
        return listed[entry.name]
    open_names = [x.name for x in config.entries if x.data.split not in (None, INDICATORS) and not listed[x.name]]
    labels = []
    for name in mentioned_series(config.model, MAX_SERIES):
        owner = next((other for other in open_names if other and name.startswith(f"{other}_")), None)
        if name in _INDICATORS and any(x.data.split == INDICATORS for x in config.entries):
            continue
        if not any(name in (other, *own) for other, own in listed.items()) and (owner or open_names[0]) == entry.name:
            labels.append(name.removeprefix(f"{owner}_"))
    if entry.data.split == AUTO:
        if entry.needs_several:  # `first` is then none of those that the model names
            return sorted({*labels, *_LABELS[: max(2 - len(labels), 1)]})
        return labels or ["" if entry.data.may_be_photometry else _LABELS[0]]
    further = [_LABELS[0]] * (len(entry.data.split_columns) - 1)
    usual = [
        stem_of(_file_name(entry, x)) if entry.data.split == BY_FILE else LABEL_JOINER.join([x, *further])
        for x in _LABELS
    ]
    return list(dict.fromkeys([*labels, *usual]))[: max(len(labels), len(usual))]


def _file_name(entry: Entry, filler: str) -> str:
    """Return the first pattern with its wildcards filled in, kept within the folder that it is written to."""
    pattern = re.sub(r"\[(.)[^]]*]", r"\1", entry.files[0] if entry.files and not entry.takes_by_kind else "*").replace(
        "?", "0"
    )
    *folders, name = [part for part in PurePath(pattern).parts if part.strip("./")] or ["*"]
    filler = filler or ((entry.name or "data") if name.startswith("*") else "1")
    if "*" in name and not PurePath(name).suffix:
        name += ".csv"
    return str(
        PurePath(*(folder.replace("*", "1") for folder in folders), name.replace("*", filler, 1).replace("*", ""))
    )


def _series(options: DataOptions) -> Series:
    """Return the series as the reader would give it."""
    kind, unit, stated = options.stated_kind or "flux", options.unit, options.value_unit.replace("auto", "")
    if unit == "auto":
        unit = "raw" if kind != "flux" else stated if stated in UNIT_SCALES else "ppt"
    if unit != "raw":
        return Series(unit=unit, label=unit)
    if kind == "rv" or stated in METRES_A_SECOND:
        return Series(unit="m/s", kind=kind, label="m/s")
    return Series(kind=kind, label=stated, value_unit=stated, quantity=str(options.value) if kind == "other" else "")


def blank_curve(
    config: Config, blanks: Sequence[Blank], files: Mapping[str, int], rng: np.random.Generator
) -> LightCurve:
    """Return a curve that has times and no values yet.

    `files` has the place of each file that is to be written apart. Regressors are white noise.
    """
    sizes, time = [len(blank.time) for blank in blanks], np.concatenate([blank.time for blank in blanks])
    order = np.argsort(time, kind="stable")
    series_index, zeros = np.repeat(range(len(blanks)), sizes)[order], np.zeros(len(time))
    return LightCurve(
        time=time[order],
        value=zeros,
        error=zeros,
        exposures=np.take([_exposure(config, blank) for blank in blanks], series_index),
        file_index=np.take([files.get(blank.file, 0) for blank in blanks], series_index),
        series_index=series_index,
        offset_index=np.zeros(len(time), np.intp),
        regressors={name: rng.normal(size=len(time)) for name in config.model.columns_needed()},
        series=tuple(blank.series for blank in blanks),
    )


def _exposure(config: Config, blank: Blank) -> float:
    closest, exposure = float(np.diff(blank.time).min(initial=np.inf)), blank.options.exposure or 0.0
    if exposure == "auto":
        return closest if math.isfinite(closest) else _KEPLER_CADENCE
    if closest < exposure * (1 - TOLERANCE):
        raise CelcliError(
            f"{config.name}: data.exposure is {exposure:g} days, but points are {closest:g} apart, so exposures "
            "would overlap. Lengthen the cadence."
        )
    return exposure
