"""A model less some of its parts: the noise that a search works under, and what a signal is judged against."""

from collections.abc import Collection
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from celcli.arrays import Floats
from celcli.model.model import Component, Model, orbits_of
from celcli.model.priors import Prior
from celcli.model.problem import Problem
from celcli.model.spec import Free, PartSpec, Setting, Tied
from celcli.model.terms.granulation import Granulation


def is_searched(model: Model, component: Component[Any]) -> bool:
    """Whether some free parameter of it has many optima."""
    slots = (leaf.slots.get(key, np.inf) for leaf in component.walk() for key in leaf.part.searched)
    return any(slot < len(model.names) for slot in slots)


def without(problem: Problem, removed: Collection[str], smoothed: Collection[str] = ()) -> Problem:
    """The parts are given by name. A `smoothed` term gives way to red noise, which may hold its power but no period."""
    model = problem.model
    stated = model.spec.stated(model.files)
    gone = {leaf.name for part in model.spec.walk() if part.name in (*removed, *smoothed) for leaf in part.walk()}

    def untied(_: str, setting: Setting) -> Setting:
        is_loose = isinstance(setting, Tied) and stated[setting.target].part.name in gone
        return stated[setting.target].setting if isinstance(setting, Tied) and is_loose else setting

    def left_of(parts: tuple[PartSpec, ...]) -> tuple[PartSpec, ...]:
        return tuple(
            PartSpec(part.name, Granulation(), place=part.place, series=part.series, each=bool(part.copies))
            if part.name in smoothed
            else part.with_settings(untied)
            for part in parts
            if part.name not in removed
        )

    return problem.with_model(replace(model.spec, kernel=left_of(model.spec.kernel), mean=left_of(model.spec.mean)))


def narrowed(problem: Problem, component: Component[Any], shortest: float, longest: float) -> Problem | None:
    """With a prior that keeps the component's period between these, as far as its own allows them."""
    model, (low, high) = problem.model, problem.model.ranges(component)["period"]
    if (shortest := max(shortest, low)) >= (longest := min(longest, high)):
        return None
    name, near = model.names[component.slots["period"]], Free(Prior("log_uniform", (shortest, longest)))
    return problem.with_model(model.spec.with_settings(lambda full, setting: near if full == name else setting))


def simplified(problem: Problem) -> Problem | None:
    """Without one orbit that has no transit, so that they are found one after another; else without the curved
    means; else with red noise in place of each term that has a search.

    The orbit that is found last is that whose period is least known, lest it take another's signal.
    """
    model = problem.model
    widths = {name: -np.divide(*model.ranges(x[0])["period"]) for name, x in reversed(orbits_of(model).items())}
    curved = (
        [max(widths, key=widths.__getitem__)] if widths else [x.origin for x in model.means if not x.part.is_linear]
    )
    searched = [term.origin for term in model.terms if is_searched(model, term)]
    return without(problem, curved, () if curved else searched) if (curved or searched) and problem.names else None


def plainest(problem: Problem) -> Problem:
    return plainest(simpler) if (simpler := simplified(problem)) else problem


def carried_over(source: Model, theta: Floats, target: Model, otherwise: Floats | float = np.nan) -> Floats:
    """The values of the parameters that two such models share, in the order of `target`; its others are `otherwise`."""
    values = dict(zip(source.names, theta, strict=True))
    return np.where([name in values for name in target.names], [values.get(x, 0.0) for x in target.names], otherwise)


def recastings(source: Model, theta: Floats, target: Model) -> list[Floats]:
    """The values carried over; and again with each smoothed term's exchanged for those of another like it.

    Which of two such terms took the signal is chance, and the other must give way to the term that is to hold it.
    """
    found, kinds = [theta], {term.name: type(term.part) for term in target.terms}
    alike = [x for x in source.terms if isinstance(x.part, Granulation) and max(x.slots.values()) < len(theta)]
    for one, other in permutations(alike, 2):
        is_pair = kinds[one.name] is not Granulation and kinds[other.name] is Granulation
        if is_pair and one.series == other.series and one.slots.keys() == other.slots.keys():
            slots = np.array([(one.slots[key], other.slots[key]) for key in one.slots])
            found.append(theta.copy())
            found[-1][slots] = theta[slots[:, ::-1]]
    return [carried_over(source, values, target) for values in found]
