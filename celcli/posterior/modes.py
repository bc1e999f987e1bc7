"""The modes of a posterior, and their aliases: the one set that the fit, the chain, ln Z and the verdict all use."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.lags import SUB_PEAK_CADENCES, lags_of
from celcli.model.parts.response import distinguishes_modes
from celcli.optimise.maximise import FIRST_SCALE, Optimum, measure_scale
from celcli.optimise.objective import Posterior
from celcli.optimise.settings import MULTISTART
from celcli.posterior.aliases import AliasFamily, alias_family, period_slots
from celcli.posterior.fit import Fit
from celcli.posterior.settings import MODES, ModeSearch

_BETWEEN = np.linspace(0, 1, 10)[1:-1, None]  # the fractions of the way between two optima at which a barrier is sought


@dataclass(frozen=True, eq=False)
class Mode:
    """A local maximum of a posterior in its priors' coordinates. Its aliases are found when they are first wanted."""

    posterior: Posterior
    optimum: Optimum
    search: ModeSearch
    families: dict[int, AliasFamily] = field(default_factory=dict)  # those found so far, by the period's column

    @classmethod
    def at(cls, posterior: Posterior, theta: Floats, search: ModeSearch) -> "Mode":
        """Return the mode at a vector, in natural units, that is known to be at one or near it."""
        point = np.clip(posterior.priors.to_coordinates(theta), posterior.low, posterior.high)
        scale = measure_scale(posterior, point, FIRST_SCALE * posterior.stride)[0]
        return cls(posterior, Optimum(point, float(posterior(point[None])[0]), scale), search)

    @cached_property
    def theta(self) -> Floats:
        """Its parameters in natural units."""
        return self.posterior.priors.to_natural(self.optimum.point)

    def family(self, slot: int) -> AliasFamily:
        """Return the aliases of the period in this column."""
        if slot not in self.families:
            self.families[slot] = alias_family(self.posterior, self.optimum, slot, self.search)
        return self.families[slot]

    @cached_property
    def aliases(self) -> tuple[Floats, Floats]:
        """The aliases of all its periods in natural units, the highest first, and their log densities."""
        families = [self.family(slot) for slot in period_slots(self.posterior.problem.model)]
        thetas = np.vstack([np.empty((0, len(self.theta))), *(family.thetas for family in families)])
        log_density = np.concatenate([[], *(family.log_density for family in families)])
        order = np.argsort(-log_density, kind="stable")
        return thetas[order], log_density[order]


@dataclass(frozen=True, eq=False)
class ModeSet:
    """The distinct modes, the best first. No place is both a mode and an alias of the best.

    Where optimisation has raised such an alias, it is a mode of its own, and the rest of that family stays the best's.
    """

    modes: list[Mode]

    @property
    def best(self) -> Mode:
        return self.modes[0]

    def alternatives(self, count: int) -> Floats:
        """Return up to `count` of the other modes and of the best one's aliases, in natural units, highest first."""
        aliases, log_density = self.best.aliases
        thetas = np.vstack([aliases, *(mode.theta for mode in self.modes[1:])])
        log_density = np.r_[log_density, [mode.optimum.value for mode in self.modes[1:]]]
        return thetas[np.argsort(-log_density, kind="stable")[:count]]


