"""The timing of a strictly periodic part: its cycles, the repeats of its epoch, and the same part at another period."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.components import Component
from celcli.model.model import Model
from celcli.model.parts.base import Mean
from celcli.model.priors import Priors
from celcli.solver import Values

_TAIL = 1e-15  # of a Gaussian prior, beyond which no repeat of an epoch counts
_SUMMED_REPEATS = 10  # on either side of the prior's mode; beyond them the sum is taken as an integral


class Ephemeris:
    """The linear ephemeris of a component that has an `epoch_slot`, at one vector of parameters. Times are in days."""

    def __init__(self, model: Model, mean: Component[Mean], theta: Floats) -> None:
        assert mean.period_slot is not None and mean.epoch_slot is not None
        columns = model.columns(theta)
        self.mean = mean
        self.period_slot, self.epoch_slot = mean.period_slot, mean.epoch_slot
        self.period, self.epoch = float(columns[self.period_slot]), float(columns[self.epoch_slot])
        self._values = mean.values(columns)

    def cycle(self, time: Floats) -> Integers:
        """Return the number of the repeat of the epoch that is nearest to each time."""
        return np.rint((time - self.epoch) / self.period).astype(np.intp)

    def phase(self, time: Floats) -> Floats:
        """Return the cycles since the epoch at each time, less the delay of any cycle that has its own."""
        cycles, which = np.unique(self.cycle(time), return_inverse=True)
        return (time - self.mean.part.delays(self._values, cycles)[which] - self.epoch) / self.period

    def nearest_epoch(self, time: float) -> float:
        """Return the repeat of the epoch that is nearest to this time."""
        return self.epoch + self.period * round((time - self.epoch) / self.period)

    def reference_time(self, time: float) -> float:
        """Return the moment that the data fix best, in the cycle that is nearest to this time."""
        reference = self.epoch + self.period * float(self.mean.part.reference_phase(self._values))
        return reference + self.period * round((time - reference) / self.period)

    def at_periods(self, periods: Floats, shared: Collection[int] = ()) -> dict[int, Floats]:
        """Return, by column, the values that keep the look of each cycle at these other periods.

        The columns that are `shared` with another part should stay as they are.
        """
        keys = [key for key, slot in self.mean.slots.items() if slot in shared]
        changes = self.mean.part.at_period(self._values, periods, keys)
        return {self.period_slot: periods} | {self.mean.slots[key]: values for key, values in changes.items()}


@dataclass(frozen=True)
class RepeatingEpoch:
    """A free epoch that can move by whole periods and leave the likelihood as it was.

    Its prior may hold many such repeats. The chain and the evidence visit one, which weighs as much as all of them.
    Every `theta` has shape (count, k).
    """

    model: Model
    mean: Component[Mean]  # the first that has it
    slot: int
    period_slot: int

    @cached_property
    def _prior(self) -> Priors:
        return Priors([self.model.priors.each[self.slot]])

    @cached_property
    def _window(self) -> Floats:
        (prior,) = self._prior.each
        return prior.quantiles(np.array([_TAIL, 1 - _TAIL])) if prior.is_normal else np.array(prior.support)

    def period(self, theta: Floats) -> Floats:
        """Return the period of each point, whether it is free or fixed."""
        return self.model.columns(theta)[self.period_slot] + np.zeros(len(theta))

    def cycles_to(self, theta: Floats, time: float) -> Floats:
        """Return the cycles from each point's epoch to the repeat within the prior that is nearest to this time."""
        return nearest_repeat(
            theta[:, self.slot], self.period(theta), time, self._prior.natural_low, self._prior.natural_high
        )[0]

    def move_near(self, theta: Floats, time: float) -> None:
        """Move each point's epoch to that repeat, in place."""
        theta[:, self.slot] += self.period(theta) * self.cycles_to(theta, time)

    def log_repeats(self, theta: Floats) -> Floats:
        """Return the log of the prior's density at all the repeats together, over its density at this one."""
        (prior,) = self._prior.each
        epoch, period = theta[:, self.slot], self.period(theta)
        first = np.minimum(np.ceil((self._window[0] - epoch) / period), 0)
        count = np.maximum((self._window[1] - epoch) // period, 0) - first + 1
        if prior.kind == "uniform" or count.max(initial=1) == 1:
            return np.log(count)

        nearest = epoch + period * np.rint((prior.mode - epoch) / period)
        repeats = nearest + period * np.arange(-_SUMMED_REPEATS, _SUMMED_REPEATS + 1)[:, None]
        beyond = prior.cdf(repeats[0] - period / 2) + 1 - prior.cdf(repeats[-1] + period / 2)
        beyond = np.maximum(beyond, 0)  # rounding can leave less, where the bounds hold no further repeat
        each = np.vstack([self._prior.log_natural_density(repeats[..., None]), np.log(beyond / period + 1e-300)])
        return np.maximum(np.logaddexp.reduce(each) - self._prior.log_natural_density(epoch[:, None]), 0)


def repeating_epochs(model: Model) -> list[RepeatingEpoch]:
    """Return each free epoch that only parts with one period use, none of which gives a cycle its own time."""
    found: dict[int, RepeatingEpoch] = {}
    for mean in model.means:
        slot, period_slot = mean.epoch_slot, mean.period_slot
        if model.is_free(slot) and period_slot is not None and slot not in found:
            users = [component for component in model.components if slot in component.every_slot()]
            if all(x.epoch_slot == slot and x.period_slot == period_slot and x.part.repeats_exactly for x in users):
                found[slot] = RepeatingEpoch(model, mean, slot, period_slot)
    return [found[slot] for slot in sorted(found)]


def sinusoidal_periods(model: Model) -> list[int]:
    """Return the columns of the free periods that only parts which are nearly sinusoids use."""
    slots = {mean.period_slot for mean in model.means if mean.part.sinusoid and model.is_free(mean.period_slot)}
    others: list[Component[Any]] = [*model.terms, *(mean for mean in model.means if not mean.part.sinusoid)]
    return sorted(filter(model.is_free, slots.difference(*(other.every_slot() for other in others))))


def nearest_repeat(epoch: Floats, period: Values, time: float, low: Values, high: Values) -> tuple[Floats, Floats]:
    """Return the cycles to the repeat within the limits that is nearest to this time, and how many they hold.

    Where they hold none, those cycles lead outside.
    """
    first = np.ceil((low - epoch) / period)
    last = np.floor((high - epoch) / period)
    return np.minimum(np.maximum(np.rint((time - epoch) / period), first), last), last - first + 1
