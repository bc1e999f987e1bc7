"""The periodogram of each periodic answer, with the answer and its secondary modes marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from celcli.analysis.signals.kind import Periodogram, SignalKind
from celcli.containers import Floats
from celcli.plots.style import ACCENT, DATA, MODEL, literal, new_figure, title, with_unit
from celcli.results.result import Result
from celcli.search.periodogram import fastest_period

_CELLS = 1500  # across the axis; each shows its highest value, so no narrow peak is lost
_CROWDED = 0.05  # in ln period: secondary modes so near get a close view
_MARK_HEIGHT = 0.96  # of the axes


def draw_periodograms(result: Result, signals: Sequence[SignalKind]) -> Figure:
    """Return the figure with a periodogram for each of these signals, whose periods must be free."""
    figure = new_figure(3.2 * len(signals))
    for section, signal in zip(figure.subfigures(len(signals), squeeze=False)[:, 0], signals, strict=True):
        _draw_signal(section, result, signal)
    return figure


def _draw_signal(section: SubFigure, result: Result, signal: SignalKind) -> None:
    """Draw the periodogram across the prior, and beside it a close view if secondary modes crowd the answer."""
    fit, slot = result.fit, signal.period_slot
    assert slot is not None
    period = fit.theta[slot]
    secondary = fit.secondary[:, slot]
    secondary = secondary[~(np.abs(secondary - period) <= 3 * np.nan_to_num(fit.error[slot]))]

    scales = signal.model.scales_of(signal.series)
    shortest, longest = signal.model.limits()[slot]
    whole = max(shortest, min(fastest_period(scales), period / 2)), min(longest, max(2 * scales.span, 2 * period))
    views = [whole]
    distance = np.abs(np.log(secondary / period))
    if reach := 1.3 * distance[distance < _CROWDED].max(initial=0):
        views.append((period * np.exp(-reach), period * np.exp(reach)))

    row = section.subplots(1, len(views), squeeze=False, sharey=True, width_ratios=[2, 1][: len(views)])[0]
    for axes, limits in zip(row, views, strict=True):
        periodogram = signal.periodogram(result.problem, *limits)
        _draw_power(axes, periodogram, limits)
        _draw_marks(axes, period, secondary[(secondary > limits[0]) & (secondary < limits[1])])
        axes.set(xlim=limits, xlabel="Period (d)", xscale="log" if limits[1] > 10 * limits[0] else "linear")
        if axes.get_xscale() == "linear":
            axes.locator_params(axis="x", nbins=6 if limits is whole else 3)
    row[0].set(ylabel=with_unit(periodogram.label, periodogram.unit), ylim=(0, 1.1 * row[0].get_ylim()[1]))
    row[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, handletextpad=0.1, borderpad=0)
    section.suptitle(f"{title(result.curve, literal(signal.name))}: {result.overall_verdict.word}", fontsize=9)


def _draw_power(axes: Axes, periodogram: Periodogram, limits: tuple[float, float]) -> None:
    """Draw the highest value in each of many cells of ln period."""
    edges = np.geomspace(*limits, _CELLS + 1)
    highest = np.full(_CELLS, -np.inf)
    for period, power in periodogram.pieces:
        np.maximum.at(highest, np.clip(np.searchsorted(edges, period) - 1, 0, _CELLS - 1), power)
    is_filled = np.isfinite(highest)
    axes.plot(np.sqrt(edges[1:] * edges[:-1])[is_filled], highest[is_filled], color=DATA, linewidth=0.6)


def _draw_marks(axes: Axes, period: float, secondary: Floats) -> None:
    """Mark the answer and the secondary modes along the top of the axes."""
    above: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "ls": "none", "marker": "v", "zorder": 3}
    axes.plot([period], [_MARK_HEIGHT], color=MODEL, label=f"the answer, {period:.6g} d", **above)
    if len(secondary):
        heights = np.full(len(secondary), _MARK_HEIGHT)
        axes.plot(secondary, heights, color=ACCENT, markersize=3.5, label="secondary modes", **above)
    axes.axvline(period, color=MODEL, linewidth=0.6, zorder=0)
