"""The data under the model's band, the residuals, and a close view."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from celcli.analysis.predict import predict_at
from celcli.containers import Floats, Integers
from celcli.model.mean_function import Queries
from celcli.model.parts.parameters import Observable
from celcli.plots.folded import transits_of
from celcli.plots.panels import Panel, panels_of
from celcli.plots.style import (
    ACCENT,
    DATA,
    FAINT,
    MODEL,
    dots,
    draw_bars,
    new_figure,
    time_axis,
    title,
    value_label,
    with_unit,
)
from celcli.results.result import Result

Range = tuple[float, float]

_MOST_STRETCHES = 6
_NARROWEST = 0.1  # a stretch's share of the time shown
_GRID = 1500  # times of the model in a stretch, beside the data's own
_MOST_FOLLOWED = 20_000  # of the data's times
_IN_A_TURN = 25  # times of a circular orbit
_MOST_BARS = 600
_CLOSE = 200  # points in the close view
_BEHIND: dict[str, Any] = {"linewidth": 0.5, "alpha": 0.6, "zorder": 1}
_SLASH: dict[str, Any] = {"marker": [(-1, -2), (1, 2)], "markersize": 7, "markeredgewidth": 0.7, "linestyle": "none"}


def stretches(time: Floats) -> list[Range]:
    """The ranges to show, which leave out each gap that is long beside the time that remains."""
    lags, span = np.diff(time), time[-1] - time[0]
    longest = np.argsort(-lags)[: min(_MOST_STRETCHES - 1, len(time) // 10)]
    remaining = span - np.cumsum(lags[longest])
    is_long = (lags[longest] > 0.4 * remaining) & (remaining > 0)
    cuts = np.sort(longest[: np.flatnonzero(is_long).max(initial=-1) + 1])
    starts, ends = time[np.r_[0, cuts + 1]], time[np.r_[cuts, -1]]
    shown = float(np.sum(ends - starts)) or 1.0
    margins = np.maximum(0.01 * shown, (_NARROWEST * shown - (ends - starts)) / 2)
    return list(zip(starts - margins, ends + margins, strict=True))


def draw_fit(result: Result) -> Figure:
    """Only a lone series has room for the close view."""
    curve, panels = result.curve, panels_of(result.curve, range(len(result.curve.series)))
    shown = sum(end - start for start, end in stretches(curve.time))
    close = [_close_range(result)] if len(curve) > 3 * _CLOSE and len(curve.series) == 1 else []
    close = [(start, end) for start, end in close if end - start < shown / 4]
    figure = new_figure(max(4.0, 3.1 * len(panels)) + 1.8 * len(close))
    heights = [2] * len(panels) + [1] * len(close)
    sections = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    drawing = _Drawing(result)
    for section, panel in zip(sections, panels, strict=False):
        drawing.panel(section, panel, close)
    for limits in close:
        axes = sections[-1].subplots()
        drawing.views([axes], panels[0], [limits], int(np.ptp(np.searchsorted(curve.time, limits))))
        axes.set_xlabel(f"{drawing.time_label}, the shaded stretch")
    return figure


class _Drawing:
    def __init__(self, result: Result) -> None:
        self._problem, self._theta, self._curve = result.problem, result.fit.theta, result.curve
        self._residual = result.problem.leave_one_out(self._theta)
        self._errors = result.problem.process(self._theta).noise() ** 0.5
        self._levels = [self._level(index) for index in range(len(self._curve.series))]
        self._origin, self.time_label = time_axis(self._curve)
        if any(series.kind == "rv" for series in self._curve.series):
            self._left = self._curve.value - predict_at(self._problem, self._theta).mean

    def _level(self, series: int) -> float:
        """Of velocities, over the whole span, so that a trend runs on from one instrument to the next."""
        curve, mean = self._curve, self._problem.mean
        time = curve.time if curve.series[series].kind == "rv" else curve.time[curve.series_rows[series]]
        parts = mean.parts(self._theta, mean.queries(time[:: len(time) // _GRID + 1], [series]))
        return sum(parts[spec.name].mean() for spec in self._problem.model.spec.mean if spec.part.is_linear)

    def panel(self, section: SubFigure, panel: Panel, shaded: list[Range]) -> None:
        curve, origin = self._curve, self._origin
        time = curve.time[curve.rows_of(panel.series)]
        ranges = stretches(time)
        widths = [end - start for start, end in ranges]
        top, bottom = section.subplots(
            2, len(ranges), sharex="col", sharey="row", squeeze=False, height_ratios=[3, 1], width_ratios=widths
        )
        self.views(list(top), panel, ranges, len(time))
        for index, (upper, lower, limits) in enumerate(zip(top, bottom, ranges, strict=True)):
            for series, colour, _ in panel.colours():
                rows = self._rows(series, limits)
                if panel.has_velocities:
                    draw_bars(lower, curve.time[rows] - origin, self._left[rows], self._errors[rows], colour)
                residual = self._left if panel.has_velocities else self._residual
                lower.plot(curve.time[rows] - origin, residual[rows], color=colour, **dots(len(time)))
            lower.axhline(0, color=DATA if panel.is_shared else MODEL, linewidth=0.8)
            for axes in upper, lower:
                mark_breaks(axes, index, widths)
            for first, last in shaded:
                upper.axvspan(first - origin, last - origin, color=ACCENT, alpha=0.15, linewidth=0, zorder=0)
        panel.add_legend(top[-1])
        bottom[0].set_ylabel(with_unit("Residual", panel.members[0].label if panel.has_velocities else "σ"))
        section.supxlabel(self.time_label, fontsize=9)
        section.suptitle(title(curve, panel.name, "each series less its level" * panel.is_shared), fontsize=9)
        section.align_ylabels()

    def views(self, views: list[Axes], panel: Panel, ranges: list[Range], count: int) -> None:
        """The data under the model's band. Where series share the axes, each one's model keeps to its own span.

        Velocities that see the same parts have one model, which runs through the gaps.
        """
        curve, origin, is_sparse = self._curve, self._origin, count <= _MOST_BARS
        shown, model_parts = [], [x for x in self._problem.model.components if not x.part.is_nuisance]
        is_one = panel.has_velocities and all(not x.name.partition(".")[2] or x.part.observables for x in model_parts)
        for series, *colours in panel.colours():
            for axes, limits in zip(views, ranges, strict=True):
                time = curve.time[rows := self._rows(series, limits)]
                is_whole = series == panel.series[0] if is_one else not panel.is_shared
                if len(time) or is_whole:
                    start, end = limits if is_whole else (time[0], time[-1])
                    grid = np.union1d(self._grid(series, start, end), time[:: len(time) // _MOST_FOLLOWED + 1])
                    grid = grid[: 0 if is_one and not is_whole else None]
                    shown.append((axes, series, rows, colours, self._problem.mean.queries(grid, [series])))
                axes.set_xlim(limits[0] - origin, limits[1] - origin)
        model = predict_at(
            self._problem, self._theta, Queries(*map(np.concatenate, zip(*(x[-1] for x in shown), strict=True)))
        )
        first, shade = 0, 0.3 / len(panel.series)
        for axes, series, rows, (colour, of_model), queries in shown:
            level, own = self._levels[series] * panel.is_shared, slice(first, first := first + len(queries.time))
            time, value, error = curve.time[rows] - origin, curve.value[rows] - level, curve.error[rows]
            if panel.has_velocities:
                draw_bars(axes, time, value, self._errors[rows], colour)
            elif is_sparse:
                draw_bars(axes, time, value, error, FAINT)
            axes.plot(time, value, color=colour, **dots(count))
            at, mean, std = model.time[own] - origin, model.mean[own] - level, model.std[own]
            axes.fill_between(at, mean - std, mean + std, color=of_model, alpha=shade, linewidth=0, rasterized=True)
            # Among many points, a line that follows them all would hide them.
            style: dict[str, Any] = {"linewidth": 1.0} if is_sparse else {"linewidth": 0.5, "alpha": 0.85}
            axes.plot(at, mean, color=of_model, **(_BEHIND if panel.has_velocities else style))
        views[0].set_ylabel(value_label(panel.members[0]))
        views[0].yaxis.set_inverted(panel.members[0].kind == "mag")

    def _grid(self, series: int, start: float, end: float) -> Floats:
        """Fine enough for the fastest orbit, within reason."""
        model = self._problem.model
        seen = [x for x in model.means if series in x.series and Observable.VELOCITY in x.part.observables]
        orbits = [x.values(model.columns(self._theta)) for x in seen]
        turns = max(((end - start) / x["period"] / (1 - x.get("e", 0)) for x in orbits), default=0)
        return np.linspace(start, end, int(np.clip(_IN_A_TURN * turns, _GRID, _MOST_FOLLOWED)))

    def _rows(self, series: int, limits: Range) -> Integers:
        rows = self._curve.series_rows[series]
        return rows[(self._curve.time[rows] >= limits[0]) & (self._curve.time[rows] <= limits[1])]


def _close_range(result: Result) -> Range:
    """About the deepest point of a transit if there is one; else an unbroken run of points near the middle."""
    time = result.curve.time
    lengths = time[_CLOSE:] - time[:-_CLOSE]
    unbroken = np.flatnonzero(lengths <= 1.05 * np.percentile(lengths, 25))
    first = unbroken[len(unbroken) // 2]
    centre, half = time[first] + lengths[first] / 2, max(lengths[first], result.problem.model.scales.cadence) / 2
    for transit in transits_of(result.problem)[:1]:
        centre = time[np.argmax(np.abs(result.problem.mean.parts(result.fit.theta)[transit.origin]))]
        half = max(half, 1.5 * transit.in_every_form(result.problem.model, result.fit.theta)["duration"])
    return centre - half, centre + half


def mark_breaks(axes: Axes, place: int, widths: list[float]) -> None:
    """For one of several stretches side by side, with its share of the ticks."""
    left, right, ticks = place > 0, place < len(widths) - 1, round(11 * widths[place] / sum(widths))
    axes.xaxis.set_major_locator(MaxNLocator(max(ticks, 1), steps=[1, 2, 5, 10], min_n_ticks=1))
    for side, x, is_broken in ("left", 0, left), ("right", 1, right):
        if is_broken:
            axes.spines[side].set_visible(False)
            axes.plot([x, x], [0, 1], color="black", transform=axes.transAxes, clip_on=False, **_SLASH)
    if left:
        axes.tick_params(axis="y", left=False)
