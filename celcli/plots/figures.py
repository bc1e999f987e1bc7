"""Which figures a result has."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from celcli.analysis.signals.kind import every_signal, signals_of
from celcli.analysis.spectrum import natural_range, posterior_spectrum, resolving_grid
from celcli.model.answer import Answer
from celcli.model.lags import lags_of
from celcli.model.model import sought_in_turn
from celcli.plots.chain import MAX_IN_CORNER, draw_corner, draw_traces
from celcli.plots.fit import draw_fit
from celcli.plots.folded import draw_close_views, draw_folded
from celcli.plots.limits import draw_limits
from celcli.plots.periodogram import draw_periodograms
from celcli.plots.responses import draw_lags, draw_response
from celcli.plots.spectrum import draw_spectra
from celcli.plots.timing import draw_timing
from celcli.results.result import Result


class Kind(NamedTuple):
    """One of the figures that a result may have."""

    caption: str
    why_none: str = ""  # a result may lack it


_MAX_SIGNALS = 8  # of a part with a `count`: only the strongest are folded, and have their periodograms drawn
_NO_CHAIN = "it has no chain; 'celcli sample' makes one"
FIGURES = {
    "fit": Kind("The data under the model, and the residuals."),
    "psd": Kind("The model's power spectrum, over the periodogram of the data."),
    "folded": Kind("Folded on the period, less the rest of the model.", "its answer has no period"),
    "periodogram": Kind(
        "The search for each period, with what it found and any secondary modes.", "its answer has no free period"
    ),
    "transit": Kind("A close view of each folded transit or eclipse.", "its model has no transit or eclipse"),
    "timing": Kind(
        "The transits' times, observed less calculated.",
        "no transit of it has its own time; `ttv: true` gives them that",
    ),
    "response": Kind("The series that see one process, each less its lag.", "no term of it has a response"),
    "lag": Kind("The likelihood of each lag across its prior.", "it has no free lag"),
    "limits": Kind("The share of injected signals that is recovered.", "it has no limits; 'celcli limits' finds them"),
    "corner": Kind("The posterior, with contours at 1σ and 2σ.", _NO_CHAIN),
    "trace": Kind("The walkers' paths, with the burn-in shaded.", _NO_CHAIN),
}


def drawings(
    result: Result, frequency_unit: str, max_in_corner: int = MAX_IN_CORNER
) -> dict[str, Callable[[], Figure]]:
    """Return, by its name in `FIGURES`, the function that draws each figure that this result has."""
    problem, theta, chain = result.problem, result.fit.theta, result.chain
    model = problem.model

    def spectrum() -> Figure:
        spectra = []
        for series in range(len(result.curve.series)):
            frequency = resolving_grid(problem, theta, chain, series, *natural_range(problem, theta, series))
            spectra.append(posterior_spectrum(problem, theta, chain, frequency, series))
        return draw_spectra(result, spectra, frequency_unit)

    figures = {"fit": lambda: draw_fit(result), "psd": spectrum}
    answer = Answer(model, result.asked)
    parts = signals_of(model, theta, answer.parts | sought_in_turn(model))
    counted = sorted(result.report.get("signals", ()), key=lambda signal: -(signal["score"] or 0))
    strongest = [signal["name"] for signal in counted]
    periodic = [x for name, x in parts.items() if x[0].period_slot is not None and name not in strongest[_MAX_SIGNALS:]]
    periodic.sort(key=lambda views: views[0].cycle_length if views[0].name in strongest else 0)
    if periodic:
        figures["folded"] = lambda: draw_folded(result, [[x for x in views if x.has_whole_cycle] for views in periodic])
    searched = [views[0] for views in periodic if model.is_free(views[0].period_slot)]
    if searched or result.next_signal:
        figures["periodogram"] = lambda: draw_periodograms(result, searched, strongest)
    if with_events := [signal for signal in every_signal(model, theta) if signal.close_views(signal.series[0])]:
        figures["transit"] = lambda: draw_close_views(result, with_events)
    if result.report["timing"]:
        figures["timing"] = lambda: draw_timing(result)
    if linked := [term for term in model.terms if term.responses]:
        figures["response"] = lambda: draw_response(result, linked[0])
    if lags_of(model):
        figures["lag"] = lambda: draw_lags(result)
    if result.limits:
        figures["limits"] = lambda: draw_limits(result)
    if chain:
        figures["corner"] = lambda: draw_corner(problem, chain, answer, max_in_corner)
        figures["trace"] = lambda: draw_traces(problem, chain, answer)
    return figures
