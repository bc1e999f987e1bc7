"""Walkers cooled from the prior to the posterior (Del Moral, Doucet and Jasra 2006).

They find what is wide but not high, which no climb does.
"""

import numpy as np
from scipy.optimize import brentq

from celcli.containers import Floats
from celcli.integrate.frame import Frame
from celcli.integrate.region import Region
from celcli.mcmc.densities.mixture import choose
from celcli.runtime import counted

_KEPT = 0.5  # the effective share of the walkers that each step of cooling leaves
_SWEEPS, _MOST_STEPS = 3, 100


def annealed(frame: Frame, size: int, random: np.random.RandomState) -> Region | None:
    """With `size` walkers and no density yet. None if the prior seldom gives a finite likelihood."""
    integrand, region, coldness = frame.integrand, Region(frame.integrand, frame), 0.0
    theta = integrand.labelling.chosen(integrand.priors.draw(random, 4 * size))
    is_finite = np.isfinite(heights := integrand(theta))
    if is_finite.sum() < size // 4:
        return None
    region.walkers, region.heights, region.size = theta[is_finite], heights[is_finite], size
    for _ in counted(range(_MOST_STEPS), _MOST_STEPS, "exploring", "steps of cooling"):
        fall = region.heights - region.heights.max()
        step = _step(fall, 1 - coldness)
        weights, coldness = np.exp(step * fall), min(coldness + step, 1.0)
        chosen = choose(weights / weights.sum(), random, size)
        region.walkers, region.heights = region.walkers[chosen], region.heights[chosen]
        for _ in range(_SWEEPS):
            region.sweep(random, coldness)
        if coldness > 1 - 1e-9:
            break
    return region


def _step(fall: Floats, most: float) -> float:
    def excess(log_step: float) -> float:
        weights = np.exp(np.exp(log_step) * fall)
        return float(weights.sum() ** 2 / (weights @ weights)) - _KEPT * len(fall)

    least = -np.log1p(-fall.min()) - 3
    return most if excess(np.log(most)) >= 0 else float(np.exp(brentq(excess, least, np.log(most), xtol=0.01)))
