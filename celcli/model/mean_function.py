"""The mean of a model, at the data or at other times. Each part is worked out one series at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.data.series import LightCurve
from celcli.model.components import Columns, Component, copies_of, series_of
from celcli.model.model import Model
from celcli.model.parts.base import Mean, Points
from celcli.model.parts.scales import Scales


class Queries(NamedTuple):
    """Other times. Each has the series, the exposure and the file of the row of the curve that it is `like`."""

    time: Floats
    like: Integers


class _Points(NamedTuple):
    time: Floats
    file_index: Integers
    offset_index: Integers
    regressors: Mapping[str, Floats]
    exposures: Floats


class Share(NamedTuple):
    """A part of the mean in one series."""

    mean: Component[Mean]
    series: int
    scales: Scales

    def curve(self, columns: Columns, walkers: int, points: Points) -> tuple[Integers, Floats]:
        given = {key: x if x.ndim else np.full(walkers, x) for key, x in self.mean.values(columns).items()}
        return self.mean.part.curve(given, points, self.scales)


class MeanFunction:
    def __init__(self, model: Model, curve: LightCurve) -> None:
        self._model, self._curve = model, curve
        self.series = [curve.only([index]) for index in range(len(curve.series))]
        self.shares = []
        for spec, copies in zip(model.spec.mean, copies_of(model.means).values(), strict=True):
            for mean in copies:
                # Series that share a parameter of a trend must count its time from one place.
                whole = model.scales_of(series_of(copies) if spec.settings else mean.series)
                for index in mean.series:
                    scales = replace(model.scales_of([index]), start=whole.start, end=whole.end)
                    self.shares.append(Share(mean, index, scales))

    def queries(self, time: Floats, series: Sequence[int]) -> Queries:
        """These times in each of these series in turn, each like the nearest point there."""
        nearest = [np.searchsorted((x.time[1:] + x.time[:-1]) / 2, time) for x in (self.series[i] for i in series)]
        like = [self._curve.series_rows[index][own] for index, own in zip(series, nearest, strict=True)]
        return Queries(np.tile(time, len(series)), np.concatenate(like))

    def parts(self, theta: Floats, queries: Queries | None = None) -> dict[str, Floats]:
        """Each part at one vector of parameters, by its name. It is zero in a series that it does not apply to."""
        columns, size = self._model.columns(theta), len(self._curve if queries is None else queries.time)
        parts = {spec.name: np.zeros(size) for spec in self._model.spec.mean}
        places = [self._points(index, queries) for index in range(len(self.series))]
        for share in self.shares:
            (rows, points), out = places[share.series], parts[share.mean.origin]
            if len(rows) and share.mean.part.is_linear:
                slots, design = self._design(share, points)
                out[rows] = design @ [columns[slot] for slot in slots]
            elif len(rows):
                with np.errstate(all="ignore"):
                    some, values = share.curve(columns, 1, points)
                out[rows[some]] = values[:, 0]
        return parts

    def delayed(self, theta: Floats, copies: Sequence[Component[Mean]], days: float) -> Floats:
        """These copies of one part at the data, had they come so much later. It is zero in the other series."""
        time, is_own = self._curve.time, np.isin(self._curve.series_index, series_of(copies))
        return is_own * self.parts(theta, Queries(time - days, np.arange(len(time))))[copies[0].origin]

    def points_at(self, is_wanted: Mask, series: int) -> Points:
        """Those of one series among these rows of the curve."""
        rows = np.flatnonzero(is_wanted)
        return self._points(series, Queries(self._curve.time[rows], rows))[1]

    def linear(self, series: Sequence[int]) -> tuple[list[int], Floats]:
        """The slots of the linear weights in these series, and the design at their points with a column for each."""
        owners = self._curve.series_index[self._curve.rows_of(series)]
        blocks: dict[str, tuple[list[int], Floats]] = {}
        for share in self.shares:
            if share.mean.part.is_linear and share.series in series:
                slots, design = self._design(share, self.series[share.series])
                _, block = blocks.setdefault(share.mean.name, (slots, np.zeros((len(owners), len(slots)))))
                block[owners == share.series] = design
        design = np.hstack([np.empty((len(owners), 0)), *(block for _, block in blocks.values())])
        return [slot for slots, _ in blocks.values() for slot in slots], design

    def free_linear(self, series: Sequence[int]) -> tuple[list[int], Floats]:
        """Likewise for the free weights alone. Those that are tied share a column."""
        slots, design = self.linear(series)
        free = sorted({slot for slot in slots if slot < len(self._model.names)})
        return free, design @ np.equal.outer(slots, free)

    def _design(self, share: Share, points: Points) -> tuple[list[int], Floats]:
        part, slots, files = share.mean.part, share.mean.slots, self._model.files
        used = {place: slots[x.name] for place, x in enumerate(part.parameters(files)) if x.name in slots}
        return list(used.values()), part.design(points, share.scales, files).take(list(used), axis=1)

    def _points(self, index: int, queries: Queries | None) -> tuple[Integers, Points]:
        curve, own = self._curve, self.series[index]
        if queries is None:
            return curve.series_rows[index], own
        rows = np.flatnonzero(curve.series_index[queries.like] == index)
        time, like = queries.time[rows], queries.like[rows]
        regressors = {name: np.interp(time, own.time, column) for name, column in own.regressors.items()}
        return rows, _Points(time, curve.file_index[like], curve.offset_index[like], regressors, curve.exposures[like])
