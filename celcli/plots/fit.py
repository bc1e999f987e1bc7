"""The data under the model's band, the residuals, and a close view."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from celcli.analysis.predict import predict_at
from celcli.analysis.signals.kind import every_signal
from celcli.containers import Floats, Integers
from celcli.model.mean_function import Queries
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

_MAX_STRETCHES = 6
_NARROWEST = 0.1  # a stretch's fraction of the time shown
_GRID = 1500  # times of the model in a stretch, beside the data's own
_MAX_FOLLOWED = 20_000  # of the data's times
_IN_A_CYCLE = 25  # times of the model in the swing of a signal that is drawn between the points
_MAX_BARS = 600
_CLOSE = 200  # points in the close view
_BEHIND: dict[str, Any] = {"linewidth": 0.5, "alpha": 0.6, "zorder": 1}
_SLASH: dict[str, Any] = {"marker": [(-1, -2), (1, 2)], "markersize": 7, "markeredgewidth": 0.7, "linestyle": "none"}


def stretches(time: Floats) -> list[Range]:
    """Return the ranges to show, which leave out each gap that is long beside the time that remains."""
    lags = np.diff(time)
    span = time[-1] - time[0]
    longest = np.argsort(-lags)[: min(_MAX_STRETCHES - 1, len(time) // 10)]
    remaining = span - np.cumsum(lags[longest])
    is_long = (lags[longest] > 0.4 * remaining) & (remaining > 0)
    cuts = np.sort(longest[: np.flatnonzero(is_long).max(initial=-1) + 1])
    starts, ends = time[np.r_[0, cuts + 1]], time[np.r_[cuts, -1]]
    shown = float(np.sum(ends - starts)) or 1.0
    margins = np.maximum(0.01 * shown, (_NARROWEST * shown - (ends - starts)) / 2)
    return list(zip(starts - margins, ends + margins, strict=True))


def draw_fit(result: Result) -> Figure:
    """Return the figure of the data under the model. Only a lone series has room for the close view."""
    curve = result.curve
    panels = panels_of(curve, range(len(curve.series)))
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


class _Piece(NamedTuple):
    """One series in one stretch."""

    axes: Axes
    series: int
    rows: Integers
    colour: str
    model_colour: str
    queries: Queries  # where its model is drawn


class _Drawing:
    """What every panel of the figure needs of the result."""

    def __init__(self, result: Result) -> None:
        self._problem = result.problem
        self._theta = result.fit.theta
        self._curve = result.curve
        self._signals = every_signal(self._problem.model, self._theta)
        self._sigmas = self._problem.leave_one_out(self._theta)
        self._errors = self._problem.process(self._theta).noise() ** 0.5
        self._offsets = [self._offset(index) for index in range(len(self._curve.series))]
        self._origin, self.time_label = time_axis(self._curve)
        if any(series.kind == "rv" for series in self._curve.series):
            self._residual = self._curve.value - predict_at(self._problem, self._theta).mean

    def _offset(self, series: int) -> float:
        """Return the average of the linear parts of a series' mean.

        For velocities it is taken over the whole span, so that a trend runs on from one instrument to the next.
        """
        curve, mean = self._curve, self._problem.mean
        time = curve.time if curve.series[series].kind == "rv" else curve.time[curve.series_rows[series]]
        parts = mean.parts(self._theta, mean.queries(time[:: len(time) // _GRID + 1], [series]))
        return sum(parts[spec.name].mean() for spec in self._problem.model.spec.mean if spec.part.is_linear)

    def panel(self, section: SubFigure, panel: Panel, shaded: list[Range]) -> None:
        """Draw each stretch of a panel's series, over their residuals."""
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
                    draw_bars(lower, curve.time[rows] - origin, self._residual[rows], self._errors[rows], colour)
                residual = self._residual if panel.has_velocities else self._sigmas
                lower.plot(curve.time[rows] - origin, residual[rows], color=colour, **dots(len(time)))
            lower.axhline(0, color=DATA if panel.is_shared else MODEL, linewidth=0.8)
            for axes in upper, lower:
                mark_breaks(axes, index, widths)
            for first, last in shaded:
                upper.axvspan(first - origin, last - origin, color=ACCENT, alpha=0.15, linewidth=0, zorder=0)
        panel.add_legend(top[-1])
        bottom[0].set_ylabel(with_unit("Residual", panel.members[0].label if panel.has_velocities else "σ"))
        section.supxlabel(self.time_label, fontsize=9)
        remark = "each series less its offset" if panel.is_shared else ""
        section.suptitle(title(curve, panel.name, remark), fontsize=9)
        section.align_ylabels()

    def views(self, views: list[Axes], panel: Panel, ranges: list[Range], count: int) -> None:
        """Draw the data under the model's band, in one axes for each range. `count` points are shown in all."""
        pieces = self._pieces(views, panel, ranges)
        queries = Queries(*map(np.concatenate, zip(*(piece.queries for piece in pieces), strict=True)))
        model = predict_at(self._problem, self._theta, queries)
        curve, origin = self._curve, self._origin
        is_sparse = count <= _MAX_BARS
        # Among many points, a line that follows them all would hide them.
        style: dict[str, Any] = {"linewidth": 1.0} if is_sparse else {"linewidth": 0.5, "alpha": 0.85}
        if panel.has_velocities:
            style = _BEHIND
        shade = 0.3 / len(panel.series)
        first = 0
        for axes, series, rows, colour, model_colour, queries in pieces:
            offset = self._offsets[series] if panel.is_shared else 0.0
            time = curve.time[rows] - origin
            value = curve.value[rows] - offset
            if panel.has_velocities:
                draw_bars(axes, time, value, self._errors[rows], colour)
            elif is_sparse:
                draw_bars(axes, time, value, curve.error[rows], FAINT)
            axes.plot(time, value, color=colour, **dots(count))

            drawn = slice(first, first + len(queries.time))
            first = drawn.stop
            grid = model.time[drawn] - origin
            mean = model.mean[drawn] - offset
            std = model.std[drawn]
            axes.fill_between(grid, mean - std, mean + std, color=model_colour, alpha=shade, lw=0, rasterized=True)
            axes.plot(grid, mean, color=model_colour, **style)
        for axes, (start, end) in zip(views, ranges, strict=True):
            axes.set_xlim(start - origin, end - origin)
        views[0].set_ylabel(value_label(panel.members[0]))
        views[0].yaxis.set_inverted(panel.members[0].kind == "mag")

    def _pieces(self, views: list[Axes], panel: Panel, ranges: list[Range]) -> list[_Piece]:
        """Return what is drawn in each axes. Where series share them, each one's model keeps to its own span.

        Velocities that see the same parts have one model, that of the first series, which runs through the gaps.
        """
        signals = [signal for signal in self._signals if not signal.first.part.is_nuisance]
        has_one_model = panel.has_velocities and all(signal.is_alike_in_every_series for signal in signals)
        pieces = []
        for series, colour, model_colour in panel.colours():
            fills_the_range = series == panel.series[0] if has_one_model else not panel.is_shared
            for axes, limits in zip(views, ranges, strict=True):
                rows = self._rows(series, limits)
                time = self._curve.time[rows]
                if fills_the_range:
                    grid = self._grid(series, limits, time)
                elif not len(time):
                    continue
                else:
                    grid = np.empty(0) if has_one_model else self._grid(series, (time[0], time[-1]), time)
                queries = self._problem.mean.queries(grid, [series])
                pieces.append(_Piece(axes, series, rows, colour, model_colour, queries))
        return pieces

    def _grid(self, series: int, limits: Range, time: Floats) -> Floats:
        """Return the times at which a model is drawn: the data's, and enough for the fastest signal, within reason."""
        seen = [signal for signal in self._signals if series in signal.series]
        fastest = min((signal.time_to_resolve(series) for signal in seen), default=math.inf)
        count = int(np.clip(_IN_A_CYCLE * (limits[1] - limits[0]) / fastest, _GRID, _MAX_FOLLOWED))
        return np.union1d(np.linspace(*limits, count), time[:: len(time) // _MAX_FOLLOWED + 1])

    def _rows(self, series: int, limits: Range) -> Integers:
        rows = self._curve.series_rows[series]
        return rows[(self._curve.time[rows] >= limits[0]) & (self._curve.time[rows] <= limits[1])]


def _close_range(result: Result) -> Range:
    """Return the times about the deepest point of a brief event, or else an unbroken run of points near the middle."""
    time = result.curve.time
    lengths = time[_CLOSE:] - time[:-_CLOSE]
    unbroken = np.flatnonzero(lengths <= 1.05 * np.percentile(lengths, 25))
    first = unbroken[len(unbroken) // 2]
    problem, theta = result.problem, result.fit.theta
    centre = time[first] + lengths[first] / 2
    half = max(lengths[first], problem.model.scales.cadence) / 2
    for signal in every_signal(problem.model, theta):
        if events := signal.close_views(signal.series[0]):
            centre = time[np.argmax(np.abs(problem.mean.parts(theta)[signal.name]))]
            half = max(half, 1.5 * events[0].duration)
            break
    return centre - half, centre + half


def mark_breaks(axes: Axes, place: int, widths: list[float]) -> None:
    """Mark where one of several stretches side by side meets the others, and give it its part of the ticks."""
    left = place > 0
    right = place < len(widths) - 1
    ticks = round(11 * widths[place] / sum(widths))
    axes.xaxis.set_major_locator(MaxNLocator(max(ticks, 1), steps=[1, 2, 5, 10], min_n_ticks=1))
    for side, x, is_broken in ("left", 0, left), ("right", 1, right):
        if is_broken:
            axes.spines[side].set_visible(False)
            axes.plot([x, x], [0, 1], color="black", transform=axes.transAxes, clip_on=False, **_SLASH)
    if left:
        axes.tick_params(axis="y", left=False)
