"""A periodic signal folded on its period, with every other part of the model taken away."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from celcli.analysis.predict import predict_at
from celcli.analysis.signals.kind import SignalKind
from celcli.containers import Floats, Integers
from celcli.model.mean_function import Queries
from celcli.plots.panels import Panel, panels_of
from celcli.plots.style import DATA, FAINT, MODEL, dots, draw_bars, literal, new_figure, title, value_label, with_unit
from celcli.results.result import Result

_BINS = 45
_VELOCITY_BINS = 12
_MANY_VELOCITIES = 100  # from which their means in bins are drawn too
_HOURS = 24
_LONGEST_HEADING = 28  # characters, beside which the period still fits over half the figure
_BEFORE = 0.25  # of a cycle, shown before the epoch, so that neither eclipse of a binary is cut in two
_CLOSE_DURATIONS = 1.5  # shown on either side of an event


class _Section(NamedTuple):
    """One pair of axes: a part in the series of one panel."""

    views: Sequence[SignalKind]  # of the part: both stars of a binary share a panel
    panel: Panel
    event: int | None  # the index of one of the signal's close views; None for its whole cycle

    def signal_in(self, series: int) -> SignalKind:
        return next(view for view in self.views if series in view.series)


class _Window(NamedTuple):
    """The part of a cycle that is shown. Its ends are in days from its centre."""

    centre: float  # in cycles
    first: float
    last: float
    scale: float  # the axis's units in a day


def draw_folded(result: Result, parts: Sequence[Sequence[SignalKind]]) -> Figure:
    """Return the figure of each part's whole cycle, given the views of it that are to be drawn."""
    sections = []
    for views in parts:
        series = sorted(index for view in views for index in view.series)
        sections += [_Section(views, panel, None) for panel in panels_of(result.curve, series)]
    return _Drawing(result).figure(sections)


def draw_close_views(result: Result, signals: Sequence[SignalKind]) -> Figure:
    """Return the figure that enlarges each brief event of these signals, such as a transit."""
    sections = []
    for signal in signals:
        for panel in panels_of(result.curve, signal.series):
            events = range(len(signal.close_views(panel.series[0])))
            sections += [_Section([signal], panel, event) for event in events]
    return _Drawing(result).figure(sections)


