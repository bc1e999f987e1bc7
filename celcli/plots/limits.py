"""The completeness of a search against period and amplitude, with the signals that it found."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from celcli.analysis.limits import PERCENTS, Limits
from celcli.plots.style import DATA, MODEL, literal, new_figure, title, with_unit
from celcli.present.symbols import unit_symbol
from celcli.results.result import Result

_AMPLITUDES = 200  # rows of the map
_MARGIN = 3.0  # the factor by which the axis reaches past the curves and the signals
_LINES = ("-", "--")  # one for each of `PERCENTS`


def draw_limits(result: Result) -> Figure:
    """Return the map of the completeness, and beside it the limits in mass or radius if the star gives those."""
    limits = result.limits
    assert limits
    figure = new_figure(3.4) if limits.size else new_figure(3.4, 5.0)
    row = figure.subplots(1, 2 if limits.size else 1, squeeze=False)[0]
    signals = [x for x in result.report.get("signals", ()) if x["parameter"] == limits.parameter]
    curves = [limits.amplitudes(percent) for percent in PERCENTS]
    _draw_map(row[0], limits, np.concatenate([*curves, [signal["amplitude"] for signal in signals]]))
    _draw_curves(row[0], limits, curves, [(x["period"], x["amplitude"]) for x in signals])
    row[0].set_ylabel(with_unit(limits.parameter, limits.unit))
    if limits.size:
        derived = result.report["derived"]
        sizes = [(x["period"], derived.get(f"{x['name']}.{limits.size}", {}).get("value")) for x in signals]
        curves = [np.array(limits.sizes[str(percent)], float) for percent in PERCENTS]
        _draw_curves(row[1], limits, curves, [(period, size) for period, size in sizes if size])
        row[1].set_ylabel(with_unit(limits.size, "".join(unit_symbol(limits.size_unit)[0])))
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(f"{title(result.curve, literal(limits.part))}: what else could have been seen", fontsize=9)
    return figure


def _draw_map(axes: Axes, limits: Limits, shown: np.ndarray) -> None:
    """Shade the share that is recovered, over a range that holds the amplitudes to be `shown`."""
    shown = shown[shown > 0] if (shown > 0).any() else np.ones(1)
    amplitudes = np.geomspace(shown.min() / _MARGIN, shown.max() * _MARGIN, _AMPLITUDES + 1)
    log_periods = np.log(limits.periods)
    half_step = np.diff(log_periods).mean() / 2 if len(log_periods) > 1 else 0.2
    middles = (log_periods[1:] + log_periods[:-1]) / 2
    edges = np.exp(np.r_[log_periods[0] - half_step, middles, log_periods[-1] + half_step])
    percent = 100 * limits.completeness(np.sqrt(amplitudes[1:] * amplitudes[:-1]))
    mesh = axes.pcolormesh(edges, amplitudes, percent, cmap="Blues", vmin=0, vmax=220, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, label="Recovered (%)", pad=0.02)
    bar.ax.set_ylim(0, 100)


def _draw_curves(axes: Axes, limits: Limits, curves: list[np.ndarray], found: list[tuple[float, float]]) -> None:
    for percent, curve, line in zip(PERCENTS, curves, _LINES, strict=True):
        axes.plot(limits.periods, curve, line, marker=".", markersize=3, color=DATA, label=f"{percent}% recovered")
    if found:
        axes.plot(*zip(*found, strict=True), "o", color=MODEL, mec=DATA, mew=0.4, markersize=5, label="signals found")
    axes.set(xlabel="Period (d)", xscale="log", yscale="log")
    if np.ptp(np.log10(axes.get_ylim())) < 2.5:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
