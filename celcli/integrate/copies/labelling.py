"""The copies of a mode in which like parts have traded places, or a process has the other sign."""

import math
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.integrate.copies.epochs import epochs_of
from celcli.integrate.fading import faded
from celcli.model.alike import Mirrors, alike_groups
from celcli.model.components import copies_of
from celcli.model.mean_function import Share
from celcli.model.model import Model
from celcli.model.parts.base import Points
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit

_TELLING = 16  # points of each part's curve, by which it is known under any alias


class _Group(NamedTuple):
    """Like parts, the strongest first."""

    slots: Integers  # (parts, free parameters)
    looks: list[
        list[tuple[Share, Points]]
    ]  # where each part's curve is looked at; empty unless the fit has such curves
    best: Floats  # (parts, points): the fit's curves there


def _group(problem: Problem, theta: Floats, names: list[str], slots: Integers) -> _Group:
    shares = [[x for x in problem.mean.shares if x.mean.origin == name and not x.mean.part.is_linear] for name in names]
    if not shares[0]:
        return _Group(slots, [], np.empty(0))
    curve, parts = problem.curve, problem.mean.parts(theta)
    is_telling = np.zeros(len(curve), dtype=bool)
    for name in names:
        size = np.abs(np.nan_to_num(parts[name]))
        large = np.flatnonzero(size >= size.max() / 2)
        is_telling[large[:: -(-len(large) // _TELLING)]] = True
    points = [problem.mean.points_at(is_telling, x.series) for x in shares[0]]
    looks = [[pair for pair in zip(own, points, strict=True) if len(pair[1].time)] for own in shares]
    best = _curves(problem.model, looks, theta[None])[0]
    return _Group(slots, looks if best.any() else [], best)


def _curves(model: Model, looks: list[list[tuple[Share, Points]]], theta: Floats) -> Floats:
    """With shape (count, parts, points)."""
    size = sum(len(points.time) for _, points in looks[0]) if looks else 0
    out, columns = np.zeros((len(theta), len(looks), size)), model.columns(theta)
    with np.errstate(all="ignore"):
        for place, own in enumerate(looks if len(theta) else ()):
            first = 0
            for share, points in own:
                rows, values = share.curve(columns, len(theta), points)
                out[:, place, first + rows], first = values.T, first + len(points.time)
    return out


class Labelling:
    """Of the points that differ only in the places of like parts and the signs of processes, that most like the fit.

    The fit's parts choose in turn, the strongest first, so that exactly one of each such family is chosen. A
    curved mean takes that which is nearest to it at the data, and any other part that whose parameters are.
    """

    def __init__(self, problem: Problem, fit: Fit) -> None:
        model, count = problem.model, len(fit.theta)
        self._priors, self._mirrors = model.priors, Mirrors(model)
        self._sides = np.where(fit.theta == 0, 1e-100, fit.theta)
        self._is_signed = np.array([x.parameter.name in ("gain", "slope") for x in model.variables], dtype=bool)
        is_telling = ~np.isin(np.arange(count), [x.slot for x in epochs_of(model)]) & ~self._priors.is_circle
        deviation = np.fmin(fit.error / self._priors.stretch(fit.theta), self._priors.width)
        self._centre, self._sharpness = self._coordinates(fit.theta), is_telling / (deviation + 1e-300)
        self._model, self._groups = model, list[_Group]()
        for names, slots in alike_groups(model, copies_of(model.components), [False] * count).items():
            if (is_telling[slots[0]] & (slots[0] != slots[1])).any():
                order = np.argsort(problem.log_likelihood([faded(model, fit.theta, x) for x in slots]), kind="stable")
                self._groups.append(_group(problem, fit.theta, [names[place] for place in order], slots[order]))
        self.log_copies = sum(math.lgamma(len(x.slots) + 1) for x in self._groups) + len(self._mirrors) * math.log(2)

    def chosen(self, theta: Floats) -> Floats:
        """Each point's copy that has this labelling."""
        out, rows = theta.copy(), np.arange(len(theta))[:, None]
        for slots, looks, best in self._groups:
            x, is_taken = self._coordinates(theta)[:, slots], np.zeros((len(theta), len(slots)), dtype=bool)
            curves = _curves(self._model, looks, theta)
            for place, own in enumerate(slots):
                distance = 1e-9 * np.log1p(np.square((x - self._centre[own]) * self._sharpness[own])).sum(axis=2)
                if looks:
                    distance += (curves * (curves - 2 * best[place])).sum(axis=2) / np.square(best).sum()
                nearest = np.where(is_taken, np.inf, np.nan_to_num(distance, nan=1e300)).argmin(axis=1)
                out[:, own], is_taken[rows[:, 0], nearest] = theta[rows, slots[nearest]], True
        return out * self._mirrors.signs_like(out, self._sides)

    def holds(self, theta: Floats) -> Mask:
        return (self.chosen(theta) == theta).all(axis=1) if self.log_copies else np.ones(len(theta), dtype=bool)

    def _coordinates(self, theta: Floats) -> Floats:
        return self._priors.to_coordinates(np.where(self._is_signed, np.abs(theta), theta))
