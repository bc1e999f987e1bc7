"""What a search looks at: the data less the mean as far as it is known, under a model of the noise."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.components import Component
from celcli.model.covariance import Covariance
from celcli.model.parts.parameters import Observable
from celcli.model.problem import Problem


class _WhiteNoise(NamedTuple):
    """A covariance with nothing off its diagonal."""

    variance: Floats

    def whiten(self, columns: Floats) -> Floats:
        return columns / np.sqrt(self.variance)[:, None]

    def solve(self, columns: Floats) -> Floats:
        return columns / self.variance[:, None]

    def inverse_diagonal(self) -> Floats:
        return 1 / self.variance


class Residuals:
    """The residuals in those of a part's `series` that can be searched together, in the unit of the longest.

    Photometry in any unit can be converted to that one. Of other observables, only the series that have it already
    are used. `residual` and `noise` are of the whole light curve. So is `slack`, which has a column for each further
    way in which the subtracted mean could change.

    Attributes:
        used: the indices of the series that are searched.
        time, exposures, series: the time, the exposure and the index of the series, for each of their points.
        value: the residuals, less the weighted mean of each series.
        weight: their inverse variances, for sums that ignore the noise model.
        scales: those of the used series.
    """

    def __init__(
        self,
        problem: Problem,
        residual: Floats,
        noise: Covariance,
        component: Component[Any],
        series: Sequence[int],
        slack: Floats | None = None,
    ) -> None:
        model = problem.model
        curve = problem.curve
        self._mean = problem.mean
        self._slack = np.empty((len(curve), 0)) if slack is None else slack

        converts_units = Observable.PHOTOMETRY in component.part.observables and len(series) > 1
        longest = max(series, key=lambda index: len(curve.series_rows[index]))
        self.used = tuple(i for i in series if converts_units or curve.series[i].is_like(curve.series[longest]))
        self._rows = curve.rows_of(self.used)
        joined_rows = _joined_rows(problem, self.used)
        self._joined = residual[joined_rows]  # which tell what a process that they share with the used series did
        self._noise: Covariance | _WhiteNoise = noise.among(np.r_[self._rows, joined_rows])
        self._is_plain = not (converts_units or len(joined_rows))
        self.time = curve.time[self._rows]
        self.exposures = curve.exposures[self._rows]
        self.series = curve.series_index[self._rows]

        series_scales = [model.scales_of([index]) for index in range(len(curve.series))]
        self.scales = model.scales_of(self.used, component.has_unit)
        self._unit = np.ones(len(self._rows))  # what one unit of the search reads in each point's own
        if converts_units:
            per_flux = np.array([scales.per_flux for scales in series_scales])
            self._unit = per_flux[self.series] / per_flux[longest]
            of_times = {key: getattr(self.scales, key) for key in ("cadence", "span", "start", "end", "central")}
            self.scales = replace(series_scales[longest], **of_times)

        # The scatter from point to point keeps a few tiny errors from outweighing all the rest.
        error_floors = np.array([scales.noise for scales in series_scales])
        self.weight: Floats = self._unit**2 / (curve.error[self._rows] ** 2 + error_floors[self.series] ** 2)
        self.value: Floats = without_offsets(residual[self._rows] / self._unit, self.weight, self.series)

    @cached_property
    def white(self) -> Floats:
        """The whitened values. See `whiten` for their rows."""
        return self._noise.whiten(self._own_values())[:, 0]

    @cached_property
    def solved(self) -> Floats:
        """The inverse covariance times the values. Its product with a template is the matched filter's signal."""
        return self._noise.solve(self._own_values())[: len(self.time), 0] * self._unit

    @cached_property
    def precision(self) -> Floats:
        """The inverse of each point's variance, given the others."""
        return self._noise.inverse_diagonal()[: len(self.time)] * self._unit**2

    def centre_and_spread(self) -> tuple[float, float]:
        """Return the weighted mean and standard deviation of the times."""
        centre = float(np.average(self.time, weights=self.weight))
        return centre, float(np.sqrt(np.average((self.time - centre) ** 2, weights=self.weight)))

    def design(self) -> Floats:
        """Return the nuisance columns: each series' offset, the free parameters of the linear means, and the slack."""
        offsets = np.equal.outer(self.series, self.used)
        _, linear = self._mean.free_linear(self.used)
        return np.column_stack([offsets, linear, self._slack[self._rows]])

    def less(self, signal: Floats) -> "Residuals":
        """Return these residuals with a signal subtracted."""
        other = self._copy()
        other.value = self.value - signal
        return other

    def under_white_noise(self) -> "Residuals":
        """Return these residuals under noise that is as large from point to point, but has no correlation."""
        other = self._copy()
        other._noise = _WhiteNoise(1 / self._noise.inverse_diagonal())
        return other

    def _copy(self) -> "Residuals":
        other = copy(self)
        for stale in "white", "solved", "precision":
            vars(other).pop(stale, None)
        return other

    def whiten(self, templates: Floats) -> Floats:
        """Return templates of shape (points, ...) whitened under the noise model.

        Where a process joins other series to these, the result goes on with a row for each of their points.
        """
        white = self._noise.whiten(self._in_own_units(templates.reshape(len(templates), -1)))
        return white.reshape(len(white), *templates.shape[1:])

    def _own_values(self) -> Floats:
        """Return the values in each series' own unit, and then those of the joined series, as one column."""
        return np.r_[self.value * self._unit, self._joined][:, None]

    def _in_own_units(self, columns: Floats) -> Floats:
        """Return these columns in each series' own unit, and then zeros for the joined series."""
        if self._is_plain:
            return columns
        return np.vstack([columns * self._unit[:, None], np.zeros((len(self._joined), columns.shape[1]))])


def without_offsets(values: Floats, weights: Floats, series: Integers) -> Floats:
    """Return the values less the weighted mean of their series."""
    offsets = np.bincount(series, weights * values) / np.maximum(np.bincount(series, weights), 1e-300)
    return values - offsets[series]


def _joined_rows(problem: Problem, used: Sequence[int]) -> Integers:
    """Return the rows of the other series that share a process with these."""
    joined: set[int] = set()
    for group in problem.groups:
        if set(group.series) & set(used):
            joined.update(group.series)
    return np.flatnonzero(np.isin(problem.curve.series_index, list(joined - set(used))))
