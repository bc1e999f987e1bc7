"""A periodic part folded on its period, with every other part of the model taken away."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from celcli.analysis.predict import Prediction, predict_at
from celcli.containers import Floats
from celcli.model.components import Component, Copies, copies_of, series_of
from celcli.model.mean_function import Queries
from celcli.model.parts.base import Mean
from celcli.model.problem import Problem
from celcli.plots.panels import Panel, panels_of
from celcli.plots.style import DATA, FAINT, MODEL, dots, draw_bars, literal, new_figure, title, value_label, with_unit
from celcli.results.result import Result

_BINS = 45
_VELOCITY_BINS, _MANY_VELOCITIES = 12, 100
_HOURS = 24
_BEFORE = 0.25  # of a cycle, shown before the epoch, so that neither eclipse of a binary is cut in two


def transits_of(problem: Problem) -> list[Component[Mean]]:
    return [mean for mean in problem.model.means if mean.part.is_eclipse]


def draw_transits(result: Result) -> Figure:
    return draw_folded(result, list(copies_of(transits_of(result.problem)).values()), is_close=True)


def draw_folded(result: Result, parts: Sequence[Copies], is_close: bool = False) -> Figure:
    """The whole cycle, or a close view of the dip. Planets, and the panels of one part, stand two abreast."""
    at_data = predict_at(result.problem, result.fit.theta)
    shown = [(copies, panel) for copies in parts for panel in panels_of(result.curve, series_of(copies))]
    across = 2 if len(shown) > 1 and (len(shown) > len(parts) or parts[0][0].part.observables) else 1
    down = -(-len(shown) // across)
    figure = new_figure(4.0 * down, 5.0) if across == 1 else new_figure(3.8 * down)
    for section, (copies, panel) in zip(figure.subfigures(down, across, squeeze=False).flat, shown, strict=False):
        _draw_panel(section, result, at_data, copies, panel, is_close)
    return figure


def _draw_panel(
    section: SubFigure, result: Result, at_data: Prediction, copies: Copies, panel: Panel, is_close: bool
) -> None:
    """A term has no one shape to draw, and no epoch: its phase counts from the first point."""
    problem, curve, theta, name = result.problem, result.curve, result.fit.theta, copies[0].origin
    top, bottom = section.subplots(2, sharex=True, height_ratios=[3, 1])
    residual, errors, limits = curve.value - at_data.mean, problem.process(theta).noise() ** 0.5, []
    for series, colour, of_model in panel.colours():
        given = next(copy for copy in copies if series in copy.series).in_every_form(problem.model, theta)
        rows, period, epoch = curve.series_rows[series], given["period"], given.get("t0", curve.time[0])
        first, last, scale = -_BEFORE * period, (1 - _BEFORE) * period, 1 / period
        if is_close:
            last = min(1.5 * given["duration"] + curve.exposures[rows].max(), period / 2)
            first, scale = -last, _HOURS
        cycles, cycle = np.unique(np.rint((curve.time[rows] - epoch) / period).astype(int), return_inverse=True)
        delay = np.array([given.get(f"dt{event}", 0.0) for event in cycles])[cycle]
        since = (curve.time[rows] - delay - epoch - first) % period + first
        near = since <= last
        limits += [scale * first, scale * last]
        for axes, value in (top, residual + at_data.parts[name]), (bottom, residual):
            if panel.has_velocities:
                draw_bars(axes, scale * since, value[rows], errors[rows], colour)
                axes.plot(scale * since, value[rows], color=colour, **dots(len(curve.rows_of(panel.series))))
            else:
                _draw_points(axes, scale * since[near], value[rows[near]], colour)
        if "t0" in given:
            # The model has the exposure of most of the points that are shown.
            typical, grid = rows[near] if near.any() else rows, np.linspace(first, last, 601 if is_close else 4001)
            like = np.full(len(grid), typical[np.argsort(curve.exposures[typical])[len(typical) // 2]])
            model = problem.mean.parts(theta, Queries(epoch + given.get("dt0", 0.0) + grid, like))[name]
            top.plot(scale * grid, model, color=of_model, lw=1.3)
    if panel.has_velocities and len(rows := curve.rows_of(panel.series)) > _MANY_VELOCITIES:
        phase = ((curve.time[rows] - epoch) / period + _BEFORE) % 1 - _BEFORE
        _draw_means(top, phase, (residual + at_data.parts[name])[rows], errors[rows])
    bottom.axhline(0, color=DATA if panel.is_shared else MODEL, linewidth=0.8)
    panel.add_legend(top)
    lead = panel.members[0]
    top.set(ylabel=value_label(lead), title=f"{title(curve, literal(name), panel.name)}: P = {period:.6g} d")
    bottom.set(xlabel="Time from mid-transit (h)" if is_close else "Phase", ylabel=with_unit("Residual", lead.label))
    bottom.set_xlim(min(limits), max(limits))
    for axes in top, bottom:
        axes.yaxis.set_inverted(lead.kind == "mag")
    section.align_ylabels()


def _draw_means(axes: Axes, phase: Floats, value: Floats, error: Floats) -> None:
    """Of all the instruments together, weighted."""
    cell = np.unique(np.floor(phase * _VELOCITY_BINS), return_inverse=True)[1]
    weight = np.bincount(cell, error**-2)
    centre, mean = (np.bincount(cell, x / error**2) / weight for x in (phase, value))
    axes.errorbar(centre, mean, weight**-0.5, fmt="o", color=MODEL, mec="white", mew=0.5, ms=5, lw=1, zorder=4)


def _draw_points(axes: Axes, phase: Floats, value: Floats, colour: str) -> None:
    """With their means in bins, where there are enough."""
    is_binned = len(phase) > 4 * _BINS
    axes.plot(phase, value, color=FAINT if is_binned else colour, **dots(len(phase)))
    if is_binned:
        cell = np.unique(np.digitize(phase, np.histogram_bin_edges(phase, _BINS)[1:-1]), return_inverse=True)[1]
        count = np.bincount(cell)
        centre, mean = np.bincount(cell, phase) / count, np.bincount(cell, value) / count
        error = np.std(value - mean[cell]) / np.sqrt(count)
        axes.errorbar(centre, mean, error, fmt="o", color=colour, markersize=2.5, linewidth=0.7, zorder=3)
