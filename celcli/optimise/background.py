"""A model less what is searched for: the noise under which each search works."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from celcli.containers import Floats
from celcli.model.edits import as_independent, as_red_noise, carried_over
from celcli.model.model import Model, sought_in_turn
from celcli.model.problem import Problem
from celcli.model.terms.granulation import Granulation


@dataclass(frozen=True, eq=False)
class Background:
    """A model less what is searched for, and its best values. The searches work under its noise."""

    problem: Problem
    theta: Floats
    simpler: "Background | None"  # under which its own periodic terms were found

    @property
    def plainest(self) -> "Background":
        return self.simpler.plainest if self.simpler else self


def simplified(problem: Problem) -> Problem | None:
    """Return the model one step simpler, or None if nothing in it is searched for.

    The steps are, in order: to drop one of the parts that are found in turn; to drop the non-linear means; to give
    each series of a response its own process; and to put red noise in the place of each term that has a search.
    """
    model, spec = problem.model, problem.model.spec
    if not problem.names:
        return None
    if in_turn := sought_in_turn(model):
        # The part whose period is least known is found last, lest it take another's signal.
        ranges = {name: model.limits()[copies[0].period_slot or 0] for name, copies in reversed(in_turn.items())}
        return problem.with_model(spec.without(min(ranges, key=lambda name: np.divide(*ranges[name]))))
    if nonlinear := [mean.origin for mean in model.means if not mean.part.is_linear]:
        return problem.with_model(spec.without(*nonlinear))
    linked = {term.origin for term in model.terms if any(model.free_responses(term).values())}
    searched = {term.origin for term in model.terms if model.is_searched(term)}
    for term in spec.kernel:
        if term.name in (linked or searched):
            spec = spec.replacing(term.name, as_independent(term) if linked else as_red_noise(term))
    return problem.with_model(spec) if linked or searched else None


def plainest(problem: Problem) -> Problem:
    return plainest(simpler) if (simpler := simplified(problem)) else problem


def recastings(source: Model, theta: Floats, target: Model) -> list[Floats]:
    """The values carried over; and again with each smoothed term's exchanged for those of another like it.

    Which of two such terms took the signal is chance, and the other must give way to the term that is to hold it.
    """
    found, kinds = [theta], {term.name: type(term.part) for term in target.terms}
    alike = [x for x in source.terms if isinstance(x.part, Granulation) and max(x.slots.values()) < len(theta)]
    for one, other in permutations(alike, 2):
        is_pair = kinds.get(one.name, Granulation) is not Granulation and kinds.get(other.name) is Granulation
        if is_pair and one.series == other.series and one.slots.keys() == other.slots.keys():
            slots = np.array([(one.slots[key], other.slots[key]) for key in one.slots])
            found.append(theta.copy())
            found[-1][slots] = theta[slots[:, ::-1]]
    return [carried_over(source, values, target) for values in found]
