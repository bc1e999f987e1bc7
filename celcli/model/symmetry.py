"""The symmetries of a posterior: label switching among parts that are alike, and the sign of a process.

The fit, the chain and the evidence all keep to one labelling, which is the one most like the MAP (Stephens 2000).
Every `theta` is in natural units, with shape (count, k) unless it is said to be one vector.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from celcli.containers import Floats, Integers, Mask, grouped
from celcli.model.components import Component, copies_of
from celcli.model.ephemeris import repeating_epochs
from celcli.model.model import Model, sought_in_turn
from celcli.model.problem import Problem
from celcli.model.vanishing import made_faint

_COMPARED_POINTS = 16  # of each part's curve, by which it is known under any alias
_SIGNED = ("gain", "slope")  # the keys of a response that change sign with the process


class Symmetries:
    """The relabellings and changes of sign that leave a posterior as it is, with `reference` as the canonical form.

    `errors` are those of the reference, in natural units, and NaN where they are not known.
    """

    def __init__(self, problem: Problem, reference: Floats, errors: Floats | float = np.nan) -> None:
        model, priors = problem.model, problem.model.priors
        self._signs = sign_symmetries(model)
        self._sides = np.where(reference == 0, 1e-100, reference) / priors.width**2

        # An epoch or an angle may differ between two points that are the same model.
        is_telling = ~priors.is_circle
        is_telling[[epoch.slot for epoch in repeating_epochs(model)]] = False
        sharpness = is_telling / (np.fmin(errors / priors.natural_per_coordinate(reference), priors.width) + 1e-300)
        self._groups = [
            _AlikeParts(problem, reference, sharpness, names, slots)
            for names, slots in alike_parts(model).items()
            if (is_telling[slots[0]] & (slots[0] != slots[1])).any()
        ]
        # The log of the number of points that each canonical one stands for.
        self.log_multiplicity = len(self._signs) * math.log(2) + sum(math.lgamma(len(x) + 1) for x in self._groups)

    def order(self, theta: Floats) -> Integers:
        """Return the columns from which each point must take its values for its parts to have their canonical names."""
        order = np.tile(np.arange(theta.shape[1]), (len(theta), 1))
        for group in self._groups:
            order[:, group.slots] = group.slots[group.assignment(theta)]
        return order

    def canonical(self, theta: Floats) -> Floats:
        """Return each point in the labelling, and with the signs, of the reference."""
        canonical = np.take_along_axis(theta, self.order(theta), axis=1)
        for slots in self._signs:
            canonical[:, slots] *= np.where(canonical[:, slots] @ self._sides[slots] < 0, -1.0, 1.0)[:, None]
        return canonical

    def is_canonical(self, theta: Floats) -> Mask:
        """Return which points `canonical` would leave as they are. That is one of each set of equivalent points."""
        is_canonical = np.ones(len(theta), dtype=bool)
        for group in self._groups:
            is_canonical &= (group.assignment(theta) == np.arange(len(group))).all(axis=1)
        for slots in self._signs:
            is_canonical &= theta[:, slots] @ self._sides[slots] >= 0
        return is_canonical


class _AlikeParts:
    """Parts that differ in name alone. `slots` has a row of free columns for each, the strongest first.

    The reference's parts choose in turn among those of a point. A non-linear mean takes the one whose curve is nearest
    to its own at the data, and any other part the one whose parameters are.
    """

    def __init__(
        self, problem: Problem, reference: Floats, sharpness: Floats, names: tuple[str, ...], slots: Integers
    ) -> None:
        self._model = model = problem.model
        without_each = [made_faint(model, reference, own) for own in slots]
        order = np.argsort(problem.log_likelihood(without_each), kind="stable")
        names = tuple(names[place] for place in order)
        self.slots: Integers = slots[order]

        self._is_signed = np.isin(np.arange(len(reference)), signed_slots(model))
        self._centre = self._coordinates(reference)[self.slots]
        self._sharpness = sharpness[self.slots]
        self._curves = _Curves(problem, reference, names)

        # Each part of the reference has a band of frequency to itself, which is about as wide as its peak.
        periods = [copies_of(model.components)[name][0].period_slot for name in names]
        self._periods = [slot for slot in periods if model.is_free(slot)] if self._curves.are_telling else []
        self._frequencies = 1 / reference[self._periods]
        self._half_band = np.diff(np.sort(self._frequencies)).min(initial=1 / model.scales.span) / 2

    def __len__(self) -> int:
        return len(self.slots)

    def assignment(self, theta: Floats) -> Integers:
        """Return which part of each point stands for each part of the reference, with shape (count, parts).

        Periods settle nearly every point of a chain, and far sooner than curves do.
        """
        if not self._periods:
            return self._nearest(theta)
        is_in_band = np.abs(1 / theta[:, None, self._periods] - self._frequencies[:, None]) < self._half_band
        is_matched = is_in_band.sum(axis=2) == 1
        assignment = is_in_band.argmax(axis=2)
        if is_matched.all():
            return assignment
        left_over = sum(range(len(self))) - (assignment * is_matched).sum(axis=1, keepdims=True)
        assignment = np.where(is_matched, assignment, left_over)
        is_open = is_matched.sum(axis=1) < len(self) - 1
        if is_open.any():
            assignment[is_open] = self._nearest(theta[is_open])
        return assignment

    def _nearest(self, theta: Floats) -> Integers:
        """Return the assignment in which each part of the reference in turn takes the nearest that is left."""
        offsets = self._coordinates(theta)[:, None, self.slots] - self._centre[:, None]
        distance = np.log1p(np.square(offsets * self._sharpness[:, None])).sum(axis=3)
        if self._curves.are_telling:
            distance = 1e-9 * distance + self._curves.distances(theta)
        distance[~np.isfinite(distance)] = 1e300
        assignment, rows = np.empty((len(theta), len(self)), dtype=np.intp), np.arange(len(theta))
        for place in range(len(self)):
            assignment[:, place] = nearest = distance[:, place].argmin(axis=1)
            distance[rows, :, nearest] = np.inf
        return assignment

    def _coordinates(self, theta: Floats) -> Floats:
        return self._model.priors.to_coordinates(np.where(self._is_signed, np.abs(theta), theta))


class _Curves:
    """The curves of some non-linear means that are alike, at a few points where those of the reference are large."""

    def __init__(self, problem: Problem, reference: Floats, names: tuple[str, ...]) -> None:
        self._model = problem.model
        nonlinear = [applied for applied in problem.mean.in_series if not applied.mean.part.is_linear]
        self._means = [[applied for applied in nonlinear if applied.mean.origin == name] for name in names]
        self.are_telling = False
        if not self._means[0]:
            return

        is_compared, parts = np.zeros(len(problem.curve), dtype=bool), problem.mean.parts(reference)
        for name in names:
            size = np.abs(np.nan_to_num(parts[name]))
            large = np.flatnonzero(size >= size.max() / 2)
            is_compared[large[:: math.ceil(len(large) / _COMPARED_POINTS)]] = True
        self._points = [problem.mean.points_at(is_compared, applied.series) for applied in self._means[0]]
        self._reference = self._evaluate(reference[None])[0]
        self.are_telling = bool(self._reference.any())

    def distances(self, theta: Floats) -> Floats:
        """Return the squared distance from each curve of the reference to each of a point's: (count, parts, parts).

        It lacks a constant for each of the reference's, and is over the power of them all.
        """
        curves = self._evaluate(theta)
        overlaps = np.einsum("ip,cjp->cij", self._reference, curves)
        return (np.square(curves).sum(axis=2)[:, None] - 2 * overlaps) / np.square(self._reference).sum()

    def _evaluate(self, theta: Floats) -> Floats:
        """Return the curves, with shape (count, parts, points)."""
        starts = np.cumsum([0, *(len(points.time) for points in self._points)])
        curves, columns = np.zeros((len(theta), len(self._means), starts[-1])), self._model.columns(theta)
        with np.errstate(all="ignore"):
            for place, means in enumerate(self._means):
                for applied, points, start in zip(means, self._points, starts, strict=False):
                    if len(points.time):
                        rows, values = applied.curve(columns, len(theta), points)
                        curves[:, place, start + rows] = values.T
        return curves


def conventional(problem: Problem, theta: Floats) -> Floats:
    """Return one vector in the labelling that a result has.

    Of parts that are alike and found in turn, the first is the one that moves the points most, unless an `init` tells
    them apart. Counted signals come in order of period. A process with no sign of its own has that gain positive which
    is largest beside its prior's width.
    """
    model, labelled = problem.model, theta.copy()
    has_init = np.array([variable.has_init for variable in model.variables], dtype=bool)
    parts, columns = copies_of(model.components), model.columns(theta)
    for names, slots in alike_parts(model).items():
        firsts = [parts[name][0] for name in names]
        if firsts[0].counted_as:
            periods = [columns[first.period_slot or 0] for first in firsts]
            labelled[slots] = theta[slots[np.argsort(periods, kind="stable")]]
        elif names[0] in sought_in_turn(model):
            is_movable = ~(has_init[slots] & (slots[0] != slots[1])).any(axis=1)
            curves = problem.mean.parts(theta)
            variances = np.array([np.var(curves[name]) for name in names])
            movable = slots[is_movable]
            labelled[movable] = theta[movable[np.argsort(-variances[is_movable], kind="stable")]]
    for signed in sign_symmetries(model):
        if labelled[signed][np.argmax(np.abs(labelled[signed]) / model.priors.width[signed])] < 0:
            labelled[signed] *= -1
    return labelled


def alike_parts(model: Model) -> dict[tuple[str, ...], Integers]:
    """Return each group of parts that differ in name alone, with a row of free columns for each part."""
    uses = _uses(model)
    settings = [*model.priors.each, *model.fixed.values()]
    parts = copies_of(model.components)
    layouts = {name: [entry for copy in copies for entry in _layout(copy)] for name, copies in parts.items()}

    def signature(name: str) -> object:
        """Return what two parts have in common if they are alike."""
        slots = [slot for _, slot in layouts[name]]

        def describe(slot: int) -> object:
            if slot >= len(model.names):
                return settings[slot]
            is_its_own = uses.count(slot) == slots.count(slot)
            return (settings[slot], slots.index(slot)) if is_its_own else ("shared", slot)

        return parts[name][0].counted_as, *((purpose, describe(slot)) for purpose, slot in layouts[name])

    def free_slots(name: str) -> list[int]:
        return [slot for _, slot in layouts[name] if model.is_free(slot)]

    groups = [names for names in grouped(layouts, signature).values() if len(names) > 1]
    return {tuple(names): np.array([free_slots(name) for name in names], dtype=np.intp) for names in groups}


def _layout(copy: Component[Any]) -> Iterator[tuple[object, int]]:
    """Yield all that says what each of a component's columns does, and the column."""
    for leaf in copy.walk():
        for key, slot in sorted(leaf.slots.items()):
            yield (leaf.part, leaf.series, key), slot
    for series, response in sorted(copy.responses.items()):
        for key, slot in sorted(response.items()):
            yield (series, key), slot


def sign_symmetries(model: Model) -> list[list[int]]:
    """Return the gains and slopes of each process G for which -G is as good.

    That holds if every series sees the process at a free gain, and their priors are even.
    """
    uses, values, symmetric = _uses(model), model.columns(model.start), []
    for term in model.terms:
        if not term.responses or term.references:
            continue
        slots = [response[key] for response in term.responses.values() for key in _SIGNED if key in response]
        free = sorted({slot for slot in slots if model.is_free(slot)})
        has_fixed_sign = any(values[slot] for slot in slots if slot not in free)
        are_even = all(uses.count(slot) == slots.count(slot) and model.priors.each[slot].is_even for slot in free)
        if free and are_even and not has_fixed_sign:
            symmetric.append(free)
    return symmetric


def signed_slots(model: Model) -> list[int]:
    """Return the columns of the free gains and slopes."""
    responses = [response for term in model.terms for response in model.free_responses(term).values()]
    return sorted({response[key] for response in responses for key in _SIGNED if key in response})


def _uses(model: Model) -> list[int]:
    """Return each column, once for every part or response that reads it."""
    return [slot for component in model.components for slot in component.every_slot()]
