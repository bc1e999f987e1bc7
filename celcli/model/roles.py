"""The terms that can do each other's work, as two scales of red noise can."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.parts.parameters import Dimension


class Role(NamedTuple):
    """A term, and the slots of its free parameters."""

    term: Component[Term]
    every: list[int]
    size: int
    time: int | None  # if it has no others


def roles(model: Model) -> Iterator[Role]:
    """Of the terms with one amplitude, under a prior in its logarithm."""
    for term in model.terms:
        own = [slot for leaf in term.walk() for slot in leaf.slots.values() if slot < len(model.names)]
        kinds = {slot: model.variables[slot].parameter.dimension for slot in own}
        sizes = [slot for slot in own if kinds[slot] in (Dimension.VALUE, Dimension.VARIANCE)]
        times = [slot for slot in own if kinds[slot] is Dimension.TIME and len(own) == 2]
        if len(sizes) == 1 and model.priors.is_log[sizes[0]]:
            yield Role(term, own, sizes[0], times[0] if times else None)


def exchanges(model: Model, theta: Floats) -> Iterator[Floats]:
    """With each two unlike terms of red noise in each other's place. No climb leads from the one to the other."""
    for one, other in combinations((role for role in roles(model) if role.time is not None), 2):
        if one.term.series == other.term.series and type(one.term.part) is not type(other.term.part):
            exchanged, slots = theta.copy(), np.array([[one.size, one.time], [other.size, other.time]])
            exchanged[slots] = theta[slots[::-1]]
            yield exchanged
