"""Each transit folded on its period, with every other part of the model taken away."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from celcli.analysis.predict import Prediction, predict_at
from celcli.arrays import Floats
from celcli.model.mean_function import Queries
from celcli.model.model import Component, copies_of, series_of
from celcli.model.parts import Mean
from celcli.model.problem import Problem
from celcli.plots.panels import Panel, panels_of
from celcli.plots.style import DATA, FAINT, MODEL, dots, literal, new_figure, title, value_label, with_unit
from celcli.results.result import Result

_BINS = 45
_HOURS = 24


def transits_of(problem: Problem) -> list[Component[Mean]]:
    return [mean for mean in problem.model.means if mean.part.is_eclipse]


def draw_transits(result: Result) -> Figure:
    """One planet after another. Their panels stand two abreast if any has several."""
    problem, at_data = result.problem, predict_at(result.problem, result.fit.theta)
    shown = [
        (copies, panel)
        for copies in copies_of(transits_of(problem)).values()
        for panel in panels_of(result.curve, series_of(copies))
    ]
    across = 2 if len(shown) > len({copies[0].origin for copies, _ in shown}) else 1
    down = -(-len(shown) // across)
    figure = new_figure(4.0 * down, 5.0) if across == 1 else new_figure(3.8 * down)
    for section, (copies, panel) in zip(figure.subfigures(down, across, squeeze=False).flat, shown, strict=False):
        _draw_panel(section, result, at_data, copies, panel)
    return figure


def _draw_panel(
    section: SubFigure, result: Result, at_data: Prediction, copies: list[Component[Mean]], panel: Panel
) -> None:
    problem, curve, theta, name = result.problem, result.curve, result.fit.theta, copies[0].origin
    top, bottom = section.subplots(2, sharex=True, height_ratios=[3, 1])
    residual, widest = curve.value - at_data.mean, 0.0
    for series, colour, of_model in panel.colours():
        given = next(copy for copy in copies if series in copy.series).values(problem.model.columns(theta))
        rows, period = curve.series_rows[series], given["period"]
        reach = min(1.5 * given["duration"] + curve.exposures[rows].max(), period / 2)
        phase = (curve.time[rows] - given["t0"] + period / 2) % period - period / 2
        near, grid, widest = np.abs(phase) <= reach, np.linspace(-reach, reach, 601), max(widest, reach)
        _draw_points(top, _HOURS * phase[near], (residual + at_data.parts[name])[rows[near]], colour)
        _draw_points(bottom, _HOURS * phase[near], residual[rows[near]], colour)
        # The model has the exposure of most of the points that are shown.
        typical = rows[near] if near.any() else rows
        like = np.full(len(grid), typical[np.argsort(curve.exposures[typical])[len(typical) // 2]])
        top.plot(
            _HOURS * grid, problem.mean.parts(theta, Queries(given["t0"] + grid, like))[name], color=of_model, lw=1.3
        )
    bottom.axhline(0, color=DATA if panel.is_shared else MODEL, linewidth=0.8)
    panel.add_legend(top)
    first = panel.members[0]
    top.set(ylabel=value_label(first), title=f"{title(curve, literal(name), panel.name)}: P = {period:.6g} d")
    bottom.set(xlabel="Time from mid-transit (h)", ylabel=with_unit("Residual", first.label))
    bottom.set_xlim(-_HOURS * widest, _HOURS * widest)
    for axes in top, bottom:
        axes.yaxis.set_inverted(first.kind == "mag")
    section.align_ylabels()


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
