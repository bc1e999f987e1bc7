"""The optima that differ from the best only in the ephemeris of a strictly periodic part."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component, copies_of
from celcli.model.means.sinusoid import ephemeris
from celcli.model.parts.base import Mean
from celcli.model.parts.searches import Ranges
from celcli.optimise.objective import Posterior
from celcli.search.aliases import find_aliases, signal_weights

_SEEN = 0.01  # of the most that any point says of the signal


class Periodic(NamedTuple):
    mean: Component[Mean]  # its first copy
    period: float
    epoch: float
    period_slot: int
    epoch_slots: list[int]  # those that are free
    ranges: Ranges
    weight: Floats  # what each point says of the signal


def periodic_parts(posterior: Posterior, theta: Floats) -> Iterator[Periodic]:
    """Those whose copies have one period."""
    problem, model = posterior.problem, posterior.problem.model
    for name, copies in copies_of(mean for mean in model.means if {"period", "t0"} <= mean.slots.keys()).items():
        periods, epochs = (sorted({copy.slots[key] for copy in copies}) for key in ("period", "t0"))
        if len(periods) == 1:
            given, free = copies[0].values(model.columns(theta)), [slot for slot in epochs if slot < len(theta)]
            weight = signal_weights(problem, theta, name)
            yield Periodic(copies[0], given["period"], given["t0"], periods[0], free, model.ranges(copies[0]), weight)


def _with_free_periods(posterior: Posterior, theta: Floats) -> Iterator[Periodic]:
    return (x for x in periodic_parts(posterior, theta) if x.period_slot < len(theta) and not x.mean.part.events)


def with_observed_epochs(posterior: Posterior, point: Floats) -> Floats:
    """An epoch in a gap is moved by whole periods to the data, if its prior allows. There the aliases all share it."""
    priors, model, time = posterior.priors, posterior.problem.model, posterior.problem.curve.time
    theta = priors.to_natural(point)
    for part in _with_free_periods(posterior, theta):
        seen = time[part.weight >= _SEEN * part.weight.max()]
        is_chosen = any(model.variables[slot].has_init for slot in part.epoch_slots)
        cycles = np.rint((seen[np.abs(seen - part.epoch).argmin()] - part.epoch) / part.period) if len(seen) else 0
        if abs(cycles) > 1 and not is_chosen:
            moved = point.copy()
            moved[part.epoch_slots] = priors.to_coordinates(theta + cycles * part.period)[part.epoch_slots]
            is_inside = ((moved >= posterior.low) & (moved <= posterior.high)).all()
            if is_inside and np.diff(posterior(np.array([point, moved])))[0] > -1e-3:
                point = moved
    return point


def aliases_of(posterior: Posterior, point: Floats) -> tuple[Floats, Floats]:
    """Points in the priors' coordinates, and their heights, highest first. They are found by geometry, not climbed."""
    priors, time, middle = posterior.priors, posterior.problem.curve.time, posterior.problem.model.scales.middle
    theta, found = priors.to_natural(point), [np.empty((0, len(point)))]
    for part in _with_free_periods(posterior, theta):
        aliases = find_aliases(time, part.weight, part.period, part.epoch, part.ranges["period"])
        for period, epoch in zip(*aliases, strict=True):
            alias, moved = ephemeris(epoch, period, part.epoch, part.ranges, middle), theta.copy()
            moved[part.period_slot] = alias["period"]
            moved[part.epoch_slots] += alias["t0"] - part.epoch
            found.append(np.where(moved == theta, point, priors.to_coordinates(moved))[None])
    points = np.vstack(found)
    points = points[((points >= posterior.low) & (points <= posterior.high)).all(axis=1)]
    heights = posterior(points)
    return points[np.argsort(-heights)], -np.sort(-heights)
