"""The copies of a mode that the prior holds. One of each is integrated, and weighs as much as all of them."""

import math
from typing import NamedTuple

import numpy as np

from celcli.arrays import Floats, Mask
from celcli.integrate.fading import faded
from celcli.mcmc.mixture import log_sum
from celcli.model.alike import Mirrors, alike_groups
from celcli.model.model import Model, copies_of
from celcli.model.priors import Priors
from celcli.model.problem import Problem
from celcli.optimise.fit import Fit

_TAIL = 1e-15  # of a Gaussian prior, beyond which no repeat counts
_MOST_SUMMED = 32  # repeats; more are so dense that their sum is an integral


class Epoch(NamedTuple):
    """A free `t0` that can move by whole periods, and leave the model as it was."""

    slot: int
    period_slot: int
    model: Model
    prior: Priors
    window: Floats  # where its prior ends

    def period(self, theta: Floats) -> Floats:
        return self.model.columns(theta)[self.period_slot] + np.zeros(len(theta))

    def turns_to(self, theta: Floats, wanted: float) -> Floats:
        """To the repeat within the prior that is nearest the wanted time. Where there is none, it leads outside."""
        epoch, period = theta[:, self.slot], self.period(theta)
        first, last = np.ceil((self.prior.least - epoch) / period), np.floor((self.prior.most - epoch) / period)
        return np.minimum(np.maximum(np.rint((wanted - epoch) / period), first), last)

    def log_repeats(self, theta: Floats) -> Floats:
        """The prior's density at all the repeats together, over that at this one."""
        epoch, period = theta[:, self.slot], self.period(theta)
        first = np.minimum(np.ceil((self.window[0] - epoch) / period), 0)
        count = np.maximum((self.window[1] - epoch) // period, 0) - first + 1
        if self.prior.each[0].kind == "uniform" or count.max(initial=1) == 1:
            return np.log(count)
        summed = np.minimum(count, _MOST_SUMMED)
        steps = np.arange(summed.max())[:, None]
        repeats = epoch + period * (first - 0.5 + (steps + 0.5) * count / summed)
        each = np.where(steps < summed, self.prior.log_natural_density(repeats[..., None]), -np.inf)
        return log_sum(each) + np.log(count / summed) - self.prior.log_natural_density(epoch[:, None])


def epochs_of(model: Model) -> list[Epoch]:
    found = []
    for slot in sorted({x.slots["t0"] for x in model.means if x.slots.get("t0", math.inf) < len(model.names)}):
        users = [x for x in model.components if slot in x.every_slot()]
        periods = {x.slots.get("period") if x.slots.get("t0") == slot and not x.part.events else None for x in users}
        if len(periods) == 1 and (period_slot := periods.pop()) is not None:
            prior = model.priors.each[slot]
            window = prior.quantiles(np.array([_TAIL, 1 - _TAIL])) if prior.is_normal else np.array(prior.support)
            found.append(Epoch(slot, period_slot, model, Priors([prior]), window))
    return found


class Labelling:
    """Of the points that differ only in the places of like parts and the signs of processes, that most like the fit.

    The fit's parts choose in turn, the strongest first, so that exactly one of each such family is chosen.
    """

    def __init__(self, problem: Problem, fit: Fit) -> None:
        model, count = problem.model, len(fit.theta)
        self._priors, self._mirrors = model.priors, Mirrors(model)
        self._sides = np.where(fit.theta == 0, 1e-100, fit.theta)
        self._is_signed = np.array([x.parameter.name in ("gain", "slope") for x in model.variables], dtype=bool)
        is_telling = ~np.isin(np.arange(count), [x.slot for x in epochs_of(model)]) & ~self._priors.is_circle
        deviation = np.fmin(fit.error / self._priors.stretch(fit.theta), self._priors.width)
        self._centre, self._sharpness = self._coordinates(fit.theta), is_telling / (deviation + 1e-300)
        self._groups = []
        for slots in alike_groups(model, copies_of(model.components), [False] * count).values():
            if (is_telling[slots[0]] & (slots[0] != slots[1])).any():
                without = problem.log_likelihood([faded(model, fit.theta, own) for own in slots])
                self._groups.append(slots[np.argsort(without, kind="stable")])
        self.log_copies = sum(math.lgamma(len(x) + 1) for x in self._groups) + len(self._mirrors) * math.log(2)

    def chosen(self, theta: Floats) -> Floats:
        """Each point's copy that has this labelling."""
        out, rows = theta.copy(), np.arange(len(theta))[:, None]
        for slots in self._groups:
            x, is_taken = self._coordinates(theta)[:, slots], np.zeros((len(theta), len(slots)), dtype=bool)
            for own in slots:
                distance = np.log1p(np.square((x - self._centre[own]) * self._sharpness[own])).sum(axis=2)
                nearest = np.where(is_taken, np.inf, distance).argmin(axis=1)
                out[:, own], is_taken[rows[:, 0], nearest] = theta[rows, slots[nearest]], True
        return out * self._mirrors.signs_like(out, self._sides)

    def holds(self, theta: Floats) -> Mask:
        return (self.chosen(theta) == theta).all(axis=1) if self.log_copies else np.ones(len(theta), dtype=bool)

    def _coordinates(self, theta: Floats) -> Floats:
        return self._priors.to_coordinates(np.where(self._is_signed, np.abs(theta), theta))
