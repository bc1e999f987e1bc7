"""The spectrum's band over the periodogram."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from celcli.analysis.periodogram import expected_periodogram
from celcli.analysis.spectrum import FREQUENCY_UNITS, Spectrum, density_unit
from celcli.plots.panels import Panel, panels_of
from celcli.plots.style import DATA, TERMS, legible, new_figure, title, with_unit
from celcli.results.result import Result

_BINS = 60
_MIN_IN_BIN = 8
_AFFORDABLE = 4_000_000  # points × frequencies of the expected periodogram
_MIN_EXPECTED = 30  # frequencies of it


def draw_spectra(result: Result, spectra: Sequence[Spectrum], unit: str, whole_range: bool = False) -> Figure:
    """Return the figure of each series' spectrum, with a close view of any comb of modes.

    Periods longer than the data are left out, unless `whole_range`.
    """
    model = result.problem.model
    panels = panels_of(result.curve, range(len(spectra)))
    columns = model.columns(result.fit.theta)
    combs = []  # for each panel, the frequencies of its close view, if it has one
    for panel in panels:
        bands = [term.part.fine_structure(term.values(columns)) for term in model.terms_in(panel.series)]
        combs.append([band for band in bands if band][:1])
    heights = [(4.2 if len(panels) == 1 else 3.2) + 2.0 * len(comb) for comb in combs]
    figure = new_figure(sum(heights))
    sections = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for section, panel, comb in zip(sections, panels, combs, strict=True):
        _draw_panel(section, result, panel, [spectra[index] for index in panel.series], comb, unit, whole_range)
    return figure


def _draw_panel(
    section: SubFigure,
    result: Result,
    panel: Panel,
    spectra: list[Spectrum],
    combs: list[tuple[float, float]],
    unit: str,
    whole_range: bool,
) -> None:
    """Draw one panel. Series that share the axes show only their periodograms, white noise and models."""
    views = section.subplots(1 + len(combs), squeeze=False, height_ratios=[2, 1][: 1 + len(combs)])[:, 0]
    main = views[0]
    size = FREQUENCY_UNITS[unit]
    limits = []
    for spectrum, (series, colour, of_model) in zip(spectra, panel.colours(), strict=True):
        low, high = spectrum.frequency[0], spectrum.frequency[-1]
        span = result.problem.model.scales_of([series]).span
        if not whole_range and 2 / span < high:
            low = max(low, 1 / span)
        if panel.is_shared:
            data = spectrum.data
            shade = 0.25 if len(data.frequency) > _BINS * _MIN_IN_BIN else 0.8  # too few to bin need a darker line
            main.plot(data.frequency / size, data.power * size, color=colour, lw=0.4, alpha=shade, rasterized=True)
            main.hlines(data.white_noise * size, low / size, high / size, colour, ":")
        else:
            _draw_details(list(views), result, spectrum, low, size)
        for axes in views:
            _draw_band(axes, result, spectrum, size, of_model)
        limits.append((low, high, *_draw_binned(main, spectrum, low, size, colour)))
    (low, _, floor, _), (_, high, _, top) = np.min(limits, axis=0), np.max(limits, axis=0)
    main.set(xlim=(low / size, high / size), ylim=(floor * size, 3 * top * size), xscale="log", yscale="log")
    if high > 10 * low:
        main.tick_params(axis="x", which="minor", labelbottom=False)  # they would run into one another
    main.set_title(title(result.curve, panel.name))
    if panel.is_shared:
        panel.add_legend(main)
    else:
        views[-1].legend(
            *main.get_legend_handles_labels(), loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4, ncols=4
        )
    for axes in views:
        axes.set_xlabel(with_unit("Frequency", unit.replace("u", "µ")))
        label = density_unit(panel.members[0].label, unit.replace("u", "µ"))
        axes.set_ylabel(with_unit("Power density", label or ("d" if unit == "1/d" else "1/µHz")))
    for axes, (first, last) in zip(views[1:], combs, strict=True):
        near = [x.data.power[(x.data.frequency > first) & (x.data.frequency < last)].max(initial=0.0) for x in spectra]
        axes.set(xlim=(first / size, last / size), ylim=(0, 1.05 * size * (max(near) or top)))
    section.align_ylabels()


def _draw_binned(axes: Axes, spectrum: Spectrum, low: float, size: float, colour: str) -> tuple[float, float]:
    """Draw the periodogram's means in bins. Return the lowest and the highest density worth showing."""
    data, high = spectrum.data, spectrum.frequency[-1]
    shown = (data.frequency >= low) & (data.frequency <= high)
    cell = np.digitize(data.frequency[shown], np.geomspace(low, high, _BINS))
    count = np.bincount(cell)
    full = count >= _MIN_IN_BIN
    binned = [np.bincount(cell, column[shown])[full] / count[full] for column in (data.frequency, data.power)]
    axes.plot(binned[0] / size, binned[1] * size, "o", color=colour, markersize=2.5, label="periodogram, binned")
    levels = np.r_[spectrum.whole[1, spectrum.frequency >= low] + data.white_noise, binned[1]]
    top = max(levels.max(), data.power[shown].max(initial=0.0)) or 1.0
    return max(levels.min() / 30, top * 1e-14), top


def _draw_details(views: Sequence[Axes], result: Result, spectrum: Spectrum, low: float, size: float) -> None:
    """Draw a lone series' periodogram, its white noise, the periodogram that the model expects, and each term."""
    data = spectrum.data
    within = spectrum.frequency[spectrum.frequency >= low]
    affordable = min(max(_AFFORDABLE // len(result.curve), _MIN_EXPECTED), len(within))
    some = within[np.linspace(0, len(within) - 1, affordable).astype(int)]
    expected = expected_periodogram(result.problem, result.fit.theta, some, spectrum.series)
    # Sparse peaks on linear axes need a darker line than the thicket on logarithmic ones.
    for axes, grey in zip(views, ("0.8", "0.55"), strict=False):
        axes.plot(
            data.frequency / size, data.power * size, color=grey, lw=0.5, rasterized=True, label="periodogram", zorder=0
        )
        if data.white_noise:
            axes.axhline(data.white_noise * size, color="0.35", linestyle=":", label="white noise")
        axes.plot(some / size, expected * size, color=DATA, lw=0.6, label="expected at the MAP", zorder=1.5)
        if len(spectrum.terms) > 1:
            for (name, band), colour in zip(spectrum.terms.items(), itertools.cycle(TERMS)):
                axes.plot(spectrum.frequency / size, band[1] * size, "--", color=colour, lw=0.8, label=legible(name))


def _draw_band(axes: Axes, result: Result, spectrum: Spectrum, size: float, colour: str) -> None:
    """Draw the model's spectrum, with the band of its posterior if there is a chain."""
    if not spectrum.terms:
        return
    frequency, (low, median, high) = spectrum.frequency / size, spectrum.whole * size
    axes.plot(frequency, median, color=colour, linewidth=1.2, label="model" if result.chain else "model at the MAP")
    if result.chain:
        axes.fill_between(frequency, low, high, color=colour, alpha=0.3, linewidth=0, label="16th to 84th percentile")
