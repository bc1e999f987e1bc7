"""Whether a part is needed: how far it beats its null model, allowing for the search that found it."""

import math
from collections.abc import Sequence

from celcli.analysis.settings import DETECTION
from celcli.analysis.signals.kind import SignalKind, every_signal, signal_kinds
from celcli.analysis.solution import NamedValues, Significance, Solution, by_name, gain, rough
from celcli.errors import NoFiniteLikelihood
from celcli.model.answer import Answer
from celcli.model.components import copies_of
from celcli.model.spec import ModelSpec


def significance(solution: Solution, *names: str) -> Significance:
    """Return the significance of these parts together, over the model in which each has given way to its null.

    A parameter that was searched for costs its Occam factor. Each other one costs 1, as in the AIC.
    """
    model = solution.problem.model
    parts = copies_of(component for component in model.components if component.origin in names)
    return _significance_of(solution, every_signal(model, solution.fit.theta, parts))


def _significance_of(solution: Solution, signals: Sequence[SignalKind]) -> Significance:
    spec = solution.spec
    costs: dict[int, float] = {}
    for signal in signals:
        spec = signal.null_model(spec)
        costs |= signal.search_costs(solution)
    thresholds = max(signal.thresholds for signal in signals) if costs else DETECTION.usual
    try:
        null = _fit_null(solution, spec)
    except NoFiniteLikelihood:  # the data have no errors, and these parts were all the noise
        return Significance(math.inf, math.inf, thresholds)
    unsearched = len(solution.problem.names) - len(null.problem.names) - len(costs)
    return gain(solution, null, thresholds, cost=sum(costs.values()) + max(unsearched, 0))


def _fit_null(solution: Solution, spec: ModelSpec) -> Solution:
    """Return a rough fit of a null model, from the solution's values and from one more start where that is cheap."""
    problem = solution.problem_for(spec)
    background = solution.background
    if background and background.problem.names == problem.names:
        guesses: list[NamedValues] = [{}, by_name(problem, background.theta)]
        return solution.refit(spec, rough(), guesses=guesses)
    needs_search = any(problem.model.is_searched(component) for component in problem.model.components)
    return solution.refit(spec, rough(searches=0 if needs_search else 1))


def present_signals(solution: Solution, answer: Answer) -> list[SignalKind]:
    """Return the signals of the answer's parts that are not absent: first their features, and then their views."""
    model, theta = solution.problem.model, solution.fit.theta
    present = {name: copies for name, copies in answer.parts.items() if not significance(solution, name).is_absent}
    features = [feature for kind in signal_kinds() for feature in kind.features(model, theta)]
    return [*(feature for feature in features if feature.name in present), *every_signal(model, theta, present)]
