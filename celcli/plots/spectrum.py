"""The spectrum's band over the periodogram."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from celcli.analysis.periodogram import expected_periodogram
from celcli.analysis.spectrum import FREQUENCY_UNITS, Spectrum, density_unit
from celcli.plots.style import DATA, MODEL, TERMS, literal, new_figure, star_name, with_unit
from celcli.results.result import Result

_BINS = 60
_FEWEST_IN_BIN = 8
_AFFORDABLE, _FEWEST_EXPECTED = 4_000_000, 30  # points × frequencies of the expected periodogram, and frequencies


def draw_spectrum(result: Result, spectrum: Spectrum, unit: str, whole_range: bool = False) -> Figure:
    """Periods longer than the data are left out, unless `whole_range`. A comb of modes gets a panel of its own."""
    model, size, frequency = result.problem.model, FREQUENCY_UNITS[unit], spectrum.frequency
    low, high = frequency[0], frequency[-1]
    if not whole_range and 2 / model.scales.span < high:
        low = max(low, 1 / model.scales.span)
    columns = model.columns(result.fit.theta)
    combs = [band for term in model.terms if (band := term.part.fine_structure(term.values(columns)))][:1]
    figure = new_figure(4.2 + 2.0 * len(combs))
    panels = figure.subplots(1 + len(combs), squeeze=False, height_ratios=[2, 1][: 1 + len(combs)])[:, 0]
    within = frequency >= low
    affordable = min(max(_AFFORDABLE // len(result.curve), _FEWEST_EXPECTED), int(within.sum()))
    some = frequency[within][np.linspace(0, within.sum() - 1, affordable).astype(int)]
    expected = expected_periodogram(result.problem, result.fit.theta, some)
    for axes in panels:
        # Sparse peaks on linear axes need a darker line than the thicket on logarithmic ones.
        _draw_densities(axes, result, spectrum, size, "0.8" if axes is panels[0] else "0.55")
        axes.plot(some / size, expected * size, color=DATA, lw=0.6, label="expected at the MAP", zorder=1.5)
        axes.set_xlabel(with_unit("Frequency", unit.replace("u", "µ")))
        label = density_unit(result.curve.label, unit.replace("u", "µ"))
        axes.set_ylabel(with_unit("Power density", label or ("d" if unit == "1/d" else "1/µHz")))

    main, data = panels[0], spectrum.data
    shown = (data.frequency >= low) & (data.frequency <= high)
    cell = np.digitize(data.frequency[shown], np.geomspace(low, high, _BINS))
    count = np.bincount(cell)
    full = count >= _FEWEST_IN_BIN
    binned = [np.bincount(cell, column[shown])[full] / count[full] for column in (data.frequency, data.power)]
    main.plot(binned[0] / size, binned[1] * size, "o", color=DATA, markersize=2.5, label="periodogram, binned")
    levels = np.r_[spectrum.whole[1, within] + data.white_noise, binned[1]]
    top = max(levels.max(), data.power[shown].max(initial=0.0)) or 1.0
    floor = max(levels.min() / 30, top * 1e-14)
    main.set(xlim=(low / size, high / size), ylim=(floor * size, 3 * top * size), xscale="log", yscale="log")
    main.set_title(star_name(result.curve))
    figure.legend(*main.get_legend_handles_labels(), loc="outside lower center", ncols=4)

    for axes, (first, last) in zip(panels[1:], combs, strict=True):
        near = (data.frequency > first) & (data.frequency < last)
        axes.set_xlim(first / size, last / size)
        axes.set_ylim(0, 1.05 * size * (data.power[near].max(initial=0.0) or top))
    figure.align_ylabels()
    return figure


def _draw_densities(axes: Axes, result: Result, spectrum: Spectrum, size: float, grey: str) -> None:
    data, frequency = spectrum.data, spectrum.frequency / size
    axes.plot(
        data.frequency / size, data.power * size, color=grey, lw=0.5, rasterized=True, label="periodogram", zorder=0
    )
    if data.white_noise:
        axes.axhline(data.white_noise * size, color="0.35", linestyle=":", label="white noise")
    if not spectrum.terms:
        return
    if len(spectrum.terms) > 1:
        for (name, band), colour in zip(spectrum.terms.items(), itertools.cycle(TERMS)):
            # A legend passes over a label that starts with an underscore, so a zero-width space leads.
            axes.plot(frequency, band[1] * size, "--", color=colour, linewidth=0.8, label=f"\u200b{literal(name)}")
    low, median, high = spectrum.whole * size
    axes.plot(frequency, median, color=MODEL, linewidth=1.2, label="model" if result.chain else "model at the MAP")
    if result.chain:
        axes.fill_between(frequency, low, high, color=MODEL, alpha=0.3, linewidth=0, label="16th to 84th percentile")
