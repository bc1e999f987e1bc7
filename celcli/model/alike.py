"""What could change without changing the posterior: the places of parts that are alike, and the sign of a process."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from celcli.containers import Floats, Integers, Mask, grouped
from celcli.model.components import Component
from celcli.model.model import Model, sought_in_turn


def alike_groups(
    model: Model, parts: Mapping[str, Sequence[Component[Any]]], set_apart: Sequence[bool]
) -> dict[tuple[str, ...], Integers]:
    """Those of these parts that differ in name alone, each with a row of its free slots. The period's is first.

    A part is like no other if a parameter of its own is `set_apart`.
    """
    count, users = len(model.names), _uses(model)
    values = [(x.prior, is_apart and x.name) for x, is_apart in zip(model.variables, set_apart, strict=True)]
    settings = [*values, *model.fixed.values()]
    layouts = {name: [item for copy in copies for item in _layout(copy)] for name, copies in parts.items()}

    def signature(name: str) -> object:
        slots = [slot for _, slot in layouts[name]]
        is_own = {slot: users.count(slot) == slots.count(slot) for slot in slots}
        free = {slot: (settings[slot], slots.index(slot)) if is_own[slot] else ("shared", slot) for slot in slots}
        return tuple((role, free[slot] if slot < count else settings[slot]) for role, slot in layouts[name])

    return {
        tuple(names): np.array([[slot for _, slot in layouts[name] if slot < count] for name in names], dtype=np.intp)
        for names in grouped(parts, signature).values()
        if len(names) > 1
    }


def _layout(copy: Component[Any]) -> Iterator[tuple[object, int]]:
    """Each slot, with all that says what it does."""
    for leaf in copy.walk():
        for key, slot in sorted(leaf.slots.items(), key=_period_first):
            yield (leaf.part, leaf.series, key), slot
    for series, own in sorted(copy.responses.items()):
        yield from (((series, key), slot) for key, slot in sorted(own.items()))


class AlikeOrbits:
    """Those with a free period. An `init` tells an orbit from the others."""

    def __init__(self, model: Model) -> None:
        parts = {name: x for name, x in sought_in_turn(model).items() if x[0].slots["period"] < len(model.names)}
        groups = alike_groups(model, parts, [variable.has_init for variable in model.variables])
        self._names, self._groups = list(groups), list(groups.values())

    def __bool__(self) -> bool:
        return bool(self._groups)

    def ranked(self, values: Floats, strength: dict[str, float]) -> Floats:
        """With the strongest of each group first."""
        out = values.copy()
        for names, slots in zip(self._names, self._groups, strict=True):
            out[slots] = values[slots[np.argsort([-strength[name] for name in names], kind="stable")]]
        return out

    def order_like(self, theta: Floats, reference: Floats) -> Integers:
        """The places from which to take `theta`'s values, for each planet to be the one that `reference` has there."""
        order = np.arange(len(theta))
        for slots in self._groups:
            for one, other in list(combinations(slots, 2)) * len(slots):
                if _is_swapped(theta[order], reference, one[0], other[0]):
                    order[one], order[other] = order[other], order[one]
        return order

    def is_in_order(self, theta: Floats, reference: Floats) -> Mask:
        """Of the labellings of each point, that which is most like the reference."""
        pairs = (pair for slots in self._groups for pair in combinations(slots[:, 0], 2))
        return ~np.any([_is_swapped(theta, reference, *pair) for pair in pairs], axis=0)


class Mirrors:
    """The processes that every series sees at a free gain, under even priors. -G then does as well as G."""

    def __init__(self, model: Model) -> None:
        users = _uses(model)
        self._groups, self._width = [], model.priors.width
        for term in (term for term in model.terms if term.responses and not term.references):
            slots = [x for own in term.responses.values() for key, x in own.items() if key in ("gain", "slope")]
            fixed = [model.columns(model.start)[slot] for slot in slots if slot >= len(model.names)]
            free = sorted({slot for slot in slots if slot < len(model.names)})
            if not any(fixed) and all(users.count(x) == slots.count(x) and model.priors.each[x].is_even for x in free):
                self._groups += [free] * bool(free)

    def __len__(self) -> int:
        return len(self._groups)

    def upright(self, theta: Floats) -> Floats:
        """With the gain that is largest beside its prior's width positive."""
        reference = np.zeros(len(theta))
        for slots in self._groups:
            reference[slots[np.argmax(np.abs(theta[slots]) / self._width[slots])]] = 1
        return theta * self.signs_like(theta, reference)

    def signs_like(self, theta: Floats, reference: Floats) -> Floats:
        """What turns each point to the side of the reference."""
        signs = np.ones(theta.shape)
        for slots in self._groups:
            along = theta[..., slots] @ (reference[slots] / self._width[slots] ** 2)
            signs[..., slots] = np.where(along < 0, -1.0, 1.0)[..., None]
        return signs


def _uses(model: Model) -> list[int]:
    """Each slot, once for every part or response that reads it."""
    return [slot for component in model.components for slot in component.every_slot()]


def _period_first(item: tuple[str, int]) -> tuple[bool, str]:
    return item[0] != "period", item[0]


def _is_swapped(theta: Floats, reference: Floats, one: int, other: int) -> Mask:
    """By a distance that favours a close match of one period, as the other's alias may lie on either side of it."""
    distance = np.sqrt(np.abs(np.log(theta[..., [one, other, one, other]] / reference[[one, other, other, one]])))
    return distance @ np.array([1.0, 1.0, -1.0, -1.0]) > 0
