"""Whether a chain is long enough to trust."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from celcli.containers import Floats
from celcli.mcmc.chain import Chain

LEAST_LENGTH = 50  # autocorrelation times, as emcee's manual advises
MOST_RHAT = 1.02  # Vehtari and others (2021) ask 1.01 of a few long chains; these are many short ones
_WINDOW = 5  # autocorrelation times over which the correlations are summed (Sokal 1997)


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """For each parameter, after burn-in."""

    tau: Floats
    ess: Floats
    rhat: Floats
    steps_needed: int  # in all, burn-in included
    converged: bool


def diagnose(chain: Chain, ess_wanted: int) -> Diagnostics:
    kept = normal_scores(chain.theta[chain.burn :])
    length, tau, rhat = len(kept), autocorrelation_time(kept), split_rhat(kept)
    needed = float(tau.max()) * max(LEAST_LENGTH, ess_wanted / chain.walkers)
    # R-hat² − 1 falls as one over the length.
    needed = max(needed, length * min((rhat.max() ** 2 - 1) / (MOST_RHAT**2 - 1), 100))
    converged = length >= needed and chain.burn == chain.burn_in_end
    steps_needed = max(chain.burn + int(np.ceil(needed)), 0 if converged else chain.steps + 1)
    return Diagnostics(tau, length * chain.walkers / tau, rhat, steps_needed, bool(converged))


def normal_scores(samples: Floats) -> Floats:
    """Each parameter by its rank, as a unit Gaussian (Vehtari et al. 2021): then no choice of coordinate matters."""
    scores = np.empty(samples.shape)
    for index in range(samples.shape[2]):
        _, which, counts = np.unique(samples[:, :, index].ravel(), return_inverse=True, return_counts=True)
        scores[:, :, index] = ndtri((counts.cumsum() - counts / 2) / len(which))[which].reshape(samples.shape[:2])
    return scores


def autocorrelation_time(samples: Floats) -> Floats:
    """In steps, from samples of shape (steps, walkers, k).

    Unlike emcee's, it is taken about the mean of all the walkers, so one that is stuck lengthens it.
    """
    steps, _, count = samples.shape
    size, tau = 1 << int(2 * steps - 1).bit_length(), np.full(count, float(steps))
    for index in range(count):
        values = samples[:, :, index].T
        transform = np.fft.rfft(values - values.mean(), size)
        covariance = np.fft.irfft((transform.real**2 + transform.imag**2).sum(axis=0), size)[:steps]
        if covariance[0] > 0:
            running = 2 * np.cumsum(covariance) / covariance[0] - 1
            is_past = np.arange(steps) >= _WINDOW * running
            tau[index] = max(running[np.argmax(is_past)] if is_past.any() else running.max(), 1.0)
    return tau


def split_rhat(samples: Floats) -> Floats:
    """Gelman and Rubin's (1992) statistic, with each half of each walker as a chain."""
    half = len(samples) // 2
    if half < 2:
        return np.full(samples.shape[2], np.inf)
    halves = np.concatenate([samples[:half], samples[-half:]], axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    between = halves.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + np.divide(between, within, out=np.full_like(within, np.inf), where=within > 0))