def find_modes(best: Mode, optima: Sequence[Optimum], errors: Floats) -> ModeSet:
    """Return the best mode, and each of these other optima that is high enough and is a mode of its own.

    The optima must be in the canonical labelling. `errors` are the best one's marginal standard deviations in the
    priors' coordinates, and NaN where it has none.
    """
    posterior, search = best.posterior, best.search
    families = {slot: best.family(slot) for slot in period_slots(posterior.problem.model)}
    others: list[Mode] = []
    kept = [best.optimum._replace(scale=np.nan_to_num(errors, nan=np.inf))]
    for optimum in sorted(optima, key=lambda optimum: -optimum.value):
        if len(others) == search.max_secondary_modes or not optimum.value > best.optimum.value - search.depth:
            break
        twins = {
            slot: _have_the_periods_of(posterior, optimum, posterior.priors.to_coordinates(family.thetas))
            for slot, family in families.items()
        }
        twin_density = max((families[x].log_density[twins[x]].max(initial=-np.inf) for x in twins), default=-np.inf)
        if twin_density > optimum.value - MULTISTART.min_barrier:
            continue
        if any(_is_same_mode(posterior, other, optimum, best.optimum.scale) for other in kept):
            continue
        mode = Mode(posterior, optimum, search)
        for slot, is_twin in twins.items():
            if is_twin.any():
                mode.families[slot] = families[slot].where(np.zeros_like(is_twin))
                families[slot] = families[slot].where(~is_twin)
        others.append(mode)
        kept.append(optimum)
    return ModeSet([replace(best, families=families), *others])


def modes_of_fit(posterior: Posterior, fit: Fit, search: ModeSearch) -> ModeSet:
    """Return the modes that a fit reported, with the aliases that this search finds."""
    best = Mode.at(posterior, fit.theta, search)
    points = posterior.priors.to_coordinates(fit.secondary)
    values = posterior(points) if len(points) else np.empty(0)
    optima = [Optimum(point, value, best.optimum.scale) for point, value in zip(points, values, strict=True)]
    return find_modes(best, optima, fit.error / posterior.priors.natural_per_coordinate(fit.theta))


def _is_same_mode(posterior: Posterior, higher: Optimum, lower: Optimum, scale: Floats) -> bool:
    """Return whether two optima are one model under other names, one peak in every lag, or on one ridge."""
    if _is_relabelled(posterior, higher, lower) or _is_sub_peak(posterior, higher, lower, scale):
        return True
    saddle = posterior(lower.point + _BETWEEN * (higher.point - lower.point)).min()
    return bool(saddle >= lower.value - MULTISTART.min_barrier)


def _have_the_periods_of(posterior: Posterior, optimum: Optimum, points: Floats) -> Mask:
    """Return which of these points, in the priors' coordinates, have all the periods of the optimum."""
    slots = period_slots(posterior.problem.model)
    return np.all(np.abs(points - optimum.point)[:, slots] < MODES.separation * optimum.scale[slots], axis=1)


def _is_sub_peak(posterior: Posterior, one: Optimum, other: Optimum, scale: Floats) -> bool:
    """Return whether two optima have the same periods, and lags that differ only as the sampling splits a peak."""
    lags = lags_of(posterior.problem.model)
    if not lags:
        return False
    slots = [lag.slot for lag in lags]
    first, second = posterior.priors.to_natural(np.array([one.point, other.point]))
    errors = (scale * posterior.priors.natural_per_coordinate(first))[slots]
    reach = np.maximum(MODES.separation * errors, [SUB_PEAK_CADENCES * lag.cadence for lag in lags])
    has_same_lags = (np.abs(first - second)[slots] < reach).all()
    return bool(has_same_lags and _have_the_periods_of(posterior, other, one.point[None])[0])


def _is_relabelled(posterior: Posterior, one: Optimum, other: Optimum) -> bool:
    """Return whether two optima are one model, in which unlike parts have swapped or an epoch has moved by a period.

    An alias of evenly spaced times is as high too, but some value that the data settle then has no match.
    """
    if abs(one.value - other.value) >= MULTISTART.same_optimum:
        return False
    priors, variables = posterior.priors, posterior.problem.model.variables
    is_telling = (one.scale < posterior.stride / 2) & [
        distinguishes_modes(variable.parameter) for variable in variables
    ]
    # A row for each of the other's values, in the coordinate of each parameter.
    candidates = priors.to_coordinates(priors.to_natural(other.point)[:, None])
    is_near = np.abs(candidates - one.point) < MODES.separation * one.scale
    return bool(is_near[:, is_telling].any(axis=0).all())
