"""One process in several series: each above the next with its lag taken out, and the posterior of each lag."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from celcli.analysis.predict import predict_at
from celcli.model.components import Component
from celcli.model.lags import MIN_OVERLAP, Lag, lags_of, overlap
from celcli.model.parts.base import Term
from celcli.plots.fit import mark_breaks, stretches
from celcli.plots.style import (
    ACCENT,
    DATA,
    FAINT,
    MODEL,
    dots,
    draw_bars,
    literal,
    new_figure,
    time_axis,
    title,
    value_label,
)
from celcli.results.result import Result

_MIN_GRID = 800  # times of the model in a stretch
_MAX_GRID = 8000
_IN_A_CYCLE = 30  # of those, for a periodic term
_MAX_SERIES = 12
_MAX_BARS = 2000
_LAGS = 1200  # across the prior
_BINS = 60
_DEEPEST = 200.0  # in ln L, under the best


def draw_response(result: Result, term: Component[Term]) -> Figure:
    """Return the figure of each series less every other part of the model, under what it sees of this term."""
    problem, theta, curve = result.problem, result.fit.theta, result.curve
    shown = term.series[:_MAX_SERIES]
    columns = problem.model.columns(theta)
    origin, label = time_axis(curve)
    at_data = predict_at(problem, theta)
    errors = problem.process(theta).noise() ** 0.5
    value = curve.value - at_data.mean + at_data.parts[term.origin]
    lags = np.zeros(len(curve.series))
    for series, slots in term.responses.items():
        lags[series] = columns[slots["lag"]] if "lag" in slots else 0.0
    time = curve.time - lags[curve.series_index]
    ranges = stretches(np.sort(time[curve.rows_of(shown)]))
    widths = [end - start for start, end in ranges]
    period = term.part.period(term.values(columns)) or np.inf
    figure = new_figure(0.7 + 1.55 * len(shown))
    every = figure.subplots(len(shown), len(ranges), sharex="col", sharey="row", squeeze=False, width_ratios=widths)
    for row, series in zip(every, shown, strict=True):
        rows = curve.series_rows[series]
        about = curve.series[series]
        sizes = [int(np.clip(_IN_A_CYCLE * width / period, _MIN_GRID, _MAX_GRID)) for width in widths]
        grids = [np.linspace(*limits, size) for limits, size in zip(ranges, sizes, strict=True)]
        model = predict_at(problem, theta, problem.mean.queries(np.concatenate(grids) + lags[series], [series]))
        means, stds = (np.split(x, np.cumsum(sizes)[:-1]) for x in (model.parts[term.origin], model.std))
        for place, (axes, grid, mean, std) in enumerate(zip(row, grids, means, stds, strict=True)):
            axes.fill_between(grid - origin, mean - std, mean + std, color=MODEL, alpha=0.25, lw=0, rasterized=True)
            axes.plot(grid - origin, mean, color=MODEL, linewidth=0.7)
            if len(rows) <= _MAX_BARS:
                draw_bars(axes, time[rows] - origin, value[rows], errors[rows], FAINT)
            axes.plot(time[rows] - origin, value[rows], color=DATA, **dots(len(rows)))
            axes.set_xlim(grid[0] - origin, grid[-1] - origin)
            mark_breaks(axes, place, widths)
        moved = f", moved by {-lags[series]:+.4g} d".replace("-", "−") if lags[series] else ""
        row[0].set_title(literal(about.name) + moved, loc="left", pad=3)
        row[0].set_ylabel(value_label(about), fontsize=8)
        row[0].yaxis.set_inverted(about.kind == "mag")
    figure.supxlabel(f"{label}, less each series' lag" if lags.any() else label, fontsize=9)
    figure.suptitle(f"{title(curve, literal(term.origin))}: each series less the rest of the model", fontsize=9)
    figure.align_ylabels()
    return figure


def draw_lags(result: Result) -> Figure:
    """Return the figure of each lag: ln L across its prior, and beside that the chain's posterior."""
    lags = lags_of(result.problem.model)[:_MAX_SERIES]
    figure = new_figure(0.5 + 2.0 * len(lags))
    chain = result.chain if result.chain and not result.chain.is_held[[lag.slot for lag in lags]].any() else None
    for row, lag in zip(figure.subplots(len(lags), 1 + bool(chain), squeeze=False), lags, strict=True):
        _draw_scan(row[0], result, lag)
        if chain:
            samples = chain.samples()[:, lag.slot]
            low, median, high = np.percentile(samples, [16, 50, 84])
            row[1].hist(samples, _BINS, range=tuple(np.percentile(samples, [0.1, 99.9])), density=True, color=FAINT)
            row[1].axvspan(low, high, color=ACCENT, alpha=0.2, linewidth=0)
            row[1].axvline(median, color=ACCENT)
            row[1].set(ylabel="Posterior (1/d)", title=f"{median:.4g} −{median - low:.2g} +{high - median:.2g} d")
        for axes in row:
            axes.set_xlabel(f"{literal(result.problem.names[lag.slot])} (d)")
    figure.suptitle(title(result.curve, f"Verdict: {result.overall_verdict.word}"), fontsize=9)
    return figure


def _draw_scan(axes: Axes, result: Result, lag: Lag) -> None:
    """Draw ln L across the lag's prior with all else held, and shade where the series hardly overlap."""
    problem, theta = result.problem, result.fit.theta
    grid = np.union1d(np.linspace(*problem.model.limits()[lag.slot], _LAGS), theta[lag.slot])
    thetas = np.tile(theta, (len(grid), 1))
    thetas[:, lag.slot] = grid
    change = problem.log_likelihood(thetas) - result.fit.log_likelihood
    axes.plot(grid, change, color=DATA, linewidth=0.7)
    axes.axvline(theta[lag.slot], color=MODEL, linewidth=0.7)
    if (is_little := overlap(problem, theta, lag, grid) < MIN_OVERLAP).any():
        whole: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": FAINT, "alpha": 0.4, "lw": 0}
        axes.fill_between(grid, 0, 1, where=is_little.tolist(), label="little overlap", **whole)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    depth = float(np.clip(-change.min(), 1, _DEEPEST))
    axes.set(xlim=(grid[0], grid[-1]), ylim=(-depth, depth / 15), ylabel="Δ ln L, all else held")
