"""The changes of coordinates for sampling: those that the parts declare, and those that suit any model."""

from collections.abc import Iterator

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Columns
from celcli.model.ephemeris import Ephemeris, RepeatingEpoch, nearest_repeat, repeating_epochs
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.priors import FULL_CIRCLE
from celcli.model.problem import Problem
from celcli.optimise.objective import Posterior
from celcli.posterior.noise_coordinates import non_centred_offsets, pivot_powers, white_noise_totals
from celcli.search.aliases import central_time, signal_weights

_CLEAR = 0.02  # of a prior's width: a value nearer to its bound keeps its coordinate, in which that bound is no cliff
_WIDE = 0.25  # of the period: a narrower prior on an epoch may be what settles it, so that epoch is left as it is


def reparameterisations(posterior: Posterior, theta: Floats) -> Iterator[Reparameterisation]:
    """Yield the changes of coordinates of the epochs, then those that the parts declare, and then the general ones."""
    model, priors = posterior.problem.model, posterior.priors
    x = priors.to_coordinates(theta)
    is_clear = np.minimum(x - priors.low, priors.high - x) > _CLEAR * priors.width
    for epoch in repeating_epochs(model):
        periods = priors.width[epoch.slot] / epoch.period(theta[None])[0]
        if priors.each[epoch.slot].kind == "uniform" and (periods > 1 or (periods > _WIDE and is_clear[epoch.slot])):
            yield EpochPhase(posterior.problem, epoch, theta)

    for component in model.components:
        for leaf in component.walk():
            yield from leaf.part.coordinates(leaf.slots, priors, leaf.values(model.columns(theta)))

    for slot in np.flatnonzero(priors.is_circle).tolist():
        yield CutCircle(slot, theta[slot], posterior.stride[slot])
    yield from white_noise_totals(model)
    yield from pivot_powers(model, theta)
    usable = [slot for slot, prior in enumerate(priors.each) if prior.kind in ("uniform", "normal") and is_clear[slot]]
    yield from non_centred_offsets(posterior, theta, usable)


class CutCircle(Reparameterisation):
    """An angle that may take any value, with its circle cut opposite to a given one. All are in degrees."""

    def __init__(self, slot: int, centre: float, stride: float) -> None:
        self.slots = [slot]
        self.low, self.high, self.stride = centre - FULL_CIRCLE / 2, centre + FULL_CIRCLE / 2, stride

    def to_priors(self, points: Floats, x: Floats, columns: Columns) -> Floats:
        return np.zeros(len(points))

    def from_priors(self, x: Floats, points: Floats, columns: Columns, margin: float) -> None:
        points[:, self.slots] = self.low + (x[:, self.slots] - self.low) % FULL_CIRCLE


class EpochPhase(Reparameterisation):
    """In the place of an epoch, the days by which the part comes later than at `theta`, at the centre of the data.

    That hardly correlates with the period. Epochs whole periods apart are one model, so each point weighs as many
    as the prior holds, and stands for the one nearest to that of `theta`.
    """

    reads_others = True

    def __init__(self, problem: Problem, epoch: RepeatingEpoch, theta: Floats) -> None:
        model, ephemeris = problem.model, Ephemeris(problem.model, epoch.mean, theta)
        self.slots = [epoch.slot]
        self._mean, self._period_slot, self._usual = epoch.mean, epoch.period_slot, ephemeris.epoch
        self._limits = model.priors.low[epoch.slot], model.priors.high[epoch.slot]
        centre = central_time(problem.curve.time, signal_weights(problem, theta, epoch.mean.origin))
        self._origin = ephemeris.reference_time(centre)
        longest = model.limits()[epoch.period_slot][1]
        self.low, self.high, self.stride = -longest / 2, longest / 2, ephemeris.period / 4

    def to_priors(self, points: Floats, x: Floats, columns: Columns) -> Floats:
        (slot,) = self.slots
        period = columns[self._period_slot]
        epoch = self._origin + points[:, slot] - period * self._mean.part.reference_phase(self._mean.values(columns))
        cycles, repeats = nearest_repeat(epoch, period, self._usual, *self._limits)
        x[:, slot] = epoch + period * cycles
        return np.log(repeats * (np.abs(points[:, slot]) <= period / 2))

    def from_priors(self, x: Floats, points: Floats, columns: Columns, margin: float) -> None:
        (slot,) = self.slots
        period = columns[self._period_slot]
        delay = x[:, slot] - self._origin + period * self._mean.part.reference_phase(self._mean.values(columns))
        points[:, slot] = delay - period * np.rint(delay / period)