class _Drawing:
    """What every section of a folded figure needs of the result."""

    def __init__(self, result: Result) -> None:
        self._problem = result.problem
        self._theta = result.fit.theta
        self._curve = result.curve
        at_data = predict_at(self._problem, self._theta)
        self._parts = at_data.parts
        self._residual = self._curve.value - at_data.mean
        self._errors = self._problem.process(self._theta).noise() ** 0.5

    def figure(self, sections: Sequence[_Section]) -> Figure:
        """Return the whole figure. The sections of one part stand two abreast, and others as their kind says."""
        has_several_of_a_part = len(sections) > len({section.views[0].name for section in sections})
        across = min(2 if has_several_of_a_part else sections[0].views[0].abreast, len(sections))
        down = math.ceil(len(sections) / across)
        figure = new_figure(4.0 * down, 5.0) if across == 1 else new_figure(3.8 * down)
        for place, section in zip(figure.subfigures(down, across, squeeze=False).flat, sections, strict=False):
            self._draw_section(place, section)
        return figure

    def _draw_section(self, place: SubFigure, section: _Section) -> None:
        """Draw the folded data under the model, and the residuals below."""
        _, panel, event = section
        signal = section.signal_in(panel.series[0])
        curve = self._curve
        top, bottom = place.subplots(2, sharex=True, height_ratios=[3, 1])
        alone = self._residual + self._parts[signal.name]
        limits = []
        phase = np.zeros(len(curve))
        for series, colour, model_colour in panel.colours():
            rows = curve.series_rows[series]
            fold = section.signal_in(series).fold(series, curve.time[rows], curve.time[0])
            window = self._window(section, series, fold.period)
            limits += [window.scale * window.first, window.scale * window.last]
            days = ((fold.cycles - window.centre) * fold.period - window.first) % fold.period + window.first
            phase[rows] = window.scale * days
            shown = rows[days <= window.last]
            for axes, value in (top, alone), (bottom, self._residual):
                if panel.has_velocities:
                    draw_bars(axes, phase[rows], value[rows], self._errors[rows], colour)
                    axes.plot(phase[rows], value[rows], color=colour, **dots(len(curve.rows_of(panel.series))))
                else:
                    _draw_points(axes, phase[shown], value[shown], colour)
            if fold.epoch is not None:
                grid = np.linspace(window.first, window.last, 4001 if event is None else 601)
                time = fold.epoch + window.centre * fold.period + grid
                model = self._model(signal, time, shown if len(shown) else rows)
                top.plot(window.scale * grid, model, color=model_colour, lw=1.3)

        rows = curve.rows_of(panel.series)
        if panel.has_velocities and len(rows) > _MANY_VELOCITIES and set(panel.series) <= set(signal.series):
            _draw_weighted_means(top, phase[rows], alone[rows], self._errors[rows])
        bottom.axhline(0, color=DATA if panel.is_shared else MODEL, linewidth=0.8)
        panel.add_legend(top)
        lead = panel.members[0]
        heading = title(curve, literal(signal.name), panel.name)
        separator = " " if len(heading) <= _LONGEST_HEADING else "\n"
        top.set(ylabel=value_label(lead), title=f"{heading}:{separator}P = {fold.period:.6g} d")
        label = "Phase" if event is None else f"Time from mid-{signal.close_views(panel.series[0])[event].name} (h)"
        bottom.set(xlabel=label, ylabel=with_unit("Residual", lead.label), xlim=(min(limits), max(limits)))
        for axes in top, bottom:
            axes.yaxis.set_inverted(lead.kind == "mag")
        place.align_ylabels()

    def _window(self, section: _Section, series: int, period: float) -> _Window:
        """Return the whole cycle in phase, or the hours about one event."""
        if section.event is None:
            return _Window(0.0, -_BEFORE * period, (1 - _BEFORE) * period, 1 / period)
        view = section.signal_in(series).close_views(series)[section.event]
        exposure = self._curve.exposures[self._curve.series_rows[series]].max()
        reach = view.reach or min(_CLOSE_DURATIONS * view.duration + exposure, period / 2)
        return _Window(view.phase, -reach, reach, _HOURS)

    def _model(self, signal: SignalKind, time: Floats, rows: Integers) -> Floats:
        """Return the signal at these times, as a point with the median exposure of these rows would see it."""
        typical = rows[np.argsort(self._curve.exposures[rows])[len(rows) // 2]]
        return self._problem.mean.parts(self._theta, Queries(time, np.full(len(time), typical)))[signal.name]


def _draw_weighted_means(axes: Axes, phase: Floats, value: Floats, error: Floats) -> None:
    """Draw the weighted means in bins of phase, of all the instruments together."""
    cell = np.unique(np.floor(phase * _VELOCITY_BINS), return_inverse=True)[1]
    weight = np.bincount(cell, error**-2)
    centre = np.bincount(cell, phase / error**2) / weight
    mean = np.bincount(cell, value / error**2) / weight
    axes.errorbar(centre, mean, weight**-0.5, fmt="o", color=MODEL, mec="white", mew=0.5, ms=5, lw=1, zorder=4)


def _draw_points(axes: Axes, phase: Floats, value: Floats, colour: str) -> None:
    """Draw the points, and their means in bins where there are enough."""
    is_binned = len(phase) > 4 * _BINS
    axes.plot(phase, value, color=FAINT if is_binned else colour, **dots(len(phase)))
    if is_binned:
        cell = np.unique(np.digitize(phase, np.histogram_bin_edges(phase, _BINS)[1:-1]), return_inverse=True)[1]
        count = np.bincount(cell)
        centre = np.bincount(cell, phase) / count
        mean = np.bincount(cell, value) / count
        error = np.std(value - mean[cell]) / np.sqrt(count)
        axes.errorbar(centre, mean, error, fmt="o", color=colour, markersize=2.5, linewidth=0.7, zorder=3)
