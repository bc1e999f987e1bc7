"""Small problems whose ln Z is known, by quadrature or in closed form. Nothing here shares code with celcli."""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import logsumexp


class Integral(NamedTuple):
    config: str
    columns: np.ndarray  # time, value and error
    log_evidence: float

    def files(self, folder: str | Path, name: str = "model") -> tuple[Path, Path]:
        config, data = Path(folder, f"{name}.yaml"), Path(folder, "star.csv")
        config.write_text(self.config)
        np.savetxt(data, self.columns.T, "%.17g", ",", header="time,value,error", comments="")
        return config, data


PHOTOMETRY, VELOCITIES = "data: {unit: raw, kind: other}\n", "data: {kind: rv}\n"


def _middles(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _logs(low, high, count):
    return np.exp(_middles(np.log(low), np.log(high), count))


def _gaussian(low, high, count):
    """Gauss's nodes and weights for a log-uniform prior."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low * (high / low) ** ((nodes + 1) / 2), weights / 2


def _mean_of(log_likelihood):
    return float(logsumexp(log_likelihood) - np.log(np.size(log_likelihood)))


def _walked(rng, time, sigma, tau):
    return np.linalg.cholesky(sigma**2 * np.exp(-np.abs(time[:, None] - time) / tau)) @ rng.normal(size=len(time))


def _two_walks(columns, first, second, jitter=0.0):
    """ln L of two damped random walks, each a pair (sigma, tau), by Kalman's filter."""
    (x, y, xx, xy, yy), total, last = (0.0, 0.0, first[0] ** 2, 0.0, second[0] ** 2), 0.0, columns[0, 0]
    for time, value, error in columns.T:
        a, b, last = np.exp((last - time) / first[1]), np.exp((last - time) / second[1]), time
        xx, xy, yy = a * a * xx + (1 - a * a) * first[0] ** 2, a * b * xy, b * b * yy + (1 - b * b) * second[0] ** 2
        miss, to_x, to_y = value - a * x - b * y, xx + xy, xy + yy
        variance = to_x + to_y + error**2 + jitter**2
        total = total - 0.5 * (miss**2 / variance + np.log(2 * np.pi * variance))
        x, y = a * x + to_x * miss / variance, b * y + to_y * miss / variance
        xx, xy, yy = xx - to_x**2 / variance, xy - to_x * to_y / variance, yy - to_y**2 / variance
    return total


def _wave(columns, frequency, log_masses, amplitudes, phase_prior, phases=96, turn=0.0):
    """ln Z of a cosine whose maximum is `turn` after t0. `log_masses` are the prior's, of each frequency's cell."""
    time, value, error = columns
    angle, parts = 2 * np.pi * _middles(0, 1, phases), []
    for some, masses in zip(*(np.array_split(x, len(x) // 200 + 1) for x in (frequency, log_masses)), strict=True):
        waves = np.exp(2j * np.pi * np.outer(some, time))
        turned = np.exp(-1j * (angle + 2 * np.pi * turn))
        along = np.outer(waves @ (value / error**2), turned).real[..., None]
        power = ((error**-2).sum() + np.outer(waves**2 @ error**-2, turned**2).real)[..., None] / 2
        gain = logsumexp(amplitudes * along - amplitudes**2 * power / 2, axis=2) - np.log(len(amplitudes))
        parts.append(logsumexp(gain + masses[:, None], b=phase_prior(1 / some[:, None], angle / 2 / np.pi) / phases))
    return float(logsumexp(parts) + stats.norm.logpdf(value, 0, error).sum())


def _flat_epoch(low, high):
    """The density of t0's phase: that of its repeats between the limits, averaged over the phase's cell."""

    def density(period, phase):
        half = 0.5 / len(phase)

        def before(limit):
            turns = limit / period
            return np.floor(turns) + np.clip((turns % 1 - phase + half) / (2 * half), 0, 1)

        return (before(high) - before(low)) * period / (high - low)

    return density


def _log_flat_periods(shortest, longest, count):
    edges = np.linspace(1 / longest, 1 / shortest, count + 1)
    return (edges[1:] + edges[:-1]) / 2, np.log(np.diff(np.log(edges)) / np.log(longest / shortest))


def _observed(rng, time, signal, error):
    return np.array([time, signal + error * rng.normal(size=len(time)), np.full(len(time), error)])


def gaussian_offset(rng):
    time = np.sort(rng.uniform(0, 50, 60))
    columns = _observed(rng, time, 3 + _walked(rng, time, 1, 5), 0.3)
    covariance = np.exp(-np.abs(time[:, None] - time) / 5) + 0.09 * np.eye(60) + 4**2
    config = "kernel: {walk: {type: drw, sigma: 1, tau: 5}}\nmean: {level: {type: constant, value: {normal: [1, 4]}}}"
    return Integral(PHOTOMETRY + config, columns, stats.multivariate_normal(np.ones(60), covariance).logpdf(columns[1]))


def bounded_optimum(rng):
    """The errors are too large, so the jitter wants to be 0; and the level wants to pass its upper limit."""
    columns = _observed(rng, np.arange(80.0), 1.2, 0.6) * [[1], [1], [1.5]]
    variance, level = 0.9**2 + _middles(0, 2, 400)[:, None] ** 2, _middles(-1, 1, 2000)
    squares = np.square(columns[1] - level[:, None]).sum(axis=1)
    exact = _mean_of(-squares / variance / 2 - 40 * np.log(2 * np.pi * variance))
    config = "kernel: {noise: {type: jitter, sigma: {uniform: [0, 2]}}}\n"
    return Integral(PHOTOMETRY + config + "mean: {level: {type: constant, value: {uniform: [-1, 1]}}}", columns, exact)


_WALK = "{{type: drw, sigma: {{log_uniform: [{}, {}]}}, tau: {{log_uniform: [{}, {}]}}}}".format


def one_random_walk(rng):
    time = np.sort(rng.uniform(0, 100, 150))
    columns = _observed(rng, time, _walked(rng, time, 2, 20), 0.2)
    exact = _mean_of(_two_walks(columns, np.ix_(_logs(0.01, 100, 300), _logs(0.1, 1e4, 300)), (0.0, 1.0)))
    return Integral(f"{PHOTOMETRY}kernel: {{walk: {_WALK(0.01, 100, 0.1, 10000)}}}\nmean: 0", columns, exact)


def needless_random_walk(rng):
    """White noise, which either term can be."""
    columns = _observed(rng, np.sort(rng.uniform(0, 100, 60)), rng.normal(size=60), 0.3)
    sigma, tau, jitter = np.ix_(_logs(0.001, 10, 110), _logs(0.01, 1000, 30), _logs(0.01, 10, 90))
    kernel = f"{{walk: {_WALK(0.001, 10, 0.01, 1000)}, noise: {{type: jitter, sigma: {{log_uniform: [0.01, 10]}}}}}}"
    exact = _mean_of(_two_walks(columns, (sigma, tau), (0.0, 1.0), jitter))
    return Integral(f"{PHOTOMETRY}kernel: {kernel}\nmean: 0", columns, exact)


def _pair_of_walks(rng, shortest):
    time = np.sort(rng.uniform(0, 60, 25)[:, None] + rng.uniform(0, 0.4, (25, 4)), axis=None)
    columns = _observed(rng, time, _walked(rng, time, 1, 0.05) + _walked(rng, time, 4, 30), 0.1)
    grids = _gaussian(0.4, 10, 28), _gaussian(0.01, 100, 26), _gaussian(0.4, 10, 28), _gaussian(shortest, 100, 26)
    nodes, weights = (np.ix_(*each) for each in zip(*grids, strict=True))
    exact = float(logsumexp(_two_walks(columns, nodes[:2], nodes[2:]), b=math.prod(weights)))
    kernel = f"{{one: {_WALK(0.4, 10, 0.01, 100)}, other: {_WALK(0.4, 10, shortest, 100)}}}"
    return Integral(f"{PHOTOMETRY}kernel: {kernel}\nmean: 0", columns, exact)


def identical_terms(rng):
    return _pair_of_walks(rng, 0.01)


def nearly_identical_terms(rng):
    """Their priors differ, but either can still be the fast one."""
    return _pair_of_walks(rng, 0.03)


_SINUSOID = "mean: {{wave: {{type: sinusoid, amplitude: {}, period: {}, t0: {}}}}}".format


def no_signal(rng):
    """A thousand peaks of noise, and the zero-amplitude mode under them."""
    columns = _observed(rng, np.sort(rng.uniform(0, 500, 80)), 0.0, 1.0)
    exact = _wave(columns, *_log_flat_periods(0.5, 100, 12_000), _logs(0.01, 10, 36), _flat_epoch(0, 500), 24)
    config = _SINUSOID("{log_uniform: [0.01, 10]}", "{log_uniform: [0.5, 100]}", "{uniform: [0, 500]}")
    return Integral(PHOTOMETRY + config, columns, exact)


def alias_family(rng):
    """Two short seasons, with hundreds of cycles between them."""
    time = np.sort(np.r_[rng.uniform(0, 12, 30), rng.uniform(1000, 1012, 30)])
    columns = _observed(rng, time, np.cos(2 * np.pi * (time - 1) / 3.1), 0.7)
    exact = _wave(columns, *_log_flat_periods(2.5, 4, 6000), _middles(0, 3, 30), _flat_epoch(0, 12), 64)
    config = _SINUSOID("{uniform: [0, 3]}", "{log_uniform: [2.5, 4]}", "{uniform: [0, 12]}")
    return Integral(PHOTOMETRY + config, columns, exact)


def repeated_epoch(rng):
    """A Gaussian prior on the epoch that holds a dozen of its repeats."""
    time = np.sort(rng.uniform(0, 40, 60))
    columns = _observed(rng, time, np.cos(2 * np.pi * (time - 1) / 2.3), 0.5)

    def phase_prior(period, phase):
        return period * sum(stats.norm.pdf(period * (phase + turn), 20, 6) for turn in range(-15, 40))

    exact = _wave(columns, *_log_flat_periods(2, 3, 600), _middles(0, 3, 50), phase_prior, 128)
    config = _SINUSOID("{uniform: [0, 3]}", "{log_uniform: [2, 3]}", "{normal: [20, 6]}")
    return Integral(PHOTOMETRY + config, columns, exact)


def _of_periods(columns, shortest, longest, count, epoch):
    """ln Z of a unit cosine with a known epoch."""
    (time, value, error), (frequency, log_masses) = columns, _log_flat_periods(shortest, longest, count)
    each = (np.cos(2 * np.pi * np.outer(some, time - epoch)) for some in np.array_split(frequency, count // 5000 + 1))
    log_likelihoods = np.concatenate([-0.5 * np.square((value - waves) / error).sum(axis=1) for waves in each])
    return float(logsumexp(log_likelihoods + log_masses) - np.log(2 * np.pi * error**2).sum() / 2)


def even_cadence(rng):
    """The prior reaches past the Nyquist frequency, so that twenty periods fit exactly as well."""
    columns = _observed(rng, np.arange(30.0), np.cos(2 * np.pi * (np.arange(30) - 4) / 7.3), 0.3)
    config = _SINUSOID(1, "{log_uniform: [0.1, 20]}", 4)
    return Integral(PHOTOMETRY + config, columns, _of_periods(columns, 0.1, 20, 60_000, 4))


def distant_epoch(rng):
    """It is known, but hundreds of counts of the cycles since then fit."""
    time = 20_000 + np.sort(rng.uniform(0, 10, 20))
    columns = _observed(rng, time, np.cos(2 * np.pi * time / 3.1), 0.4)
    config = _SINUSOID(1, "{log_uniform: [2.5, 4]}", 0)
    return Integral(PHOTOMETRY + config, columns, _of_periods(columns, 2.5, 4, 200_000, 0))


def weak_planet(rng):
    """Seen by night, so that its daily aliases rival it. The epoch's prior is shorter than many of the periods."""
    time = np.sort(rng.choice(300, 50, replace=False) + rng.uniform(0, 0.2, 50))
    columns = _observed(rng, time, -1.6 * np.sin(2 * np.pi * (time - 3) / 7.3), 2.0)
    periods = _log_flat_periods(0.6, 200, 9000)
    exact = _wave(columns, *periods, _middles(0, 6, 20), _flat_epoch(0, 10), 48, turn=-0.25)
    planet = "{type: keplerian, e: 0, K: {uniform: [0, 6]}, period: {log_uniform: [0.6, 200]}, t0: {uniform: [0, 10]}}"
    return Integral(f"{VELOCITIES}mean: {{b: {planet}}}", columns, exact)


INTEGRALS: dict[str, Callable[[np.random.Generator], Integral]] = {
    make.__name__.replace("_", " "): make
    for make in (
        *(gaussian_offset, bounded_optimum, one_random_walk, needless_random_walk),
        *(identical_terms, nearly_identical_terms),
        *(no_signal, alias_family, repeated_epoch, even_cadence, distant_epoch, weak_planet),
    )
}


@cache
def known(name: str, seed: int = 0) -> Integral:
    return INTEGRALS[name](np.random.default_rng(seed))
