"""A model less some of its parts: the noise that a search works under, and what a signal is judged against."""

from collections.abc import Collection
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component
from celcli.model.model import Model, orbits_of
from celcli.model.priors import Prior
from celcli.model.problem import Problem
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting, Tied
from celcli.model.terms.granulation import Granulation


def is_searched(model: Model, component: Component[Any]) -> bool:
    """Whether some free parameter of it has many optima."""
    slots = (leaf.slots.get(key, np.inf) for leaf in component.walk() for key in leaf.part.searched)
    return any(slot < len(model.names) for slot in slots)


def without(problem: Problem, removed: Collection[str], smoothed: Collection[str] = ()) -> Problem:
    """The parts are given by name. A `smoothed` term gives way to red noise, which may hold its power but no period."""

    def left_of(parts: tuple[PartSpec, ...]) -> tuple[PartSpec, ...]:
        return tuple(_smoothed(part) if part.name in smoothed else part for part in parts if part.name not in removed)

    spec = problem.model.spec
    return _changed(problem, replace(spec, kernel=left_of(spec.kernel), mean=left_of(spec.mean)))


def _smoothed(term: PartSpec) -> PartSpec:
    """Where the gains hold the scale, the amplitude stays fixed."""
    size = {key: x for key, x in term.settings.items() if term.response and key == "sigma" and isinstance(x, Fixed)}
    return replace(term, part=Granulation(), settings=size, factors=(), each=bool(term.copies), copies={})


def unlinked(problem: Problem, terms: Collection[str]) -> Problem:
    """In place of its response, each of these terms has a process of the same shape in each series."""

    def freed(part: PartSpec) -> PartSpec:
        if part.factors:
            return replace(part, factors=(freed(part.factors[0]), *part.factors[1:]))
        sizes = [x.name for x in part.part.parameters(1) if x.name in part.settings and x.dimension.has_data_unit]
        return replace(part, settings={**part.settings, **dict.fromkeys(sizes, Free())}, each=tuple(sizes))

    spec = problem.model.spec
    kernel = tuple(replace(freed(part), response={}) if part.name in terms else part for part in spec.kernel)
    return _changed(problem, replace(spec, kernel=kernel))


def _changed(problem: Problem, spec: ModelSpec) -> Problem:
    """A parameter that was tied to one that is gone, or is now copied, takes its setting."""
    before, after = (x.stated(problem.model.files) for x in (problem.model.spec, spec))
    kept = {name for name, x in after.items() if x.part.each is False or x.parameter.name not in _copied(x.part)}

    def untied(_: str, setting: Setting) -> Setting:
        return before[setting.target].setting if isinstance(setting, Tied) and setting.target not in kept else setting

    return problem.with_model(spec.with_settings(untied))


def _copied(part: PartSpec) -> Collection[str]:
    return part.settings if isinstance(part.each, bool) else part.each


def narrowed(problem: Problem, component: Component[Any], shortest: float, longest: float) -> Problem | None:
    """With a prior that keeps the component's period between these, as far as its own allows them."""
    low, high = problem.model.ranges(component)["period"]
    if (shortest := max(shortest, low)) >= (longest := min(longest, high)):
        return None
    return with_setting(problem, component.slots["period"], Free(Prior("log_uniform", (shortest, longest))))


def with_setting(problem: Problem, slot: int, setting: Setting) -> Problem:
    name = problem.model.names[slot]
    return problem.with_model(problem.model.spec.with_settings(lambda full, old: setting if full == name else old))


def simplified(problem: Problem) -> Problem | None:
    """Without one orbit that has no transit, so that they are found one after another; else without the curved
    means; else with no series linked by a response that is free; else with red noise in place of each term
    that has a search.

    The orbit that is found last is that whose period is least known, lest it take another's signal.
    """
    model = problem.model
    widths = {name: -np.divide(*model.ranges(x[0])["period"]) for name, x in reversed(orbits_of(model).items())}
    curved = (
        [max(widths, key=widths.__getitem__)] if widths else [x.origin for x in model.means if not x.part.is_linear]
    )
    if not curved and (linked := [term.origin for term in model.terms if any(model.free_responses(term).values())]):
        return unlinked(problem, linked)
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
        is_pair = kinds.get(one.name, Granulation) is not Granulation and kinds.get(other.name) is Granulation
        if is_pair and one.series == other.series and one.slots.keys() == other.slots.keys():
            slots = np.array([(one.slots[key], other.slots[key]) for key in one.slots])
            found.append(theta.copy())
            found[-1][slots] = theta[slots[:, ::-1]]
    return [carried_over(source, values, target) for values in found]
