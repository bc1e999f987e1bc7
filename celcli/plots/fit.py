"""The data under the model's band, the residuals, and a close view."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from celcli.analysis.predict import Prediction, predict_at
from celcli.arrays import Floats
from celcli.plots.style import ACCENT, DATA, FAINT, MODEL, dots, literal, new_figure, star_name, value_label
from celcli.plots.transit import transits_of
from celcli.results.result import Result

_MOST_PANELS = 6
_NARROWEST = 0.1  # a panel's share of the time shown
_GRID = 1500  # times of the model in a panel, beside the data's own
_MOST_FOLLOWED = 20_000  # of the data's times
_MOST_BARS = 600
_CLOSE = 200  # points in the close view
_SLASH: dict[str, Any] = {"marker": [(-1, -2), (1, 2)], "markersize": 7, "markeredgewidth": 0.7, "linestyle": "none"}


def stretches(time: Floats) -> list[tuple[float, float]]:
    """The ranges to show, which leave out each gap that is long beside the time that remains."""
    lags, span = np.diff(time), time[-1] - time[0]
    longest = np.argsort(-lags)[: min(_MOST_PANELS - 1, len(time) // 10)]
    remaining = span - np.cumsum(lags[longest])
    is_long = (lags[longest] > 0.4 * remaining) & (remaining > 0)
    cuts = np.sort(longest[: np.flatnonzero(is_long).max(initial=-1) + 1])
    starts, ends = time[np.r_[0, cuts + 1]], time[np.r_[cuts, -1]]
    shown = float(np.sum(ends - starts)) or 1.0
    margins = np.maximum(0.01 * shown, (_NARROWEST * shown - (ends - starts)) / 2)
    return list(zip(starts - margins, ends + margins, strict=True))


def draw_fit(result: Result) -> Figure:
    curve, ranges = result.curve, stretches(result.curve.time)
    shown = sum(end - start for start, end in ranges)
    close = [_close_range(result)] if len(curve) > 3 * _CLOSE else []
    close = [(start, end) for start, end in close if end - start < shown / 4]
    # Julian dates are too long for a tick.
    origin = 1000 * (curve.time[0] // 1000) if curve.time[0] > 1e5 else 0.0
    shift = f" − {origin:.0f}" if origin else ""
    time_label = f"{literal(curve.time_system.replace(' - ', ' − ')) or 'Time'}{shift} (d)"
    figure = new_figure(5.8 if close else 4.0)
    sections = figure.subfigures(1 + len(close), squeeze=False, height_ratios=[2, 1][: 1 + len(close)])[:, 0]
    top, bottom = sections[0].subplots(
        2,
        len(ranges),
        sharex="col",
        sharey="row",
        squeeze=False,
        height_ratios=[3, 1],
        width_ratios=[end - start for start, end in ranges],
    )
    views = [*top, *(section.subplots() for section in sections[1:])]
    grids = [_model_times(curve.time, *limits) for limits in (*ranges, *close)]
    model, edges = predict_at(result.problem, result.fit.theta, np.concatenate(grids)), np.cumsum([0, *map(len, grids)])
    for index, (axes, limits) in enumerate(zip(views, (*ranges, *close), strict=True)):
        count = len(curve) if index < len(ranges) else int(np.ptp(np.searchsorted(curve.time, limits)))
        _draw_view(axes, result, limits, origin, count, model, slice(edges[index], edges[index + 1]))

    residual = result.problem.leave_one_out(result.fit.theta)
    for index, (upper, lower, (start, end)) in enumerate(zip(top, bottom, ranges, strict=True)):
        inside = (curve.time >= start) & (curve.time <= end)
        lower.plot(curve.time[inside] - origin, residual[inside], color=DATA, **dots(len(curve)))
        lower.axhline(0, color=MODEL, linewidth=0.8)
        ticks = round(11 * (end - start) / shown)
        lower.xaxis.set_major_locator(MaxNLocator(max(ticks, 1), steps=[1, 2, 5, 10], min_n_ticks=1))
        for axes in upper, lower:
            _mark_breaks(axes, index > 0, index < len(ranges) - 1)
        for first, last in close:
            upper.axvspan(first - origin, last - origin, color=ACCENT, alpha=0.15, linewidth=0, zorder=0)
    for axes in (top[0], *views[len(ranges) :]):
        axes.set_ylabel(value_label(curve))
        axes.yaxis.set_inverted(curve.kind == "mag")
    for axes in views[len(ranges) :]:
        axes.set_xlabel(f"{time_label}, the shaded stretch")
    bottom[0].set_ylabel("Residual (σ)")
    sections[0].supxlabel(time_label, fontsize=9)
    sections[0].suptitle(star_name(curve), fontsize=9)
    sections[0].align_ylabels()
    return figure


def _model_times(time: Floats, start: float, end: float) -> Floats:
    inside = time[(time >= start) & (time <= end)]
    return np.union1d(np.linspace(start, end, _GRID), inside[:: len(inside) // _MOST_FOLLOWED + 1])


def _draw_view(
    axes: Axes, result: Result, limits: tuple[float, float], origin: float, count: int, model: Prediction, rows: slice
) -> None:
    curve = result.curve
    inside = (curve.time >= limits[0]) & (curve.time <= limits[1])
    time, value = curve.time[inside] - origin, curve.value[inside]
    if count <= _MOST_BARS:
        axes.vlines(time, value - curve.error[inside], value + curve.error[inside], color=FAINT, linewidth=0.6)
    axes.plot(time, value, color=DATA, **dots(count))
    at, mean, std = model.time[rows] - origin, model.mean[rows], model.std[rows]
    axes.fill_between(at, mean - std, mean + std, color=MODEL, alpha=0.3, linewidth=0, rasterized=True)
    # Among many points, a line that follows them all would hide them.
    is_sparse = count <= _MOST_BARS
    axes.plot(at, mean, color=MODEL, linewidth=1.0 if is_sparse else 0.5, alpha=1.0 if is_sparse else 0.85)
    axes.set_xlim(limits[0] - origin, limits[1] - origin)


def _close_range(result: Result) -> tuple[float, float]:
    """About the deepest point of a transit if there is one; else an unbroken run of points near the middle."""
    time = result.curve.time
    lengths = time[_CLOSE:] - time[:-_CLOSE]
    unbroken = np.flatnonzero(lengths <= 1.05 * np.percentile(lengths, 25))
    first = unbroken[len(unbroken) // 2]
    centre, half = time[first] + lengths[first] / 2, max(lengths[first], result.problem.model.scales.cadence) / 2
    for transit in transits_of(result.problem)[:1]:
        centre = time[np.argmax(np.abs(result.problem.mean_parts(result.fit.theta)[transit.name]))]
        half = max(half, 1.5 * transit.values(result.problem.model.columns(result.fit.theta))["duration"])
    return centre - half, centre + half


def _mark_breaks(axes: Axes, left: bool, right: bool) -> None:
    for side, x, is_broken in ("left", 0, left), ("right", 1, right):
        if is_broken:
            axes.spines[side].set_visible(False)
            axes.plot([x, x], [0, 1], color="black", transform=axes.transAxes, clip_on=False, **_SLASH)
    if left:
        axes.tick_params(axis="y", left=False)
