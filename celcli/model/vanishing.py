"""The parts that the data may not need. At zero amplitude, such a part can lie anywhere in its other priors."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.components import Component, copies_of
from celcli.model.model import Model
from celcli.model.parts.base import Mean
from celcli.model.parts.parameters import Dimension

_FAINT = 1e-3  # the quantile of an amplitude's prior that stands for zero


@dataclass(frozen=True, eq=False)
class VanishingPart:
    """Copies of a part that vanish together, and the columns of their free parameters."""

    copies: Sequence[Component[Any]]
    is_mean: bool
    slots: list[int]
    amplitudes: list[int]
    searched: list[int]  # those that a search must place
    phased: list[int]  # those of a mean that no other part shares: the likelihood ripples in them at any amplitude
    timescale: int | None  # if that and one amplitude are all that it has, as for simple red noise

    @classmethod
    def of(cls, model: Model, copies: Sequence[Component[Any]]) -> "VanishingPart":
        """Describe these copies. With no `amplitudes`, they cannot vanish."""
        leaves = [leaf for copy in copies for leaf in copy.walk()]
        slots = sorted({slot for leaf in leaves for slot in leaf.slots.values() if model.is_free(slot)})
        is_amplitude = are_amplitudes(model)
        amplitudes = [slot for slot in slots if is_amplitude[slot]]
        searched = sorted({slot for copy in copies for slot in copy.searched_slots() if model.is_free(slot)})
        times = [slot for slot in slots if model.variables[slot].parameter.dimension is Dimension.TIME]
        is_mean = isinstance(copies[0].part, Mean)
        is_simple = len(slots) == 2 and len(amplitudes) == len(times) == 1 and not is_mean
        others = [other for other in model.components if all(other is not copy for copy in copies)]
        shared = {slot for other in others for slot in other.every_slot()}
        phased = [slot for slot in searched if slot not in shared] if is_mean else []
        return cls(copies, is_mean, slots, amplitudes, searched, phased, times[0] if is_simple else None)


def vanishing_parts(model: Model) -> Iterator[VanishingPart]:
    """Yield each correlated term and non-linear mean that has a free amplitude.

    Copies that share no free parameter vanish each on its own.
    """
    components: list[Component[Any]] = [*model.correlated_terms]
    components += [mean for mean in model.means if not mean.part.is_linear]
    for copies in copies_of(components).values():
        slots = [slot for copy in copies for slot in set(copy.every_slot()) if model.is_free(slot)]
        are_independent = len(slots) == len(set(slots))
        for group in [[copy] for copy in copies] if are_independent else [copies]:
            part = VanishingPart.of(model, group)
            if part.amplitudes:
                yield part


def scale_free_parts(model: Model) -> list[VanishingPart]:
    """Return the parts whose amplitudes have priors in their logarithms, so that much of the prior is near zero.

    They are each copy of a term that has one amplitude, and the non-linear means.
    """
    terms = [VanishingPart.of(model, [term]) for term in model.terms]
    parts = [term for term in terms if len(term.amplitudes) == 1]
    parts += [part for part in vanishing_parts(model) if part.is_mean]
    return [part for part in parts if model.priors.is_log[part.amplitudes].all()]


def are_amplitudes(model: Model) -> Mask:
    """Return which free parameters scale their part, and cannot be negative."""
    scales_its_part = [x.parameter.dimension.has_data_unit or x.parameter.acts_as_amplitude for x in model.variables]
    return np.array(scales_its_part, dtype=bool) & (model.priors.natural_low >= 0)


def made_faint(model: Model, theta: Floats, slots: Collection[int]) -> Floats:
    """Return `theta` with each amplitude among these columns about as small as its prior allows."""
    faint, is_amplitude = theta.copy(), are_amplitudes(model)
    for slot in slots:
        if is_amplitude[slot]:
            faint[slot] = model.priors.each[slot].quantile(_FAINT)
    return faint
