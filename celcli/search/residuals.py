"""What a search looks at: the data less the mean as far as it is known, under a model of the noise."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component
from celcli.model.covariance import Covariance
from celcli.model.parts.parameters import Observable
from celcli.model.problem import Problem


class Residuals:
    """Those of a part's series that can be searched together, in the unit of the largest.

    Light in any unit can be brought to that one. Of other quantities, only those that have it already are `used`.
    `residual` and `noise` are of the whole curve. So is `slack`: a column for each further way in which what has been
    taken out could change. Where a process joins other series to these, what is whitened goes on with their rows.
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
        model, curve, is_photometry = (
            problem.model,
            problem.curve,
            Observable.PHOTOMETRY in component.part.observables and len(series) > 1,
        )
        lead = max(series, key=lambda index: len(curve.series_rows[index]))
        self.used = tuple(index for index in series if is_photometry or curve.series[index].is_like(curve.series[lead]))
        self._rows, self._residual, self._noise = curve.rows_of(self.used), residual, noise
        self._mean, self._slack = problem.mean, np.empty((len(curve), 0)) if slack is None else slack
        self.time, self.exposures = curve.time[self._rows], curve.exposures[self._rows]
        self.series = curve.series_index[self._rows]
        self.scales, self._unit = model.scales_of(self.used, component.has_unit), np.ones(len(self._rows))
        if is_photometry:
            own, sizes = model.scales_of([lead]), [model.scales_of([x]).per_flux for x in range(len(curve.series))]
            self._unit = np.take(sizes, self.series) / own.per_flux
            times = {key: getattr(self.scales, key) for key in ("cadence", "span", "start", "end", "central")}
            self.scales = replace(own, **times)
        joined = {index for group in problem.groups if set(group.series) & set(self.used) for index in group.series}
        self._joined = np.flatnonzero(np.isin(curve.series_index, list(joined - set(self.used))))
        self._is_whole = len(self._rows) == len(curve) and not is_photometry
        # The scatter from point to point keeps a few tiny errors from outweighing all the rest.
        floors = np.array([model.scales_of([x]).noise for x in range(len(curve.series))])
        self.weight: Floats = self._unit**2 / (curve.error[self._rows] ** 2 + floors[self.series] ** 2)
        value = residual[self._rows] / self._unit
        levels = np.bincount(self.series, self.weight * value) / np.maximum(
            np.bincount(self.series, self.weight), 1e-300
        )
        self.value: Floats = value - levels[self.series]

    @cached_property
    def white(self) -> Floats:
        return self._whitened(self._with_joined())[:, 0]

    @cached_property
    def solved(self) -> Floats:
        """The inverse covariance times the values. Its product with a template is the matched filter."""
        return self._noise.solve(self._with_joined())[self._rows, 0] * self._unit

    @cached_property
    def precision(self) -> Floats:
        """One over each point's variance, given the others."""
        return self._noise.inverse_diagonal()[self._rows] * self._unit**2

    def design(self) -> Floats:
        """Of each series' level, the free weights of the linear means, and the slack."""
        levels = np.equal.outer(self.series, self.used)
        return np.column_stack([levels, self._mean.free_linear(self.used)[1], self._slack[self._rows]])

    def less(self, signal: Floats) -> "Residuals":
        other = copy(self)
        other.value = self.value - signal
        for stale in "white", "solved":
            vars(other).pop(stale, None)
        return other

    def whiten(self, templates: Floats) -> Floats:
        """Of shape (points, columns)."""
        return self._whitened(self._in_curve(templates))

    def _whitened(self, columns: Floats) -> Floats:
        white = self._noise.whiten(columns)
        return white if self._is_whole else white[np.r_[self._rows, self._joined]]

    def _with_joined(self) -> Floats:
        """The values as a column of the whole curve. The joined series say what the process did."""
        column = self._in_curve(self.value[:, None])
        column[self._joined, 0] = self._residual[self._joined]
        return column

    def _in_curve(self, columns: Floats) -> Floats:
        if self._is_whole:
            return columns
        whole = np.zeros((len(self._residual), columns.shape[1]))
        whole[self._rows] = columns * self._unit[:, None]
        return whole
