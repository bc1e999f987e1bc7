"""The parts that the data may not need. Such a part can be faint, and then lie anywhere in its prior."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.components import Component, copies_of
from celcli.model.model import Model
from celcli.model.parts.base import Mean

_FAINT = 1e-3  # of an amplitude's prior


class Fading(NamedTuple):
    """A term with correlations or a curved mean, and its free slots."""

    copies: list[Component[Any]]
    sizes: list[int]
    searched: list[int]


def fading_parts(model: Model) -> Iterator[Fading]:
    is_size = are_sizes(model)
    for copies in (own for whole in copies_of(model.components).values() for own in _independent(whole, len(is_size))):
        first, leaves = copies[0].part, [leaf for copy in copies for leaf in copy.walk()]
        free = [(leaf, key, slot) for leaf in leaves for key, slot in leaf.slots.items() if slot < len(is_size)]
        sizes = sorted({slot for _, _, slot in free if is_size[slot]})
        if sizes and (not first.is_linear if isinstance(first, Mean) else first.is_correlated):
            yield Fading(copies, sizes, sorted({slot for leaf, key, slot in free if key in leaf.part.searched}))


def _independent(copies: list[Component[Any]], count: int) -> list[list[Component[Any]]]:
    """Copies that share no free parameter fade each on its own."""
    slots = [slot for copy in copies for slot in set(copy.every_slot()) if slot < count]
    return [[copy] for copy in copies] if len(slots) == len(set(slots)) else [copies]


def are_sizes(model: Model) -> Mask:
    own = [variable.parameter for variable in model.variables]
    return np.array([(x.dimension.has_data_unit or x.is_size) and x.domain[0] == 0 for x in own], dtype=bool)


def faded(model: Model, theta: Floats, slots: Any) -> Floats:
    """With each amplitude among these slots about as faint as its prior allows."""
    is_faded = np.isin(np.arange(len(theta)), slots) & are_sizes(model)
    return np.where(is_faded, [prior.quantile(_FAINT) for prior in model.priors.each], theta)
