"""Walkers annealed from the prior to the posterior, as in sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).

They find what is wide but not high, which no optimisation does.
"""

import numpy as np
from numpy.random import RandomState
from scipy.optimize import brentq

from celcli.containers import Floats
from celcli.integrate.frame import Frame
from celcli.integrate.region import Region
from celcli.integrate.settings import ANNEALING
from celcli.posterior.mixture import choose
from celcli.posterior.population import Population
from celcli.runtime import counted


def annealed(frame: Frame, size: int, random: RandomState) -> Region | None:
    """Return a region with `size` walkers and no proposal yet; or None if the prior seldom has a finite likelihood."""
    integrand = frame.integrand
    walkers = Population.at(integrand, integrand.symmetries.canonical(integrand.priors.draw(random, 4 * size)), random)
    walkers.select(np.flatnonzero(np.isfinite(walkers.log_density)))
    if len(walkers) < size // 4:
        return None
    region = Region(integrand, frame)
    region.walkers, region.size = walkers, size

    walkers.inverse_temperature = 0.0
    for _ in counted(range(ANNEALING.max_temperatures), ANNEALING.max_temperatures, "exploring", "temperatures"):
        relative = walkers.log_density - walkers.log_density.max()
        step = _next_step(relative, 1 - walkers.inverse_temperature)
        walkers.inverse_temperature += step
        weights = np.exp(step * relative)
        walkers.select(choose(weights / weights.sum(), random, size))
        for _ in range(ANNEALING.sweeps):
            region.sweep()
        if walkers.inverse_temperature > 1 - 1e-9:
            break
    walkers.inverse_temperature = 1.0
    return region


def _next_step(log_likelihood: Floats, largest: float) -> float:
    """Return the rise in inverse temperature, up to `largest`, that leaves the wanted effective sample size.

    The highest of the log likelihoods must be 0.
    """

    def excess(log_step: float) -> float:
        weights = np.exp(np.exp(log_step) * log_likelihood)
        return float(weights.sum() ** 2 / (weights @ weights)) - ANNEALING.effective_fraction * len(weights)

    if excess(np.log(largest)) >= 0:
        return largest
    log_smallest = -np.log1p(-log_likelihood.min()) - 3
    return float(np.exp(brentq(excess, log_smallest, np.log(largest), xtol=0.01)))
