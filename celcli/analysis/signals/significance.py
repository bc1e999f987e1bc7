"""Whether a part is needed: how far it beats its null model, allowing for the search that found it."""

import math
from collections.abc import Collection, Sequence

from celcli.analysis.settings import DETECTION
from celcli.analysis.signals.kind import SignalKind, every_signal, signal_kinds
from celcli.analysis.solution import NamedValues, Significance, Solution, by_name, gain, rough
from celcli.errors import NoFiniteLikelihood
from celcli.model.answer import Answer
from celcli.model.components import copies_of
from celcli.model.spec import ModelSpec


def significance(solution: Solution, *names: str) -> Significance:
    """Return the significance of these parts together, over the model in which each has given way to its null."""
    return solution.cached(("significance", names), lambda: _significance(solution, names))


def _significance(solution: Solution, names: Collection[str]) -> Significance:
    signals = signals_named(solution, names)
    gains = [signal.linear_gain(solution.fit) for signal in signals]
    if None in gains:
        return _significance_over(solution, null_of(solution, *names), signals)
    gained, cost = sum(filter(None, gains)), sum(_search_costs(solution, signals).values()) + len(signals)
    return Significance(gained, gained - cost, max(signal.thresholds for signal in signals))


def significance_of_extra(larger: Solution, smaller: Solution) -> Significance:
    """Return the significance of the parts, or the copies of parts, that one fitted model has and another lacks."""
    model = larger.problem.model
    shared = {component.name for component in smaller.problem.model.components}
    extra = copies_of(component for component in model.components if component.name not in shared)
    plain = _significance_over(larger, smaller, every_signal(model, larger.fit.theta, extra))
    return plain._replace(score=plain.score - small_sample_cost(larger) + small_sample_cost(smaller))


def penalised_likelihood(solution: Solution) -> float:
    """Return ln L less what the model would gain on noise, by which any fits to the same points can be ranked."""
    costs = _search_costs(solution, every_signal(solution.problem.model, solution.fit.theta))
    unsearched = len(solution.problem.names) - len(costs)
    return solution.fit.log_likelihood - sum(costs.values()) - unsearched - small_sample_cost(solution)


def small_sample_cost(solution: Solution, points: int | None = None) -> float:
    """Return what few independent points add to the cost of a model's parameters, in ln L (Hurvich and Tsai 1989)."""
    return cost_of_few_points(len(solution.problem.names), points or len(solution.problem.curve))


def cost_of_few_points(parameters: int, points: int) -> float:
    """Return `small_sample_cost` for so many parameters and points."""
    return parameters * (parameters + 1) / max(points - parameters - 1, 1)


def null_of(solution: Solution, *names: str) -> Solution | None:
    """Return a rough fit of the model in which each of these parts has given way to its null.

    There is none if the data have no errors, and these parts were all the noise.
    """
    spec = solution.spec
    for signal in signals_named(solution, names):
        spec = signal.null_model(spec)
    try:
        return _fit_null(solution, spec)
    except NoFiniteLikelihood:
        return None


def is_needed_as_noise(solution: Solution, name: str) -> bool:
    """Return whether the fit is surely worse without this term, when no red noise is put in its place."""
    try:
        without = _fit_null(solution, solution.spec.without(name))
    except NoFiniteLikelihood:
        return True
    return significance_of_extra(solution, without).is_sure


def signals_named(solution: Solution, names: Collection[str]) -> list[SignalKind]:
    """Return every view of these parts."""
    model = solution.problem.model
    parts = copies_of(component for component in model.components if component.origin in names)
    return every_signal(model, solution.fit.theta, parts)


def _significance_over(solution: Solution, null: Solution | None, signals: Sequence[SignalKind]) -> Significance:
    """Return the significance of the signals that a null model lacks.

    A parameter that was searched for costs its Occam factor. Each other one costs 1, as in the AIC.
    """
    costs = _search_costs(solution, signals)
    thresholds = max(signal.thresholds for signal in signals) if costs else DETECTION.usual
    if null is None:
        return Significance(math.inf, math.inf, thresholds)
    unsearched = len(solution.problem.names) - len(null.problem.names) - len(costs)
    cost = sum(costs.values()) + max(unsearched, 0)
    # A stated count can leave few points for each parameter. `count: auto` has charged for that in its choice.
    if any(count and count.least for count in (solution.spec.part(signal.name).count for signal in signals)):
        cost += small_sample_cost(solution) - small_sample_cost(null)
    return gain(solution, null, thresholds, cost=cost)


def _search_costs(solution: Solution, signals: Sequence[SignalKind]) -> dict[int, float]:
    return {slot: cost for signal in signals for slot, cost in signal.search_costs(solution).items()}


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
