"""The scripts that a user would write round the peers and emcee, for the paper's examples 3, 4 and 5.

Each takes its parameters in the order and the coordinates of that example's config. Run as a program, this
is the whole job for example 3: `python -m benchmarks.peers.scripts ESS FILE...`.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.peers.celerites import Celerite, Celerite2
from tests.support.coefficients import comb_coefficients, rotation_coefficients

LogLikelihood = Callable[[Any], float]
EXPOSURE = 0.018812


def example3(time: Any, flux: Any, error: Any) -> LogLikelihood:
    solver, variance = Celerite(time), error**2
    return lambda x: solver(rotation_coefficients(*np.exp(x)), variance, flux)


def example4(time: Any, flux: Any, error: Any) -> LogLikelihood:
    solver, variance = Celerite(time), error**2

    def log_likelihood(x: Any) -> float:
        theta = np.exp(x)
        theta[4] = x[4]
        return solver(comb_coefficients(*theta[:2], (7, theta[2:8])), variance + theta[8] ** 2, flux)

    return log_likelihood


def example5(time: Any, flux: Any, error: Any, samples: int = 7) -> LogLikelihood:
    """Over an exposure, the transit is averaged from some samples, and the kernel to first order."""
    import batman

    solver, variance, planet = Celerite2(time), error**2, batman.TransitParams()
    planet.ecc, planet.w, planet.limb_dark = 0.0, 90.0, "quadratic"
    planet.t0, planet.per, planet.rp, planet.a, planet.inc, planet.u = 0.0, 8.0, 0.015, 5.0, 85.0, [0.5, 0.1]
    transit = batman.TransitModel(planet, time, supersample_factor=samples, exp_time=EXPOSURE)

    def log_likelihood(x: Any) -> float:
        planet.per, planet.rp, duration = np.exp(x[6:9])
        planet.t0, b, q1, q2 = x[9:]
        planet.a = math.sqrt(((1 + planet.rp) ** 2 - b * b) / math.sin(math.pi * duration / planet.per) ** 2 + b * b)
        planet.inc = math.degrees(math.acos(b / planet.a))
        planet.u = [2 * math.sqrt(q1) * q2, math.sqrt(q1) * (1 - 2 * q2)]
        residual = flux - x[5] - 1e3 * (transit.light_curve(planet) - 1)
        white = math.exp(2 * x[4]) - math.exp(x[0] - x[1]) * EXPOSURE / 3
        return solver(rotation_coefficients(*np.exp(x[:4])), variance + white, residual)

    return log_likelihood


def within(log_likelihood: LogLikelihood, low: Any, high: Any) -> LogLikelihood:
    return lambda x: log_likelihood(x) if ((low <= x) & (x <= high)).all() else -math.inf


def read_kepler(paths: list[str]) -> Any:
    from astropy.io import fits

    parts = []
    for path in paths:
        table = fits.getdata(path)
        columns = np.array([table["TIME"], table["PDCSAP_FLUX"], table["PDCSAP_FLUX_ERR"]], dtype=float)
        time, flux, error = columns[:, np.isfinite(columns).all(axis=0) & (table["SAP_QUALITY"] == 0)]
        parts.append([time, 1e3 * (flux / np.median(flux) - 1), 1e3 * error / np.median(flux)])
    return np.hstack(parts)


def main(ess: int, paths: list[str]) -> None:
    """As in the paper: the maximum, 32 walkers about it, and 500 steps of burn-in. It is given a good start."""
    import emcee
    from scipy.optimize import minimize

    low, high = np.array([[-10, 1.5, -3, -5], [0, 5, 5, 5]])
    log_likelihood, random = example3(*read_kepler(paths)), np.random.RandomState(0)
    best = minimize(lambda x: -log_likelihood(x), np.log([0.03, 5, 3.8, 0.1]), bounds=np.c_[low, high]).x
    walkers = np.clip(best, low + 1e-3, high - 1e-3) + 1e-4 * random.randn(32, 4)
    sampler = emcee.EnsembleSampler(32, 4, within(log_likelihood, low, high))
    state = sampler.run_mcmc(emcee.State(walkers, random_state=random.get_state()), 1000)
    while 32 * (sampler.iteration - 500) / sampler.get_autocorr_time(discard=500, tol=0).max() < ess:
        state = sampler.run_mcmc(state, 250)
    print(np.exp(np.median(sampler.get_chain(discard=500)[:, :, 2])))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
