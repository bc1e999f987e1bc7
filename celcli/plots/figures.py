"""Which figures a result has."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from celcli.analysis.spectrum import natural_range, posterior_spectrum, resolving_grid
from celcli.model.answer import Answer
from celcli.model.components import views_of
from celcli.model.lags import lags_of
from celcli.model.model import sought_in_turn
from celcli.plots.chain import MOST_IN_CORNER, draw_corner, draw_traces
from celcli.plots.fit import draw_fit
from celcli.plots.folded import draw_folded, draw_transits, transits_of
from celcli.plots.periodogram import draw_periodograms
from celcli.plots.responses import draw_lags, draw_response
from celcli.plots.spectrum import draw_spectra
from celcli.plots.timing import draw_timing
from celcli.results.result import Result


class Kind(NamedTuple):
    caption: str
    why_none: str = ""  # a result may lack it


_NO_CHAIN = "it has no chain; 'celcli sample' makes one"
FIGURES = {
    "fit": Kind("The data under the model, and the residuals."),
    "psd": Kind("The model's power spectrum, over the periodogram of the data."),
    "folded": Kind("Folded on the period, less the rest of the model.", "its answer has no period"),
    "periodogram": Kind("The search for the period, with the answer and any rivals.", "its answer has no free period"),
    "transit": Kind("A close view of the folded transit.", "its model has no transit"),
    "timing": Kind(
        "The transits' times, observed less calculated.",
        "no transit of it has its own time; `ttv: true` gives them that",
    ),
    "response": Kind("The series that see one process, each less its lag.", "no term of it has a response"),
    "lag": Kind("The likelihood of each lag across its prior.", "it has no free lag"),
    "corner": Kind("The posterior, with contours at 1σ and 2σ.", _NO_CHAIN),
    "trace": Kind("The walkers' paths, with the burn-in shaded.", _NO_CHAIN),
}


def drawings(
    result: Result, frequency_unit: str, most_in_corner: int = MOST_IN_CORNER
) -> dict[str, Callable[[], Figure]]:
    problem, theta, chain = result.problem, result.fit.theta, result.chain

    def spectrum() -> Figure:
        spectra = []
        for series in range(len(result.curve.series)):
            frequency = resolving_grid(problem, theta, chain, series, *natural_range(problem, theta, series))
            spectra.append(posterior_spectrum(problem, theta, chain, frequency, series))
        return draw_spectra(result, spectra, frequency_unit)

    found = {"fit": lambda: draw_fit(result), "psd": spectrum}
    answer = Answer(problem.model, result.asked)
    parts = answer.parts | sought_in_turn(problem.model)
    if periodic := [views_of(copies) for copies in parts.values() if "period" in copies[0].slots]:
        found["folded"] = lambda: draw_folded(result, [views[-1] for views in periodic])
    if sought := [views[0] for views in periodic if views[0][0].slots["period"] < len(theta)]:
        found["periodogram"] = lambda: draw_periodograms(result, sought)
    if transits_of(problem):
        found["transit"] = lambda: draw_transits(result)
    if result.report["timing"]:
        found["timing"] = lambda: draw_timing(result)
    if linked := [term for term in problem.model.terms if term.responses]:
        found["response"] = lambda: draw_response(result, linked[0])
    if lags_of(problem.model):
        found["lag"] = lambda: draw_lags(result)
    if chain:
        found["corner"] = lambda: draw_corner(problem, chain, answer, most_in_corner)
        found["trace"] = lambda: draw_traces(problem, chain, answer)
    return found
