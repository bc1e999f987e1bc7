"""The periodogram of each periodic answer, with the answer and its secondary modes marked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from celcli.analysis.signals.kind import Periodogram, SignalKind, signals_of
from celcli.containers import Floats
from celcli.model.counts import counted_parts, with_more_signals
from celcli.model.edits import carried_over
from celcli.model.problem import Problem
from celcli.plots.style import ACCENT, DATA, MODEL, literal, new_figure, title, with_unit
from celcli.results.result import Result
from celcli.search.periodogram import fastest_period

_CELLS = 1500  # across the axis; each shows its highest value, so no narrow peak is lost
_CROWDED = 0.05  # in ln period: secondary modes so near get a close view
_MARK_HEIGHT = 0.96  # of the axes


class _Search(NamedTuple):
    """One periodogram: that of a signal's kind, in the data of a problem less its other means."""

    heading: str
    signal: SignalKind
    problem: Problem
    label: str  # of the period that is marked
    period: float  # days
    secondary: Floats  # the periods of other modes


def draw_periodograms(result: Result, signals: Sequence[SignalKind], strongest: Sequence[str] = ()) -> Figure:
    """Return the figure with a periodogram for each of these signals, whose periods must be free.

    `strongest` names the signals of the parts with a `count`, in order. Those are drawn as rounds of a search: each in
    what the stronger ones leave, and last what they all leave.
    """
    searches = [
        _search(result, signal, signal.name, result.problem) for signal in signals if signal.name not in strongest
    ]
    searches += _rounds(result, {signal.name: signal for signal in signals}, strongest)
    figure = new_figure((3.2 if len(searches) < 3 else 2.0) * len(searches))
    for section, search in zip(figure.subfigures(len(searches), squeeze=False)[:, 0], searches, strict=True):
        _draw_search(section, search)
    return figure


def _search(result: Result, signal: SignalKind, name: str, problem: Problem) -> _Search:
    fit, slot = result.fit, signal.period_slot
    assert slot is not None
    period, secondary = fit.theta[slot], fit.secondary[:, slot]
    secondary = secondary[~(np.abs(secondary - period) <= 3 * np.nan_to_num(fit.error[slot]))]
    verdict = result.overall_verdict.on_signal(signal.name) if signal.first.counted_as else result.overall_verdict
    return _Search(
        f"{title(result.curve, literal(name))}: {verdict.word}", signal, problem, "the answer", period, secondary
    )


def _rounds(result: Result, signals: Mapping[str, SignalKind], strongest: Sequence[str]) -> Iterator[_Search]:
    """Yield the search for each counted signal with the weaker ones left in the data, and then that for one more."""
    problem, curve = result.problem, result.curve
    means = problem.mean.parts(result.fit.theta) if strongest else {}
    for number, name in enumerate(strongest, 1):
        if name in signals:
            with_weaker = replace(curve, value=curve.value + sum(means[weaker] for weaker in strongest[number:]))
            yield _search(result, signals[name], f"round {number}, {name}", problem.on(with_weaker))
    if candidate := result.next_signal:
        spec = with_more_signals(problem.model.spec, counted_parts(result.offered)[candidate.name][0])
        larger = problem.with_model(spec)
        theta = carried_over(problem.model, result.fit.theta, larger.model, larger.start)
        signal = signals_of(larger.model, theta)[spec.mean[-1].name][0]
        heading = title(curve, f"round {len(strongest) + 1}, the residuals")
        yield _Search(heading, signal, larger, "not kept", candidate.period, np.empty(0))


def _draw_search(section: SubFigure, search: _Search) -> None:
    """Draw the periodogram across the prior, and beside it a close view if secondary modes crowd the answer."""
    heading, signal, problem, label, period, secondary = search
    assert signal.period_slot is not None
    scales = signal.model.scales_of(signal.series)
    shortest, longest = signal.model.limits()[signal.period_slot]
    whole = max(shortest, min(fastest_period(scales), period / 2)), min(longest, max(2 * scales.span, 2 * period))
    views = [whole]
    distance = np.abs(np.log(secondary / period))
    if reach := 1.3 * distance[distance < _CROWDED].max(initial=0):
        views.append((period * np.exp(-reach), period * np.exp(reach)))

    row = section.subplots(1, len(views), squeeze=False, sharey=True, width_ratios=[2, 1][: len(views)])[0]
    for axes, limits in zip(row, views, strict=True):
        periodogram = signal.periodogram(problem, *limits)
        _draw_power(axes, periodogram, limits)
        _draw_marks(axes, label, period, secondary[(secondary > limits[0]) & (secondary < limits[1])])
        axes.set(xlim=limits, xlabel="Period (d)", xscale="log" if limits[1] > 10 * limits[0] else "linear")
        if axes.get_xscale() == "linear":
            axes.locator_params(axis="x", nbins=6 if limits is whole else 3)
    row[0].set(ylabel=with_unit(periodogram.label, periodogram.unit), ylim=(0, 1.1 * row[0].get_ylim()[1]))
    row[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, handletextpad=0.1, borderpad=0)
    section.suptitle(heading, fontsize=9)


def _draw_power(axes: Axes, periodogram: Periodogram, limits: tuple[float, float]) -> None:
    """Draw the highest value in each of many cells of ln period."""
    edges = np.geomspace(*limits, _CELLS + 1)
    highest = np.full(_CELLS, -np.inf)
    for period, power in periodogram.pieces:
        np.maximum.at(highest, np.clip(np.searchsorted(edges, period) - 1, 0, _CELLS - 1), power)
    is_filled = np.isfinite(highest)
    axes.plot(np.sqrt(edges[1:] * edges[:-1])[is_filled], highest[is_filled], color=DATA, linewidth=0.6)


def _draw_marks(axes: Axes, label: str, period: float, secondary: Floats) -> None:
    """Mark the answer and the secondary modes along the top of the axes."""
    above: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "ls": "none", "marker": "v", "zorder": 3}
    axes.plot([period], [_MARK_HEIGHT], color=MODEL, label=f"{label}, {period:.6g} d", **above)
    if len(secondary):
        heights = np.full(len(secondary), _MARK_HEIGHT)
        axes.plot(secondary, heights, color=ACCENT, markersize=3.5, label="secondary modes", **above)
    axes.axvline(period, color=MODEL, linewidth=0.6, zorder=0)
