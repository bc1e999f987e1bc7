"""The mean function of a model, at the data or at other times. Each part is evaluated one series at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.data.series import LightCurve
from celcli.model.components import Columns, Component, copies_of, series_of
from celcli.model.model import Model
from celcli.model.parts.base import Mean, Points
from celcli.model.parts.scales import Scales
from celcli.model.priors import Natural


class Queries(NamedTuple):
    """Times to predict at. Each has the series, the exposure and the file of the curve's row that it is `like`."""

    time: Floats
    like: Integers


class _Points(NamedTuple):
    """The `Points` of one series at times that are not the data's."""

    time: Floats
    file_index: Integers
    offset_index: Integers
    regressors: Mapping[str, Floats]
    exposures: Floats


class MeanInSeries(NamedTuple):
    """One component of the mean as it applies to one series, with the scales that it is evaluated with there."""

    mean: Component[Mean]
    series: int
    scales: Scales

    def curve(self, columns: Columns, walkers: int, points: Points) -> tuple[Integers, Floats]:
        """Return the rows at which a non-linear mean may differ from 0, and its values there as (rows, walkers)."""
        values = self.mean.values(columns)
        per_walker = {key: value if value.ndim else np.full(walkers, value) for key, value in values.items()}
        return self.mean.part.curve(per_walker, points, self.scales)


