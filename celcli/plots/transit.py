"""Each transit folded on its period, with every other part of the model taken away."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from celcli.analysis.predict import predict_at
from celcli.arrays import Floats
from celcli.model.model import Component
from celcli.model.parts import Mean
from celcli.model.problem import Problem
from celcli.plots.style import DATA, FAINT, MODEL, dots, literal, new_figure, star_name, value_label, with_unit
from celcli.results.result import Result

_BINS = 45
_HOURS = 24


def transits_of(problem: Problem) -> list[Component[Mean]]:
    return [mean for mean in problem.model.means if mean.part.is_eclipse]


def draw_transits(result: Result) -> Figure:
    problem, curve, theta = result.problem, result.curve, result.fit.theta
    transits, at_data = transits_of(problem), predict_at(problem, theta)
    residual = curve.value - at_data.mean
    figure = new_figure(4.0 * len(transits), 5.0)
    for section, transit in zip(figure.subfigures(len(transits), squeeze=False)[:, 0], transits, strict=True):
        top, bottom = section.subplots(2, sharex=True, height_ratios=[3, 1])
        given = transit.values(problem.model.columns(theta))
        period, reach = given["period"], min(1.5 * given["duration"] + curve.exposure, given["period"] / 2)
        phase = (curve.time - given["t0"] + period / 2) % period - period / 2
        near, grid = np.abs(phase) <= reach, np.linspace(-reach, reach, 601)
        _draw_points(top, _HOURS * phase[near], (residual + at_data.parts[transit.name])[near])
        _draw_points(bottom, _HOURS * phase[near], residual[near])
        top.plot(_HOURS * grid, problem.mean_parts(theta, given["t0"] + grid)[transit.name], color=MODEL, lw=1.3)
        bottom.axhline(0, color=MODEL, linewidth=0.8)
        names = ", ".join(filter(None, [star_name(curve), literal(transit.name)]))
        top.set(ylabel=value_label(curve), title=f"{names}: P = {period:.6g} d")
        bottom.set(xlabel="Time from mid-transit (h)", ylabel=with_unit("Residual", curve.label))
        bottom.set_xlim(-_HOURS * reach, _HOURS * reach)
        for axes in top, bottom:
            axes.yaxis.set_inverted(curve.kind == "mag")
        section.align_ylabels()
    return figure


def _draw_points(axes: Axes, phase: Floats, value: Floats) -> None:
    """With their means in bins, where there are enough."""
    is_binned = len(phase) > 4 * _BINS
    axes.plot(phase, value, color=FAINT if is_binned else DATA, **dots(len(phase)))
    if is_binned:
        cell = np.unique(np.digitize(phase, np.histogram_bin_edges(phase, _BINS)[1:-1]), return_inverse=True)[1]
        count = np.bincount(cell)
        centre, mean = np.bincount(cell, phase) / count, np.bincount(cell, value) / count
        error = np.std(value - mean[cell]) / np.sqrt(count)
        axes.errorbar(centre, mean, error, fmt="o", color=DATA, markersize=2.5, linewidth=0.7, zorder=3)
