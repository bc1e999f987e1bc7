"""Which figures a result has."""

from collections.abc import Callable

from matplotlib.figure import Figure

from celcli.analysis.spectrum import natural_range, posterior_spectrum, resolving_grid
from celcli.plots.chain import draw_corner, draw_traces
from celcli.plots.fit import draw_fit
from celcli.plots.spectrum import draw_spectra
from celcli.plots.transit import draw_transits, transits_of
from celcli.results.result import Result

FIGURES = ("fit", "psd", "transit", "corner", "trace")


def drawings(result: Result, frequency_unit: str) -> dict[str, Callable[[], Figure]]:
    problem, theta, chain = result.problem, result.fit.theta, result.chain

    def spectrum() -> Figure:
        spectra = []
        for series in range(len(result.curve.series)):
            frequency = resolving_grid(problem, theta, chain, series, *natural_range(problem, theta, series))
            spectra.append(posterior_spectrum(problem, theta, chain, frequency, series))
        return draw_spectra(result, spectra, frequency_unit)

    found = {"fit": lambda: draw_fit(result), "psd": spectrum}
    if transits_of(problem):
        found["transit"] = lambda: draw_transits(result)
    if chain:
        found |= {"corner": lambda: draw_corner(problem, chain), "trace": lambda: draw_traces(problem, chain)}
    return found
