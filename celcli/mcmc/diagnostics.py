"""Whether a chain is long enough to trust. Samples have shape (steps, walkers, k)."""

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
    """The autocorrelation time, the effective sample size and the split R-hat of each parameter, after burn-in.

    They are NaN for a parameter that is held.
    """

    tau: Floats
    ess: Floats
    rhat: Floats
    steps_needed: int  # in all, burn-in included
    converged: bool

    @property
    def slowest(self) -> int:
        """The parameter with the longest autocorrelation time."""
        return int(np.nanargmax(self.tau))


def diagnose(chain: Chain, ess_wanted: int) -> Diagnostics:
    """Return the diagnostics of a chain that is to have so many effective samples of each parameter."""
    length = chain.steps - chain.burn
    tau, rhat = np.full((2, chain.theta.shape[2]), np.nan)
    for slot in np.flatnonzero(~chain.is_held):  # one at a time, so that no copy of the chain is made
        scores = normal_scores(chain.theta[chain.burn :, :, [slot]])
        tau[slot], rhat[slot] = autocorrelation_time(scores)[0], split_rhat(scores)[0]
    for_samples = float(np.nanmax(tau)) * max(LEAST_LENGTH, ess_wanted / chain.walkers)
    for_rhat = length * min((np.nanmax(rhat) ** 2 - 1) / (MOST_RHAT**2 - 1), 100)  # R-hat² − 1 falls as 1 / length
    needed = max(for_samples, for_rhat)
    converged = length >= needed and chain.burn == chain.burn_in_end
    steps_needed = max(chain.burn + int(np.ceil(needed)), 0 if converged else chain.steps + 1)
    return Diagnostics(tau, length * chain.walkers / tau, rhat, steps_needed, bool(converged))


def normal_scores(samples: Floats) -> Floats:
    """Return the rank-normalised samples (Vehtari and others 2021), for which no choice of coordinates matters."""
    scores = np.empty(samples.shape)
    for index in range(samples.shape[2]):
        _, which, counts = np.unique(samples[:, :, index].ravel(), return_inverse=True, return_counts=True)
        mean_ranks = (counts.cumsum() - counts / 2) / len(which)
        scores[:, :, index] = ndtri(mean_ranks)[which].reshape(samples.shape[:2])
    return scores


def autocorrelation_time(samples: Floats) -> Floats:
    """Return each parameter's integrated autocorrelation time, in steps.

    Unlike emcee's, it is taken about the mean of all the walkers, so one that is stuck lengthens it.
    """
    steps, _, count = samples.shape
    padded_length = 1 << int(2 * steps - 1).bit_length()
    tau = np.full(count, float(steps))
    for index in range(count):
        values = samples[:, :, index].T
        transform = np.fft.rfft(values - values.mean(), padded_length)
        covariance = np.fft.irfft((transform.real**2 + transform.imag**2).sum(axis=0), padded_length)[:steps]
        if covariance[0] > 0:
            running = 2 * np.cumsum(covariance) / covariance[0] - 1
            is_past = np.arange(steps) >= _WINDOW * running
            tau[index] = max(running[np.argmax(is_past)] if is_past.any() else running.max(), 1.0)
    return tau


def split_rhat(samples: Floats) -> Floats:
    """Return Gelman and Rubin's (1992) statistic for each parameter, with each half of each walker as a chain."""
    half = len(samples) // 2
    if half < 2:
        return np.full(samples.shape[2], np.inf)
    halves = np.concatenate([samples[:half], samples[-half:]], axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    between = halves.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + np.divide(between, within, out=np.full_like(within, np.inf), where=within > 0))
