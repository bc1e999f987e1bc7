"""The data under the model's band, the residuals, and a close view."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from celcli.analysis.predict import predict_at
from celcli.arrays import Floats, Integers
from celcli.model.mean_function import Queries
from celcli.plots.folded import transits_of
from celcli.plots.panels import Panel, panels_of
from celcli.plots.style import ACCENT, DATA, FAINT, MODEL, dots, literal, new_figure, title, value_label
from celcli.results.result import Result

Range = tuple[float, float]

_MOST_STRETCHES = 6
_NARROWEST = 0.1  # a stretch's share of the time shown
_GRID = 1500  # times of the model in a stretch, beside the data's own
_MOST_FOLLOWED = 20_000  # of the data's times
_MOST_BARS = 600
_CLOSE = 200  # points in the close view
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
        parts = result.problem.mean.parts(self._theta)
        linear = [parts[spec.name] for spec in result.problem.model.spec.mean if spec.part.is_linear]
        self._levels = [sum(part[rows].mean() for part in linear) for rows in self._curve.series_rows]
        # Julian dates are too long for a tick.
        self._origin = 1000 * (self._curve.time[0] // 1000) if self._curve.time[0] > 1e5 else 0.0
        shift = f" − {self._origin:.0f}" if self._origin else ""
        self.time_label = f"{literal(self._curve.time_system.replace(' - ', ' − ')) or 'Time'}{shift} (d)"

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
                lower.plot(curve.time[rows] - origin, self._residual[rows], color=colour, **dots(len(time)))
            lower.axhline(0, color=DATA if panel.is_shared else MODEL, linewidth=0.8)
            ticks = round(11 * widths[index] / sum(widths))
            lower.xaxis.set_major_locator(MaxNLocator(max(ticks, 1), steps=[1, 2, 5, 10], min_n_ticks=1))
            for axes in upper, lower:
                _mark_breaks(axes, index > 0, index < len(ranges) - 1)
            for first, last in shaded:
                upper.axvspan(first - origin, last - origin, color=ACCENT, alpha=0.15, linewidth=0, zorder=0)
        panel.add_legend(top[-1])
        bottom[0].set_ylabel("Residual (σ)")
        section.supxlabel(self.time_label, fontsize=9)
        section.suptitle(title(curve, panel.name, "each series less its level" * panel.is_shared), fontsize=9)
        section.align_ylabels()

    def views(self, views: list[Axes], panel: Panel, ranges: list[Range], count: int) -> None:
        """The data under the model's band. Where series share the axes, each one's model keeps to its own span."""
        curve, origin, is_sparse = self._curve, self._origin, count <= _MOST_BARS
        shown = []
        for series, *colours in panel.colours():
            for axes, limits in zip(views, ranges, strict=True):
                time = curve.time[rows := self._rows(series, limits)]
                if len(time) or not panel.is_shared:
                    start, end = (time[0], time[-1]) if panel.is_shared else limits
                    grid = np.union1d(np.linspace(start, end, _GRID), time[:: len(time) // _MOST_FOLLOWED + 1])
                    shown.append((axes, series, rows, colours, self._problem.mean.queries(grid, [series])))
                axes.set_xlim(limits[0] - origin, limits[1] - origin)
        model = predict_at(
            self._problem, self._theta, Queries(*map(np.concatenate, zip(*(x[-1] for x in shown), strict=True)))
        )
        first, shade = 0, 0.3 / len(panel.series)
        for axes, series, rows, (colour, of_model), queries in shown:
            level, own = self._levels[series] * panel.is_shared, slice(first, first := first + len(queries.time))
            time, value, error = curve.time[rows] - origin, curve.value[rows] - level, curve.error[rows]
            if is_sparse:
                axes.vlines(time, value - error, value + error, color=FAINT, linewidth=0.6)
            axes.plot(time, value, color=colour, **dots(count))
            at, mean, std = model.time[own] - origin, model.mean[own] - level, model.std[own]
            axes.fill_between(at, mean - std, mean + std, color=of_model, alpha=shade, linewidth=0, rasterized=True)
            # Among many points, a line that follows them all would hide them.
            axes.plot(at, mean, color=of_model, linewidth=1.0 if is_sparse else 0.5, alpha=1.0 if is_sparse else 0.85)
        views[0].set_ylabel(value_label(panel.members[0]))
        views[0].yaxis.set_inverted(panel.members[0].kind == "mag")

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
        half = max(half, 1.5 * transit.values(result.problem.model.columns(result.fit.theta))["duration"])
    return centre - half, centre + half


def _mark_breaks(axes: Axes, left: bool, right: bool) -> None:
    for side, x, is_broken in ("left", 0, left), ("right", 1, right):
        if is_broken:
            axes.spines[side].set_visible(False)
            axes.plot([x, x], [0, 1], color="black", transform=axes.transAxes, clip_on=False, **_SLASH)
    if left:
        axes.tick_params(axis="y", left=False)
