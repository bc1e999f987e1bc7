"""Modes that are copies of another in all but their priors, and so must each be integrated."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.integrate.integrand import Integrand
from celcli.model.components import Component, copies_of
from celcli.model.model import Model
from celcli.model.roles import exchanges

_UNLIKELY = 30.0  # in the log of the prior, or of the likelihood


def near_copies(integrand: Integrand, theta: Floats) -> Floats:
    """Starts with two parts swapped, or two factors of one part, or with the sign of one slope changed."""
    model, priors = integrand.problem.model, integrand.priors
    is_signed = [variable.parameter.name in ("gain", "slope") for variable in model.variables]
    turned = np.clip(theta * (1 - 2 * np.eye(len(theta))[is_signed]), priors.least, priors.most)
    turned = turned[integrand.problem.log_likelihood(turned) > integrand.problem.log_likelihood(theta) - _UNLIKELY]
    moved = np.vstack([turned, *_swapped(model, theta), *_unlike_waves(model, theta), *exchanges(model, theta)])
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


def _unlike_waves(model: Model, theta: Floats) -> Iterator[Floats]:
    """A sinusoid and an orbit in each other's place."""
    columns = model.columns(theta)
    for pair in combinations((mean for mean in model.means if mean.part.sinusoid), 2):
        if pair[0].series == pair[1].series and pair[0].part.type != pair[1].part.type:
            out = np.array(columns)
            for giver, taker in pair, pair[::-1]:
                assert giver.part.sinusoid and taker.part.sinusoid
                given, (key, crest), (own_key, own_crest) = (
                    giver.values(columns),
                    (giver.part.amplitude_key, giver.part.sinusoid.maximum),
                    (taker.part.amplitude_key, taker.part.sinusoid.maximum),
                )
                turns = (
                    crest
                    + giver.part.reference_phase(given)
                    - own_crest
                    - taker.part.reference_phase(taker.values(columns))
                )
                slots = [taker.slots[name] for name in ("period", "t0", own_key)]
                out[slots] = given["period"], given["t0"] + turns * given["period"], given[key]
            yield out[: len(theta)]


def _leaves(copies: list[Component[Any]]) -> Iterator[tuple[object, dict[tuple[int, str], int]]]:
    """The type and the series of a part and of each of its factors, with the slots of all its copies."""
    for own in zip(*(copy.walk() for copy in copies), strict=True):
        slots = {(place, key): slot for place, leaf in enumerate(own) for key, slot in leaf.slots.items()}
        yield (own[0].part.type, tuple(leaf.series for leaf in own)), slots
