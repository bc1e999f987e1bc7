"""A model less what is searched for: the noise under which each search works."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.series import LightCurve
from celcli.model.components import Component
from celcli.model.edits import as_independent, as_red_noise, carried_over
from celcli.model.model import Model, sought_in_turn
from celcli.model.parts.base import Term
from celcli.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Background:
    """A model less what is searched for, and its best values. The searches work under its noise."""

    problem: Problem
    theta: Floats  # natural values
    simpler: "Background | None"  # its own background, if it still has something to search for
    ignored: Mask | None = None  # points that the searches are not to see

    @property
    def plainest(self) -> "Background":
        """The last of the ever simpler backgrounds, in which nothing is searched for."""
        return self.simpler.plainest if self.simpler else self

    def on(self, curve: LightCurve) -> "Background":
        """Return the same models and values on other points."""
        return Background(self.problem.on(curve), self.theta, self.simpler and self.simpler.on(curve))


def simplified(problem: Problem) -> Problem | None:
    """Return the model one step simpler, or None if nothing in it is searched for.

    The steps are, in order: to drop one of the parts that are found in turn; to drop the non-linear means; to give
    each series of a response its own process; and to put red noise in the place of each term that has a search.
    """
    model, spec = problem.model, problem.model.spec
    if not problem.names:
        return None
    if sought_in_turn(model):
        return problem.with_model(spec.without(_last_to_be_sought(model)))
    if nonlinear := [mean.origin for mean in model.means if not mean.part.is_linear]:
        return problem.with_model(spec.without(*nonlinear))

    if names := {term.origin for term in model.terms if any(model.free_responses(term).values())}:
        simplify = as_independent
    elif names := {term.origin for term in model.terms if model.is_searched(term)}:
        simplify = as_red_noise
    else:
        return None
    for term in model.spec.kernel:
        if term.name in names:
            spec = spec.replacing(term.name, simplify(term))
    return problem.with_model(spec)


def _last_to_be_sought(model: Model) -> str:
    """Return the name of the part whose period is least known. It is found last, lest it take another's signal."""
    limits = model.limits()
    narrowness = {}
    for name, copies in reversed(sought_in_turn(model).items()):
        shortest, longest = limits[copies[0].period_slot or 0]
        narrowness[name] = np.divide(shortest, longest)
    return min(narrowness, key=lambda name: narrowness[name])


def plainest(problem: Problem) -> Problem:
    """Return the problem simplified until nothing in it is searched for."""
    while simpler := simplified(problem):
        problem = simpler
    return problem


def inherited_values(background: Background, model: Model) -> list[Floats]:
    """Return the background's natural values in the order of `model`, with NaN for the parameters that it lacks.

    The first array has them as they are. Each later one has two terms of red noise exchanged: one that holds the place
    of a searched term, and one that `model` has too. Which of the two took the signal is chance, and it must be left
    to the term that is to hold it.
    """
    source, theta = background.problem.model, background.theta
    stays_red_noise = {term.name: _is_red_noise(model, term) for term in model.terms}
    placeholders, lasting = [], []
    for term in source.terms:
        is_all_free = all(map(source.is_free, term.slots.values()))
        if term.name in stays_red_noise and is_all_free and _is_red_noise(source, term):
            if stays_red_noise[term.name]:
                lasting.append(term)
            else:
                placeholders.append(term)

    arrangements = [theta]
    for placeholder, other in product(placeholders, lasting):
        if placeholder.series == other.series and placeholder.slots.keys() == other.slots.keys():
            pairs = np.array([(slot, other.slots[key]) for key, slot in placeholder.slots.items()])
            exchanged = theta.copy()
            exchanged[pairs] = theta[pairs[:, ::-1]]
            arrangements.append(exchanged)
    return [carried_over(source, values, model) for values in arrangements]


def _is_red_noise(model: Model, term: Component[Term]) -> bool:
    """Return whether the term is already what `as_red_noise` would put in its place."""
    return bool(term.part == as_red_noise(model.spec.part(term.origin)).part)
