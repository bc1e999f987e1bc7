"""The MAP, with its errors and its secondary modes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from celcli.containers import Floats
from celcli.model.counts import counted_parts
from celcli.model.ephemeris import repeating_epochs
from celcli.model.model import linear_sinusoids, sought_in_turn
from celcli.model.problem import Problem
from celcli.model.symmetry import Symmetries, conventional
from celcli.optimise.background import Background
from celcli.optimise.curvature import LaplaceApproximation, with_lag_widths
from celcli.optimise.maximise import Optimum
from celcli.optimise.multistart import fit_background, local_optima
from celcli.optimise.objective import PeakMass, Posterior
from celcli.optimise.optimisers import Optimiser, optimiser_for
from celcli.optimise.settings import MULTISTART
from celcli.posterior.fit import Fit
from celcli.posterior.modes import Mode, find_modes
from celcli.posterior.settings import MODES, REPORTED_MODES
from celcli.search.aliases import signal_weights

_MAX_REPORTED = 200  # secondary modes and aliases
_OBSERVED = 0.01  # of the most that any point says of a signal: one that says less does not observe it


def find_map(
    problem: Problem,
    seed: int,
    starts: int | None = None,
    *,
    use_prior: bool = True,
    also_from: Iterable[Floats] = (),
    background: Background | None = None,
) -> Fit:
    """Return the MAP, or without `use_prior` the maximum of the likelihood within the priors' bounds.

    `starts` is the number that the searches offer: None for as many as suit the model, or 0 for no search. `also_from`
    are further starts in natural units, and the answer is at least as good as each. The `background` is fitted here,
    unless it is given.
    """
    posterior = PeakMass(problem, use_prior)
    optimiser = optimiser_for(posterior)
    also_from = list(also_from)
    if also_from and linear_sinusoids(problem.model):  # their aliases are weighed as each is extracted
        laplace = optimiser.finish(posterior.priors.to_coordinates(also_from[0]))
        optimum = Optimum(laplace.point, laplace.value, laplace.scale)
        return _as_fit(posterior, laplace, np.empty((0, len(problem.names))), [optimum])
    if starts != 0:
        background = background or fit_background(problem, seed)
    optima = local_optima(optimiser, seed, starts, also_from, background)
    if starts != 0 and (sought_in_turn(problem.model) or counted_parts(problem.model.spec)):
        optima = _with_optimised_aliases(optimiser, optima)

    theta = conventional(problem, posterior.priors.to_natural(optima[0].point))
    optima = _relabelled(posterior, optima, theta)
    laplace = optimiser.finish(_with_observed_epochs(posterior, optima[0].point))
    best = _mode_of(posterior, laplace)
    aliases, log_density = best.aliases
    if len(aliases) and log_density[0] > laplace.value + MULTISTART.same_optimum:
        laplace = optimiser.finish(posterior.priors.to_coordinates(aliases[0]))
        best = _mode_of(posterior, laplace)

    laplace = with_lag_widths(posterior, laplace, problem.model)
    best = replace(best, optimum=best.optimum._replace(scale=laplace.scale))
    secondary = find_modes(best, optima[1:], laplace.sigmas()).alternatives(_MAX_REPORTED)
    return _as_fit(posterior, laplace, secondary, optima)


def _mode_of(posterior: Posterior, laplace: LaplaceApproximation) -> Mode:
    return Mode(posterior, Optimum(laplace.point, laplace.value, laplace.scale), REPORTED_MODES)


def _with_optimised_aliases(optimiser: Optimiser, optima: list[Optimum]) -> list[Optimum]:
    """Return the optima, highest first, with those that the best one's highest aliases lead to.

    At an alias of an orbit, an instrument with few points has another offset, and planets that share a density
    have another. So geometry alone underrates it.
    """
    posterior = optimiser.posterior
    best = Mode(posterior, optima[0], replace(REPORTED_MODES, alias_depth=MODES.optimised_alias_depth))
    for alias in best.aliases[0][: MODES.optimised_aliases]:
        optima = [*optima, optimiser.optimise(posterior.priors.to_coordinates(alias), MULTISTART.tolerance, optima)]
    return sorted(optima, key=lambda optimum: -optimum.value)


def _relabelled(posterior: Posterior, optima: list[Optimum], reference: Floats) -> list[Optimum]:
    """Return each optimum in the labelling of a reference, which is in natural units."""
    symmetries, priors = Symmetries(posterior.problem, reference), posterior.priors
    if not symmetries.log_multiplicity:
        return optima
    thetas = priors.to_natural(np.array([optimum.point for optimum in optima]))
    relabelled = []
    for optimum, theta, order, canonical in zip(
        optima, thetas, symmetries.order(thetas), symmetries.canonical(thetas), strict=True
    ):
        # Parts that are alike have the same coordinates, and a gain that may change its sign is its own coordinate.
        signs = np.where(canonical == theta[order], 1.0, -1.0)
        relabelled.append(Optimum(signs * optimum.point[order], optimum.value, optimum.scale[order]))
    return relabelled


def _with_observed_epochs(posterior: Posterior, point: Floats) -> Floats:
    """Return the point with each epoch that lies in a gap moved by whole periods to the data, where aliases share it.

    An epoch stays if it has an `init`, if its period is fixed, or if its prior prefers it where it is.
    """
    problem, priors = posterior.problem, posterior.priors
    theta = priors.to_natural(point)
    for epoch in repeating_epochs(problem.model):
        if problem.model.variables[epoch.slot].has_init or not problem.model.is_free(epoch.period_slot):
            continue
        weight = signal_weights(problem, theta, epoch.mean.origin)
        observed = problem.curve.time[weight >= _OBSERVED * weight.max()]
        offsets = observed - theta[epoch.slot]
        cycles = np.rint(offsets[np.abs(offsets).argmin()] / theta[epoch.period_slot])
        moved = point.copy()
        moved[epoch.slot] = priors.to_coordinates(theta + cycles * theta[epoch.period_slot])[epoch.slot]
        if abs(cycles) > 1 and posterior.low[epoch.slot] <= moved[epoch.slot] <= posterior.high[epoch.slot]:
            before, after = posterior(np.array([point, moved]))
            point = moved if after > before - 1e-3 else point
    return point


def _as_fit(posterior: Posterior, laplace: LaplaceApproximation, secondary: Floats, optima: list[Optimum]) -> Fit:
    """Return what a result keeps of the best mode and of the others, in natural units."""
    problem, priors = posterior.problem, posterior.priors
    theta, deviation = priors.to_natural(laplace.point), laplace.sigmas()
    # A Gaussian prior's window has ends too, but they are no bounds of the user's.
    limit = priors.to_coordinates(np.where(laplace.bound < 0, priors.natural_low, priors.natural_high))
    return Fit(
        theta=theta,
        error=np.where(deviation < priors.width, deviation, np.nan) * priors.natural_per_coordinate(theta),
        bound=np.where(np.abs(limit - laplace.point) <= laplace.scale, laplace.bound, 0),
        log_likelihood=problem.log_likelihood(theta),
        log_posterior=problem.log_posterior(theta),
        starts=len(optima),
        starts_at_best=sum(optimum.value > optima[0].value - MULTISTART.same_optimum for optimum in optima),
        secondary=secondary,
        secondary_log_likelihood=problem.log_likelihood(secondary),
    )
