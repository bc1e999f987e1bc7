"""The residuals of several series as one set of data to search."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from celcli.arrays import Floats
from celcli.model.model import Component
from celcli.model.problem import Problem
from celcli.search.periodogram import Periodogram, Periodograms


class Residuals:
    def __init__(self, problem: Problem, residual: Floats) -> None:
        self._model, self._curve = problem.model, problem.curve
        levels = np.array([residual[rows].mean() for rows in self._curve.series_rows])
        self._residual = residual - levels[self._curve.series_index]
        self._known: dict[tuple[tuple[int, ...], bool], dict[float, Periodogram]] = {}

    def pooled(self, component: Component[Any], series: Sequence[int]) -> tuple[tuple[int, ...], Periodograms]:
        """Which of these series can be searched together for a part, and their data, in the unit of the largest.

        Light in any unit can be brought to that one. Of other quantities, only those that have it already are used.
        """
        model, curve, is_light = self._model, self._curve, component.part.is_light_only and len(series) > 1
        lead = max(series, key=lambda index: len(curve.series_rows[index]))
        used = tuple(index for index in series if is_light or curve.series[index].is_like(curve.series[lead]))
        rows, scales = curve.rows_of(used), model.scales_of(used, component.has_unit)
        residual = self._residual[rows]
        if is_light:
            own, sizes = model.scales_of([lead]), [model.scales_of([x]).per_flux for x in range(len(curve.series))]
            residual = residual * (own.per_flux / np.take(sizes, curve.series_index[rows]))
            scales = replace(own, cadence=scales.cadence, span=scales.span, start=scales.start, end=scales.end)
        return used, Periodograms(curve.time[rows], residual, scales, self._known.setdefault((used, is_light), {}))
