"""Which figures a result has."""

from collections.abc import Callable

from matplotlib.figure import Figure

from celcli.analysis.spectrum import natural_range, posterior_spectrum, resolving_grid
from celcli.model.answer import Answer
from celcli.plots.chain import draw_corner, draw_traces
from celcli.plots.fit import draw_fit
from celcli.plots.folded import draw_folded, draw_transits, transits_of
from celcli.plots.periodogram import draw_periodograms
from celcli.plots.spectrum import draw_spectra
from celcli.results.result import Result

_NO_CHAIN = "it has no chain; 'celcli sample' makes one"
# Each figure, and why a result may lack it.
FIGURES = {
    "fit": "",
    "psd": "",
    "folded": "its answer has no period",
    "periodogram": "its answer has no free period",
    "transit": "its model has no transit",
    "corner": _NO_CHAIN,
    "trace": _NO_CHAIN,
}


def drawings(result: Result, frequency_unit: str) -> dict[str, Callable[[], Figure]]:
    problem, theta, chain = result.problem, result.fit.theta, result.chain

    def spectrum() -> Figure:
        spectra = []
        for series in range(len(result.curve.series)):
            frequency = resolving_grid(problem, theta, chain, series, *natural_range(problem, theta, series))
            spectra.append(posterior_spectrum(problem, theta, chain, frequency, series))
        return draw_spectra(result, spectra, frequency_unit)

    found = {"fit": lambda: draw_fit(result), "psd": spectrum}
    parts = Answer(problem.model, result.verdict.asked if result.verdict else ()).parts.values()
    if periodic := [copies for copies in parts if "period" in copies[0].slots]:
        found["folded"] = lambda: draw_folded(result, periodic)
    if sought := [copies for copies in periodic if copies[0].slots["period"] < len(theta)]:
        found["periodogram"] = lambda: draw_periodograms(result, sought)
    if transits_of(problem):
        found["transit"] = lambda: draw_transits(result)
    if chain:
        found |= {"corner": lambda: draw_corner(problem, chain), "trace": lambda: draw_traces(problem, chain)}
    return found