class MeanFunction:
    """The sum of a model's means over a light curve.

    `series` has each series as a light curve of its own, and `shares` has each component in each of its series.
    """

    def __init__(self, model: Model, curve: LightCurve) -> None:
        self._model = model
        self._curve = curve
        self.series = [curve.only([index]) for index in range(len(curve.series))]
        self.in_series = []
        star = model.spec.star.medians()
        for spec, copies in zip(model.spec.mean, copies_of(model.means).values(), strict=True):
            for mean in copies:
                # Series that share a parameter of a trend must count its time from one origin.
                common = model.scales_of(series_of(copies) if spec.settings else mean.series)
                for index in mean.series:
                    scales = replace(model.scales_of([index]), start=common.start, end=common.end, star=star)
                    self.in_series.append(MeanInSeries(mean, index, scales))

    def queries(self, time: Floats, series: Sequence[int]) -> Queries:
        """Return queries at these times in each of these series in order. Each is like its series' nearest point."""
        like = []
        for index in series:
            observed = self.series[index].time
            nearest = np.searchsorted((observed[1:] + observed[:-1]) / 2, time)
            like.append(self._curve.series_rows[index][nearest])
        return Queries(np.tile(time, len(series)), np.concatenate(like))

    def parts(self, theta: Natural, queries: Queries | None = None) -> dict[str, Floats]:
        """Return the values of each part by its name, at one vector of parameters and at the data or the queries.

        A part is zero in a series that it does not apply to.
        """
        count = len(self._curve if queries is None else queries.time)
        parts = {spec.name: np.zeros(count) for spec in self._model.spec.mean}
        for name, rows, values in self._pieces(theta, queries):
            parts[name][rows] = values
        return parts

    def total(self, theta: Natural) -> Floats:
        """Return the sum of all the parts at the data, without holding each."""
        total = np.zeros(len(self._curve))
        for _, rows, values in self._pieces(theta, None):
            total[rows if len(rows) < len(total) else slice(None)] += values
        return total

    def _pieces(self, theta: Natural, queries: Queries | None) -> Iterator[tuple[str, Integers, Floats]]:
        """Yield the name of each part once for each of its series, with ascending rows there and its values at them."""
        columns = self._model.columns(theta)
        by_series = [self._points(index, queries) for index in range(len(self.series))]
        for applied in self.in_series:
            rows, points = by_series[applied.series]
            if len(rows) == 0:
                continue
            if applied.mean.part.is_linear:
                slots, design = self._design(applied, points)
                yield applied.mean.origin, rows, design @ [columns[slot] for slot in slots]
            else:
                with np.errstate(all="ignore"):
                    nonzero, values = applied.curve(columns, 1, points)
                yield applied.mean.origin, rows if len(nonzero) == len(rows) else rows[nonzero], values[:, 0]

    def nonlinear(self, thetas: Natural, points: Points, series: int) -> Floats:
        """Return the sum of the non-linear means at some points of one series, with shape (points, walkers)."""
        columns = self._model.columns(thetas)
        total = np.zeros((len(points.time), len(thetas)))
        for applied in self.in_series:
            if applied.series == series and not applied.mean.part.is_linear:
                with np.errstate(all="ignore"):
                    rows, values = applied.curve(columns, len(thetas), points)
                total[rows if len(rows) < len(total) else slice(None)] += values
        return total

    def nonlinear_at_data(self, thetas: Natural) -> Floats:
        """Return the sum of the non-linear means at every point of the curve, with shape (points, walkers)."""
        if len(self.series) == 1:
            return self.nonlinear(thetas, self.series[0], 0)
        total = np.empty((len(self._curve), len(thetas)))
        for series, rows in enumerate(self._curve.series_rows):
            total[rows] = self.nonlinear(thetas, self.series[series], series)
        return total

    def delayed(self, theta: Natural, copies: Sequence[Component[Mean]], days: float) -> Floats:
        """Return these copies of one part at the data, had they come so many days later. It is zero in other series."""
        time = self._curve.time
        values = self.parts(theta, Queries(time - days, np.arange(len(time))))[copies[0].origin]
        return np.isin(self._curve.series_index, series_of(copies)) * values

    def points_at(self, is_wanted: Mask, series: int) -> Points:
        """Return the points of one series that are among the wanted rows of the curve."""
        rows = np.flatnonzero(is_wanted)
        _, points = self._points(series, Queries(self._curve.time[rows], rows))
        return points

    def linear(self, series: Sequence[int]) -> tuple[list[int], Floats]:
        """Return the slots of the linear weights in these series, and the design matrix as (their points, slots)."""
        series_index = self._curve.series_index[self._curve.rows_of(series)]
        slots = []
        blocks: dict[str, Floats] = {}  # the columns of each component
        for applied in self.in_series:
            if not applied.mean.part.is_linear or applied.series not in series:
                continue
            weights, design = self._design(applied, self.series[applied.series])
            if applied.mean.name not in blocks:
                slots += weights
                blocks[applied.mean.name] = np.zeros((len(series_index), len(weights)))
            blocks[applied.mean.name][series_index == applied.series] = design
        return slots, np.hstack([np.empty((len(series_index), 0)), *blocks.values()])

    def free_linear(self, series: Sequence[int]) -> tuple[list[int], Floats]:
        """Return what `linear` does, for the free weights alone and in ascending order. Tied weights share a column."""
        slots, design = self.linear(series)
        free = sorted({slot for slot in slots if self._model.is_free(slot)})
        return free, design @ np.equal.outer(slots, free)

    def _design(self, applied: MeanInSeries, points: Points) -> tuple[list[int], Floats]:
        """Return the slots of a linear mean and its design matrix, without the parameters that the model dropped."""
        mean = applied.mean
        keys = [parameter.name for parameter in mean.part.parameters(self._model.files)]
        kept = [column for column, key in enumerate(keys) if key in mean.slots]
        design = mean.part.design(points, applied.scales, self._model.files)
        return [mean.slots[keys[column]] for column in kept], design.take(kept, axis=1)

    def _points(self, index: int, queries: Queries | None) -> tuple[Integers, Points]:
        """Return the rows of the data or of the queries that are in one series, and their points."""
        curve = self._curve
        observed = self.series[index]
        if queries is None:
            return curve.series_rows[index], observed
        rows = np.flatnonzero(curve.series_index[queries.like] == index)
        time = queries.time[rows]
        like = queries.like[rows]
        regressors = {name: np.interp(time, observed.time, column) for name, column in observed.regressors.items()}
        return rows, _Points(time, curve.file_index[like], curve.offset_index[like], regressors, curve.exposures[like])
