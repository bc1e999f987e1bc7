"""Modes that are copies of another in all but their priors, and so must each be integrated."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from celcli.arrays import Floats
from celcli.integrate.integrand import Integrand
from celcli.model.model import Component, Model, copies_of
from celcli.model.roles import exchanges

_UNLIKELY = 30.0  # in the log of the prior, or of the likelihood


def near_copies(integrand: Integrand, theta: Floats) -> Floats:
    """Starts with two parts of one type swapped, or two factors of one part, or with the sign of one slope changed."""
    model, priors = integrand.problem.model, integrand.priors
    is_signed = [variable.parameter.name in ("gain", "slope") for variable in model.variables]
    turned = np.clip(theta * (1 - 2 * np.eye(len(theta))[is_signed]), priors.least, priors.most)
    turned = turned[integrand.problem.log_likelihood(turned) > integrand.problem.log_likelihood(theta) - _UNLIKELY]
    moved = np.vstack([turned, *_swapped(model, theta), *exchanges(model, theta)])
    for epoch in integrand.epochs:
        moved[:, epoch.slot] += epoch.period(moved) * epoch.turns_to(moved, theta[epoch.slot])
    moved = np.clip(priors.wrapped(moved), priors.least, priors.most)
    return integrand.labelling.chosen(
        moved[priors.log_natural_density(moved) > priors.log_natural_density(theta) - _UNLIKELY]
    )


def _swapped(model: Model, theta: Floats) -> Iterator[Floats]:
    """A parameter that only one of the two has goes back to its usual value."""
    leaves = [leaf for copies in copies_of(model.components).values() for leaf in _leaves(copies)]
    pairs = [(one, other) for (kind, one), (other_kind, other) in combinations(leaves, 2) if kind == other_kind]
    for leaf in (leaf for part in model.components for leaf in part.walk()):
        for pair in leaf.part.interchangeable():
            one, other = ({(0, str(place)): leaf.slots[key] for place, key in enumerate(keys)} for keys in pair)
            pairs.append((one, other))
    values, usual = np.array(model.columns(theta)), np.array(model.columns(model.start))
    for one, other in pairs:
        out, own = values.copy(), [*one.values(), *other.values()]
        out[own] = usual[own]
        for key in one.keys() & other.keys():
            out[[one[key], other[key]]] = values[[other[key], one[key]]]
        yield out[: len(theta)]


def _leaves(copies: list[Component[Any]]) -> Iterator[tuple[object, dict[tuple[int, str], int]]]:
    """The type and the series of a part and of each of its factors, with the slots of all its copies."""
    for own in zip(*(copy.walk() for copy in copies), strict=True):
        slots = {(place, key): slot for place, leaf in enumerate(own) for key, slot in leaf.slots.items()}
        yield (own[0].part.type, tuple(leaf.series for leaf in own)), slots
