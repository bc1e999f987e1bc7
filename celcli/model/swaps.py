"""Near symmetries: changes that give the same model under other priors, or nearly the same model.

No path of rising density leads from a mode to such an image of it, so each must be tried as a start. Every `theta` here
is one vector in natural units.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component, copies_of
from celcli.model.ephemeris import repeating_epochs
from celcli.model.model import Model
from celcli.model.problem import Problem
from celcli.model.symmetry import signed_slots
from celcli.model.vanishing import scale_free_parts

_UNLIKELY = 30.0  # a loss in the log of the prior, or of the likelihood, that no optimisation would make up

_Slots: TypeAlias = dict[tuple[int, str], int]  # the column of each parameter of each copy


def swaps(problem: Problem, theta: Floats) -> Floats:
    """Return every such image of `theta` that the priors allow, with shape (count, k)."""
    model, priors = problem.model, problem.model.priors
    flipped = theta * (1 - 2 * np.eye(len(theta))[signed_slots(model)])
    flipped = np.clip(flipped, priors.natural_low, priors.natural_high)
    flipped = flipped[problem.log_likelihood(flipped) > problem.log_likelihood(theta) - _UNLIKELY]
    images = np.vstack(
        [flipped, *_swaps_within_a_type(model, theta), *_sinusoid_swaps(model, theta), *red_noise_swaps(model, theta)]
    )
    for epoch in repeating_epochs(model):
        epoch.move_near(images, theta[epoch.slot])
    images = np.clip(priors.wrapped(images), priors.natural_low, priors.natural_high)
    return images[priors.log_natural_density(images) > priors.log_natural_density(theta) - _UNLIKELY]


def red_noise_swaps(model: Model, theta: Floats) -> Iterator[Floats]:
    """Yield `theta` with two terms of red noise, of different types, at each other's amplitude and timescale."""
    simple = [term for term in scale_free_parts(model) if term.timescale is not None]
    for one, other in combinations(simple, 2):
        first, second = one.copies[0], other.copies[0]
        dimensions = {model.variables[term.amplitudes[0]].parameter.dimension for term in (one, other)}
        if first.series == second.series and first.part != second.part and len(dimensions) == 1:
            slots = np.array([[term.amplitudes[0], term.timescale] for term in (one, other)])
            swapped = theta.copy()
            swapped[slots] = theta[slots[::-1]]
            yield swapped


def _swaps_within_a_type(model: Model, theta: Floats) -> Iterator[Floats]:
    """Yield `theta` with two parts or factors of one type swapped, or two sets of parameters that a part offers.

    A parameter that only one of the two has goes back to its start value.
    """
    leaves = [leaf for copies in copies_of(model.components).values() for leaf in _leaves(copies)]
    pairs = [(one, other) for (kind, one), (other_kind, other) in combinations(leaves, 2) if kind == other_kind]
    for leaf in (leaf for component in model.components for leaf in component.walk()):
        for keys, other_keys in leaf.part.interchangeable():
            one = {(0, key): leaf.slots[key] for key in keys}
            other = {(0, key): leaf.slots[twin] for key, twin in zip(keys, other_keys, strict=True)}
            pairs.append((one, other))

    values, starts = np.array(model.columns(theta)), np.array(model.columns(model.start))
    for one, other in pairs:
        swapped, slots = values.copy(), [*one.values(), *other.values()]
        swapped[slots] = starts[slots]
        for key in one.keys() & other.keys():
            swapped[[one[key], other[key]]] = values[[other[key], one[key]]]
        yield swapped[: len(theta)]


def _leaves(copies: Sequence[Component[Any]]) -> Iterator[tuple[object, _Slots]]:
    """Yield the type and the series of a part and of each of its factors, with the columns of all its copies."""
    for leaves in zip(*(copy.walk() for copy in copies), strict=True):
        slots = {(place, key): slot for place, leaf in enumerate(leaves) for key, slot in leaf.slots.items()}
        yield (leaves[0].part.type, tuple(leaf.series for leaf in leaves)), slots


def _sinusoid_swaps(model: Model, theta: Floats) -> Iterator[Floats]:
    """Yield `theta` with two parts of different types that are both nearly sinusoids in each other's place."""
    columns = model.columns(theta)
    sinusoids = [(mean, form) for mean in model.means if (form := mean.part.sinusoid)]
    maxima = [form.maximum + mean.part.reference_phase(mean.values(columns)) for mean, form in sinusoids]
    for one, other in combinations(range(len(sinusoids)), 2):
        first, second = sinusoids[one][0], sinusoids[other][0]
        if first.series != second.series or first.part.type == second.part.type:
            continue
        swapped = np.array(columns)
        for giver, taker, sign in (first, second, 1), (second, first, -1):
            period, epoch, amplitude = (columns[slot] for slot in sinusoid_slots(giver))
            swapped[sinusoid_slots(taker)] = period, epoch + sign * (maxima[one] - maxima[other]) * period, amplitude
        yield swapped[: len(theta)]


def sinusoid_slots(mean: Component[Any]) -> list[int]:
    """Return the columns of the period, the epoch and the amplitude of a part that is nearly a sinusoid."""
    return [slot for slot in (mean.period_slot, mean.epoch_slot, mean.amplitude_slot) if slot is not None]
