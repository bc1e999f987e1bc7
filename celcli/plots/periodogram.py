"""The periodogram of each periodic answer, with the answer and its rivals marked."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from celcli.containers import Floats
from celcli.model.components import series_of
from celcli.plots.folded import Copies
from celcli.plots.style import ACCENT, DATA, MODEL, literal, new_figure, title, with_unit
from celcli.results.result import Result
from celcli.search.harmonics import SUMMED_HARMONICS
from celcli.search.periodogram import SinusoidSearch, fastest_period
from celcli.search.residuals import Residuals
from celcli.search.transit import fold_transits

_CELLS = 1500  # across the axis; each shows its highest value, so no narrow peak is lost
_CROWDED = 0.05  # in ln period: rivals so near get a close view


def draw_periodograms(result: Result, parts: Sequence[Copies]) -> Figure:
    figure = new_figure(3.2 * len(parts))
    for section, copies in zip(figure.subfigures(len(parts), squeeze=False)[:, 0], parts, strict=True):
        _draw_part(section, result, copies)
    return figure


def _draw_part(section: SubFigure, result: Result, copies: Copies) -> None:
    fit, slot, scales = result.fit, copies[0].slots["period"], result.problem.model.scales_of(series_of(copies))
    period, rivals = fit.theta[slot], fit.secondary[:, slot]
    rivals = rivals[~(np.abs(rivals - period) <= 3 * np.nan_to_num(fit.error[slot]))]
    shortest, longest = result.problem.model.ranges(copies[0])["period"]
    whole = max(shortest, min(fastest_period(scales), period / 2)), min(longest, max(2 * scales.span, 2 * period))
    reach = np.abs(np.log(rivals / period))
    close = 1.3 * reach[reach < _CROWDED].max(initial=0)
    views = [whole, *[(period * np.exp(-close), period * np.exp(close))] * bool(close)]
    every = section.subplots(1, len(views), squeeze=False, sharey=True, width_ratios=[2, 1][: len(views)])[0]
    for axes, limits in zip(every, views, strict=True):
        label = _draw_power(axes, result, copies, limits)
        above = {"transform": axes.get_xaxis_transform(), "ls": "none", "marker": "v", "zorder": 3}
        shown = rivals[(rivals > limits[0]) & (rivals < limits[1])]
        axes.plot([period], [0.96], color=MODEL, label=f"the answer, {period:.6g} d", **above)
        if len(shown):
            axes.plot(shown, np.full(len(shown), 0.96), color=ACCENT, markersize=3.5, label="rivals", **above)
        axes.axvline(period, color=MODEL, linewidth=0.6, zorder=0)
        axes.set(xlim=limits, xlabel="Period (d)", xscale="log" if limits[1] > 10 * limits[0] else "linear")
        if axes.get_xscale() == "linear":
            axes.locator_params(axis="x", nbins=3 if limits is not whole else 6)
    every[0].set(ylabel=label, ylim=(0, 1.1 * every[0].get_ylim()[1]))
    every[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, handletextpad=0.1, borderpad=0)
    section.suptitle(
        f"{title(result.curve, literal(copies[0].origin))}: {result.report['verdict'] or ''}".rstrip(": "), fontsize=9
    )


def _draw_power(axes: Axes, result: Result, copies: Copies, limits: tuple[float, float]) -> str:
    """Of the data with the rest of the mean taken out. Returns the label of its axis."""
    problem, theta, first = result.problem, result.fit.theta, copies[0]
    residual = problem.residual(theta) + problem.mean.parts(theta).get(first.origin, 0.0)
    data = Residuals(problem, residual, problem.process(theta), first, series_of(copies))
    pieces: Iterator[tuple[Floats, Floats]]
    if first.part.is_eclipse:
        folds = fold_transits(data, {**problem.model.ranges(first), "period": limits})
        label, pieces = "Best dip, over the noise", ((x.period, np.sqrt(x.power)) for x in folds)
    elif "t0" in first.slots:
        search, harmonics = SinusoidSearch(data, *limits), min(getattr(first.part, "harmonics", 1), SUMMED_HARMONICS)
        label, pieces = "Power, over the noise", ((1 / x.frequency, search.gain(x, harmonics)) for x in search.bands())
    else:
        search, label = SinusoidSearch(data, *limits), with_unit("Amplitude", result.curve.series[data.used[0]].label)
        pieces = ((1 / x.frequency, search.amplitude(x)) for x in search.bands())
    edges, highest = np.geomspace(*limits, _CELLS + 1), np.full(_CELLS, -np.inf)
    for period, power in pieces:
        np.maximum.at(highest, np.clip(np.searchsorted(edges, period) - 1, 0, _CELLS - 1), power)
    is_filled = np.isfinite(highest)
    axes.plot(np.sqrt(edges[1:] * edges[:-1])[is_filled], highest[is_filled], color=DATA, linewidth=0.6)
    return label
