"""Errors along a ridge of the posterior or over its sub-peaks, where the curvature at the MAP makes them too small."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.components import Component, copies_of, views_of
from celcli.model.lags import lags_of
from celcli.model.parts.base import Ridge
from celcli.model.problem import Problem
from celcli.optimise.maximise import Optimum
from celcli.optimise.objective import PeakMass, Posterior, value_at
from celcli.optimise.optimisers import optimiser_for
from celcli.posterior.fit import Fit
from celcli.posterior.settings import RIDGES

_ONE_SIGMA = 0.6827  # the probability within it


def with_ridge_errors(problem: Problem, fit: Fit) -> Fit:
    """Return the fit with each error widened to the distance from the MAP that holds 68% of any ridge's probability."""
    model = problem.model
    error = fit.error.copy()
    followed = set()
    for component in (view[0] for copies in copies_of(model.components).values() for view in views_of(copies)):
        ridge = component.part.ridge(component.values(model.columns(fit.theta)))
        if ridge is None or not model.is_free(slot := component.slots[ridge.key]) or slot in followed:
            continue
        followed.add(slot)
        posterior = Posterior(problem) if ridge.is_width_measured else PeakMass(problem)
        thetas, log_mass = _profile(posterior, fit, component, ridge)
        if len(thetas):
            spread = _spread(np.abs(thetas - fit.theta), log_mass)
            error = np.where(spread > error, spread, error)
    lags = [lag.slot for lag in lags_of(model)]
    for slot in lags:
        if np.isfinite(error[slot]):
            error[slot] = max(_error_over_sub_peaks(Posterior(problem), fit, slot, x) for x in {(slot,), tuple(lags)})
    return replace(fit, error=error)


def _error_over_sub_peaks(posterior: Posterior, fit: Fit, slot: int, moved: tuple[int, ...]) -> float:
    """Return an error that allows for the narrow peaks into which the sampling splits the posterior of a lag.

    Wherever the profile of the posterior is as high as a Gaussian's at n sigma, that place is within n such errors. The
    profile is sought from starts in which the `moved` lags are shifted alike, as the series may keep step.
    """
    priors = posterior.priors
    peak = value_at(posterior, priors.to_coordinates(fit.theta))
    axes = np.flatnonzero(np.arange(len(fit.theta)) != slot)
    error = float(fit.error[slot])
    for sign in -1, 1:
        thetas = np.tile(fit.theta, (len(RIDGES.lag_nodes), 1))
        thetas[:, moved] += sign * fit.error[slot] * np.array(RIDGES.lag_nodes)[:, None]
        thetas = thetas[(priors.natural_low[slot] < thetas[:, slot]) & (thetas[:, slot] < priors.natural_high[slot])]
        thetas = np.clip(thetas, priors.natural_low, priors.natural_high)
        optima = _follow(posterior, priors.to_coordinates(thetas), axes, peak) if len(axes) else ()
        for theta, optimum in zip(thetas, optima, strict=False):
            sigmas = math.sqrt(max(2 * (peak - optimum.value), 1.0))
            error = max(error, abs(theta[slot] - fit.theta[slot]) / sigmas)
    return error


def _profile(posterior: Posterior, fit: Fit, component: Component[Any], ridge: Ridge) -> tuple[Floats, Floats]:
    """Return the best natural values at the nodes of a ridge that matter, and the log of the probability about each."""
    model, priors = posterior.problem.model, posterior.priors
    slot = component.slots[ridge.key]
    low, high = model.limits()[slot]
    guesses = [guess for guess in ridge.guesses if low <= guess[ridge.key] <= high]
    views = [view for view in model.components if view.origin == component.origin]
    slots = [view.slots.get(key) for key in ridge.followers for view in views]
    if component.counted_as:  # the other signals share a follower, and so must move along their own ridges
        others = [x for x in model.means if x.counted_as == component.counted_as and x.origin != component.origin]
        slots += [other.slots.get(key) for other in others for key in (ridge.key, *ridge.followers)]
    axes = np.array(list(dict.fromkeys(filter(model.is_free, slots))), np.intp)
    if len(guesses) < 2 or not len(axes):
        return np.empty((0, len(fit.theta))), np.empty(0)
    nodes = np.array([guess[ridge.key] for guess in guesses])
    starts = np.tile(fit.theta, (len(nodes), 1))
    for key in (ridge.key, *ridge.followers):
        if key in guesses[0] and model.is_free(component.slots[key]):
            starts[:, component.slots[key]] = [guess[key] for guess in guesses]
    starts = np.clip(priors.to_coordinates(starts), posterior.low, posterior.high)

    edges = np.r_[nodes[0], (nodes[1:] + nodes[:-1]) / 2, nodes[-1]]
    widths = np.diff(edges) / np.maximum(priors.natural_per_coordinate(priors.to_natural(starts))[:, slot], 1e-300)
    peak = value_at(posterior, priors.to_coordinates(fit.theta))
    above = int(np.searchsorted(nodes, fit.theta[slot]))
    thetas, log_mass = [], []
    for places in range(above, len(nodes)), range(above - 1, -1, -1):
        for place, optimum in zip(places, _follow(posterior, starts[places], axes, peak), strict=False):
            thetas.append(priors.to_natural(optimum.point))
            across = optimum.scale[axes[0]] if ridge.is_width_measured else 1.0
            log_mass.append(optimum.value + np.log(widths[place] * across))
    return np.reshape(thetas, (-1, len(fit.theta))), np.array(log_mass)


def _follow(posterior: Posterior, starts: Floats, axes: Integers, peak: float) -> Iterator[Optimum]:
    """Yield the optimum along some axes from each start in turn, until one lies far below the `peak` log density."""
    optimiser, scale = optimiser_for(posterior), RIDGES.first_scale * posterior.stride
    for start in starts:
        optimum = optimiser.along(Optimum(start, -np.inf, scale), axes, RIDGES.tolerance)
        if not optimum.value > peak - RIDGES.depth:
            return
        scale = optimum.scale
        yield optimum


def _spread(distances: Floats, log_mass: Floats) -> Floats:
    """Return, for each column of distances, the one within which 68% of the probability lies. Each row is a node."""
    mass = np.exp(log_mass - log_mass.max())
    spread = np.empty(distances.shape[1])
    for column, own in enumerate(distances.T):
        order = np.argsort(own)
        cumulative = (np.cumsum(mass[order]) - mass[order] / 2) / mass.sum()
        spread[column] = np.interp(_ONE_SIGMA, cumulative, own[order]) if len(own) > 1 else 0.0
    return spread
