"""The aliases of a mode: points that differ from it in one period, and fit the data nearly as well.

The candidates come from the geometry of the sampling, and the posterior then judges each. None is optimised.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.model.components import series_of
from celcli.model.ephemeris import Ephemeris, nearest_repeat
from celcli.model.model import Model
from celcli.optimise.maximise import Optimum
from celcli.optimise.objective import Posterior
from celcli.posterior.settings import MODES, ModeSearch
from celcli.search.aliases import central_time, find_aliases, signal_weights

_FIRST_BLOCK = 16  # cycle counts on each side that are tried at once; each later block is twice as long
_MAX_RECOUNTED = 50  # aliases of the data, about each of which a distant epoch makes more


class AliasFamily(NamedTuple):
    """The aliases of the period in one column, the highest first."""

    slot: int
    thetas: Floats  # (aliases, k), in natural units
    log_density: Floats  # (aliases,), in the priors' coordinates

    def where(self, is_chosen: Mask) -> "AliasFamily":
        """Return those that are chosen."""
        return AliasFamily(self.slot, self.thetas[is_chosen], self.log_density[is_chosen])


def period_slots(model: Model) -> list[int]:
    """Return the columns of the free periods."""
    leaves = [leaf for component in model.components for leaf in component.walk()]
    return sorted({leaf.period_slot for leaf in leaves if model.is_free(leaf.period_slot)})


def alias_family(posterior: Posterior, optimum: Optimum, slot: int, search: ModeSearch) -> AliasFamily:
    """Return the aliases of one period of this optimum, down to the depth of the search."""
    candidates = _Candidates(posterior, posterior.priors.to_natural(optimum.point), slot)
    lowest = optimum.value - search.alias_depth
    thetas, log_density, ranks = candidates.of_sampling(search.aliases_tried)
    may_go_on = (log_density[ranks > 0.75 * search.aliases_tried] > lowest).any()
    if may_go_on and search.max_aliases > search.aliases_tried:
        thetas, log_density, _ = candidates.of_sampling(search.max_aliases)
    thetas, log_density = thetas[log_density > lowest], log_density[log_density > lowest]
    highest = thetas[np.argsort(-log_density)[:_MAX_RECOUNTED]]
    blocks = [(thetas, log_density), *candidates.of_distant_epoch(highest, lowest, search.max_aliases)]
    thetas, log_density = (np.concatenate(column) for column in zip(*blocks, strict=True))

    kept = _distinct(posterior, optimum, slot, thetas[:, slot], log_density)
    return AliasFamily(slot, thetas[kept], log_density[kept])


def _distinct(posterior: Posterior, optimum: Optimum, slot: int, periods: Floats, log_density: Floats) -> Integers:
    """Return the candidates that are not on the peak of the optimum or of a higher one, the highest first."""
    theta = posterior.priors.to_natural(optimum.point)
    # In ln period, the width of a peak is the same at every alias, or else grows with the period.
    width = optimum.scale[slot] * posterior.priors.natural_per_coordinate(theta)[slot] / theta[slot]
    reaches = MODES.separation * width * np.minimum(periods / theta[slot], 1)
    distances = np.log(periods / theta[slot])
    order = np.argsort(-log_density, kind="stable")
    is_kept = np.zeros(len(periods), dtype=bool)
    for place in order:
        nearest = np.abs(distances[is_kept] - distances[place]).min(initial=abs(distances[place]))
        is_kept[place] = nearest > reaches[place]
    return order[is_kept[order]]


class _Candidates:
    """The candidates for the aliases of the period in one column of `theta`, as whole vectors in natural units."""

    def __init__(self, posterior: Posterior, theta: Floats, slot: int) -> None:
        problem, model = posterior.problem, posterior.problem.model
        self._posterior, self._model, self._slot = posterior, model, slot
        self.theta = theta
        self._limits = model.limits()
        users = [leaf for component in model.components for leaf in component.walk() if leaf.period_slot == slot]
        self._ephemerides = [
            Ephemeris(model, mean, theta)
            for mean in model.means
            if mean.period_slot == slot and mean.epoch_slot is not None and mean.part.repeats_exactly
        ]

        rows = problem.curve.rows_of(series_of(users))
        self._scales = model.scales_of(series_of(users))
        self._time = problem.curve.time[rows]
        self._weight = np.ones(len(rows))
        if self._ephemerides:
            self._weight = signal_weights(problem, theta, self._ephemerides[0].mean.origin)[rows]
        self._centre = central_time(self._time, self._weight)
        # The moment of the cycle that the data fix best, near their centre.
        self._event = self._ephemerides[0].reference_time(self._centre) if self._ephemerides else self._centre

    def of_sampling(self, count: int) -> tuple[Floats, Floats, Integers]:
        """Return the candidates of up to `count` periods each from the gaps and from an even cadence.

        With them come their log densities, and the rank of each one's period by its distance from the mode's.
        """
        periods, events = np.hstack([self._of_gaps(count), self._of_cadence(count)])
        is_allowed = (periods >= self._limits[self._slot][0]) & (periods <= self._limits[self._slot][1])
        order = np.flatnonzero(is_allowed)[np.argsort(np.abs(np.log(periods[is_allowed] / self.theta[self._slot])))]
        periods, events = periods[order], events[order]
        forms = [(np.arange(len(periods)), self._with_epochs_moved(periods, events))]
        forms += self._with_epoch_held(periods, events)
        ranks, thetas = (np.concatenate(column) for column in zip(*forms, strict=True))
        return thetas, self._log_density(thetas), ranks

    def _with_epoch_held(self, periods: Floats, events: Floats) -> Iterator[tuple[Integers, Floats]]:
        """Yield the places of the periods at which the epoch may not be free enough to move, and other forms of them.

        In the first form the period stays, which suits an epoch among the data. In the second the period gives way, so
        that the phase at the event holds, which suits an epoch far from them.
        """
        if not self._ephemerides:
            return
        first = self._ephemerides[0]
        is_held = periods > self._epoch_width
        if self._model.is_free(first.epoch_slot):
            yield np.flatnonzero(is_held), self._at_periods(periods[is_held])
        days = self._epochs_at(first, periods, events) - first.epoch
        with np.errstate(divide="ignore", invalid="ignore"):
            adjusted = days / np.rint(days / periods)
        is_still_apart = np.abs(adjusted - periods) < np.abs(adjusted - first.period)
        yield np.flatnonzero(is_held & is_still_apart), self._at_periods(adjusted[is_held & is_still_apart])

    def of_distant_epoch(self, aliases: Floats, lowest: float, count: int) -> Iterator[tuple[Floats, Floats]]:
        """Yield the high aliases with other counts of cycles between the data and an epoch that its prior holds.

        They are sought about the mode and about each of these aliases, until none is above `lowest` or there are
        `count`.
        """
        if not self._ephemerides:
            return
        epoch_slot = self._ephemerides[0].epoch_slot
        for theta in self.theta, *aliases:
            period, epoch = theta[self._slot], self._model.columns(theta)[epoch_slot]
            cycles = round((self._centre - epoch) / period)
            days = abs(epoch + cycles * period - self._ephemerides[0].epoch)
            steps = np.arange(1, _FIRST_BLOCK + 1)
            while cycles and period > self._epoch_width and count > 0:
                counts = np.r_[abs(cycles) - steps[steps < abs(cycles)], abs(cycles) + steps]
                thetas = self._at_periods(days / counts)
                log_density = self._log_density(thetas)
                is_high = log_density > lowest
                if not is_high.any():
                    break
                yield thetas[is_high], log_density[is_high]
                count -= int(is_high.sum())
                steps = steps[-1] + np.arange(1, 2 * len(steps) + 1)

    @cached_property
    def _epoch_width(self) -> float:
        """The days over which the epoch's prior is about even. Under a longer period it cannot take every phase."""
        slot = self._ephemerides[0].epoch_slot
        if not self._model.is_free(slot):
            return 0.0
        prior = self._model.priors.each[slot]
        return float(np.ptp(prior.support if prior.is_flat else prior.quantiles(np.array([0.1, 0.9]))))

    def _of_gaps(self, count: int) -> Floats:
        """Return the periods and the events, as two rows, that leave every observed cycle in phase."""
        if not self._ephemerides:
            return np.empty((2, 0))
        period, allowed = self.theta[self._slot], self._limits[self._slot]
        return np.array(find_aliases(self._time, self._weight, period, self._event, allowed, count))

    def _of_cadence(self, count: int) -> Floats:
        """Return the same for even times, which show a frequency again on both sides of each multiple of their own."""
        forms = [ephemeris.mean.part.sinusoid for ephemeris in self._ephemerides]
        if not (self._scales.is_even and all(forms)):
            return np.empty((2, 0))
        frequency = 1 / self.theta[self._slot]
        rate = round(self._scales.span / self._scales.cadence) / self._scales.span
        multiples = np.setdiff1d(np.arange(-count // 2, count // 2) - round(frequency / rate), 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            signed_periods = 1 / (frequency + rate * multiples)
            to_maximum = next((form.maximum for form in forms if form), 0.0)
            cycles = (self._event - self._centre) * frequency + to_maximum
            periods = np.abs(signed_periods)
            return np.array([periods, self._centre + cycles * signed_periods - to_maximum * periods])

    def _at_periods(self, periods: Floats) -> Floats:
        """Return the mode at each of these periods, with its epochs as they are.

        A parameter that follows the period, such as the star's density, stays if another part shares it.
        """
        thetas = np.tile(self.theta, (len(periods), 1))
        thetas[:, self._slot] = periods
        others = [component for component in self._model.components if component.period_slot != self._slot]
        shared = {slot for component in others for slot in component.every_slot()}
        for ephemeris in reversed(self._ephemerides) if len(periods) else ():
            for slot, values in ephemeris.at_periods(periods, shared).items():
                if self._model.is_free(slot) and slot not in {*shared, self._slot}:
                    thetas[:, slot] = np.clip(values, *self._limits[slot])
        return thetas

    def _with_epochs_moved(self, periods: Floats, events: Floats) -> Floats:
        """Return the mode at these periods and events. Each free epoch is at its repeat nearest to the mode's."""
        thetas = self._at_periods(periods)
        for ephemeris in self._ephemerides:
            if self._model.is_free(ephemeris.epoch_slot):
                epochs = self._epochs_at(ephemeris, periods, events)
                cycles = nearest_repeat(epochs, periods, ephemeris.epoch, *self._limits[ephemeris.epoch_slot])[0]
                thetas[:, ephemeris.epoch_slot] = epochs + cycles * periods
        return thetas

    def _epochs_at(self, ephemeris: Ephemeris, periods: Floats, events: Floats) -> Floats:
        """Return the epoch near each event that keeps the phase between the two."""
        return events + periods * (ephemeris.nearest_epoch(self._event) - self._event) / ephemeris.period

    def _log_density(self, thetas: Floats) -> Floats:
        """Return the posterior's log density, which is evaluated only inside the priors."""
        priors = self._posterior.priors
        points = priors.to_coordinates(thetas)
        is_inside = ((thetas >= priors.natural_low) & (thetas <= priors.natural_high) & np.isfinite(points)).all(axis=1)
        log_density = np.full(len(thetas), -np.inf)
        if is_inside.any():
            log_density[is_inside] = self._posterior(points[is_inside])
        return log_density
