"""Whether a star's strongest period is its own, or half of a binary's orbit, which has two minima.

Unequal minima settle that. Where they are alike, the shape and the period still tell: a binary's fold is symmetric,
with sharp minima, and a pulsator's rises faster than it falls. So each class of star has a prior on four numbers.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from celcli.containers import Floats
from celcli.model.problem import Problem
from celcli.search.matched_filter import MatchedFilter


class FoldShape(NamedTuple):
    """A fold in flux, as amplitude (cos x + sharpness cos 2x + skew sin 2x + …), and how its cycles alternate."""

    period: float  # days
    amplitude: float  # in relative flux
    sharpness: float  # below 0 where the minima are narrower than the maxima
    skew: float  # below 0 where it rises faster than it falls
    error: float  # of each of those two
    alternation: float  # the root mean square of what differs between odd and even cycles, over that of the fold
    alternation_sigma: float  # its signal-to-noise ratio
    log_odds: float  # the ln Bayes factor of a binary's alternation over none


class VariableClass(NamedTuple):
    """The prior of one class of star: independent Student-t densities, each given by its centre and its width."""

    name: str
    share: float
    is_binary: bool  # whether it has two minima in its period
    period: tuple[float, float]  # days, of the strongest sinusoid; the width is in the logarithm
    amplitude: tuple[float, float]  # likewise
    sharpness: tuple[float, float]
    skew: tuple[float, float]


# `python -m benchmarks variables` measures these on stars of Catalina (Drake and others 2017) and of Kepler (Kirk and
# others 2016; McQuillan and others 2014).
MEASURED_CLASSES = (
    VariableClass("Cepheid", 0.12, False, (0.96, 0.41), (0.2, 0.42), (0.057, 0.12), (-0.38, 0.13)),
    VariableClass("Mira", 0.08, False, (210, 0.47), (0.54, 0.71), (-0.041, 0.03), (-0.077, 0.067)),
    VariableClass("RRab", 0.17, False, (0.55, 0.12), (0.23, 0.27), (0.21, 0.044), (-0.3, 0.096)),
    VariableClass("RRc", 0.15, False, (0.34, 0.15), (0.17, 0.19), (-0.005, 0.03), (-0.13, 0.037)),
    VariableClass("spotted star", 0.04, False, (2.5, 1.4), (0.0069, 1.4), (-0.24, 0.49), (-0.007, 0.24)),
    VariableClass("symmetric δ Scuti", 0.05, False, (0.15, 0.18), (0.14, 0.3), (-0.081, 0.082), (-0.033, 0.03)),
    VariableClass("δ Scuti", 0.04, False, (0.13, 0.24), (0.18, 0.41), (0.17, 0.087), (-0.32, 0.081)),
    VariableClass("binary with a giant", 0.06, True, (11, 0.66), (0.12, 0.62), (-0.12, 0.12), (-0.016, 0.064)),
    VariableClass("contact binary", 0.15, True, (0.18, 0.32), (0.13, 0.47), (-0.15, 0.11), (0.011, 0.03)),
    VariableClass("detached binary", 0.08, True, (0.65, 0.64), (0.11, 0.42), (-0.72, 0.1), (0.022, 0.066)),
    VariableClass("ellipsoidal variable", 0.07, True, (0.19, 0.83), (0.02, 0.97), (0.0, 0.03), (0.0, 0.03)),
)
# These are set by hand, for the stars that those samples lack.
ASSUMED_CLASSES = (
    VariableClass("pulsator of small amplitude", 0.15, False, (0.5, 1.5), (0.003, 1.5), (0.0, 0.03), (0.0, 0.03)),
    VariableClass("δ Scuti of small amplitude", 0.06, False, (0.1, 0.6), (0.01, 1.0), (0.0, 0.03), (0.0, 0.03)),
    VariableClass("binary with one eclipse", 0.02, False, (1.3, 0.8), (0.1, 0.6), (-0.72, 0.1), (0.0, 0.066)),
    VariableClass("any other single star", 0.06, False, (1.0, 2.0), (0.05, 2.0), (0.0, 0.08), (0.0, 0.08)),
)


@dataclass(frozen=True)
class Doubling:
    """Settings of the choice between a period and its double. `benchmarks variables` varies the last three."""

    harmonics: int = 6  # of the strongest period, at most
    harmonic_sigma: float = 0.5  # of the prior on each, over the amplitude
    # The sizes that a binary's first odd harmonic may have, over the amplitude. Each is as likely.
    alternations: tuple[float, ...] = (0.0, 0.005, 0.02, 0.08, 0.3)
    decays: tuple[float, ...] = (0.15, 0.6)  # of each further one, without eclipses and with them
    freedom: float = 4.0  # of the classes' densities
    trust: float = 4.0  # ln odds beyond this count only by their logarithm, as a pulsator's second mode may give them
    likely: float = 0.6  # the probability from which the period is doubled; a toss-up goes to the simpler model
    sure: float = 0.93  # the probability from which either period is taken for the star's


DOUBLING = Doubling()


def fold_shape(
    problem: Problem,
    theta: Floats,
    values: Floats,
    series: Sequence[int],
    period: float,
    harmonics: int,
    repeats: float,
) -> FoldShape:
    """Return the shape of the values in these series on this period, fitted under the noise at `theta`.

    The series share it, each at its own amplitude. The likelihood counts each change of shape `repeats` times.
    """
    curve, process = problem.curve, problem.process(theta)
    orders = np.arange(1, 2 * int(np.clip(harmonics, 2, DOUBLING.harmonics)) + 1)  # of twice the period
    phasors = np.exp(1j * np.pi * np.outer((curve.time - curve.time[0]) / period, orders))
    sizes = np.zeros(len(curve))
    for index in series:
        rows = curve.series_rows[index]
        sizes[rows] = np.sign(problem.model.scales_of([index]).per_flux) * math.sqrt(2) * np.std(values[rows])
    design = process.whiten(phasors.view(float) * sizes[:, None])
    matched = MatchedFilter(process.whiten(values), process.whiten(np.equal.outer(curve.series_index, series) * 1.0))
    equations = matched.normal_equations(design[:, :, None])
    matrix, projection = equations.matrix[0], equations.projection[0]

    fits = equations.solve(prior_precision=DOUBLING.harmonic_sigma**-2)
    freedom = max(matched.degrees_of_freedom - len(projection), 1)
    variance = repeats * (matched.chi_squared - fits.gain[0]) / freedom + 1e-300
    weights = fits.amplitudes[0].view(complex)
    size = abs(weights[1]) + 1e-300
    second = weights[3] * (weights[1].conjugate() / size) ** 2 / size
    covariance = variance * np.linalg.inv(fits.precision[0])

    is_odd, order = np.repeat(orders % 2 == 1, 2), np.repeat(orders, 2)

    def log_evidence(alternation: float, decay: float) -> float:
        sigmas = np.where(is_odd, alternation * size * decay ** (order // 2), DOUBLING.harmonic_sigma)
        precision = matrix * np.outer(sigmas, sigmas) / variance + np.eye(len(sigmas))
        scaled = projection * sigmas / variance
        return float(scaled @ np.linalg.solve(precision, scaled) - np.linalg.slogdet(precision)[1]) / 2

    odd = fits.amplitudes[0][is_odd]
    chi_squared = odd @ np.linalg.solve(covariance[np.ix_(is_odd, is_odd)], odd)
    of_binaries = list(itertools.starmap(log_evidence, itertools.product(DOUBLING.alternations, DOUBLING.decays)))
    longest = max(series, key=lambda index: len(curve.series_rows[index]))
    return FoldShape(
        period=period,
        amplitude=size * sizes[curve.series_rows[longest][0]] / problem.model.scales_of([longest]).per_flux,
        sharpness=second.real,
        skew=second.imag,
        error=math.sqrt(covariance[6, 6] + covariance[7, 7]) / math.sqrt(2) / size,
        alternation=float(np.linalg.norm(weights[::2]) / (np.linalg.norm(weights[1::2]) + 1e-300)),
        alternation_sigma=math.sqrt(max(chi_squared - 2 * len(odd), 0)),
        log_odds=float(logsumexp(of_binaries, b=1 / len(of_binaries)) - log_evidence(0.0, 0.0)),
    )


def chance_of_a_binary(shape: FoldShape, classes: Sequence[VariableClass] = MEASURED_CLASSES) -> float:
    """Return the probability that the star's period is twice that of this fold."""
    densities: tuple[list[float], list[float]] = [], []
    for kind in (*classes, *ASSUMED_CLASSES):
        offsets = [
            math.log(shape.period / kind.period[0]),
            math.log(shape.amplitude / kind.amplitude[0] + 1e-300),
            shape.sharpness - kind.sharpness[0],
            shape.skew - kind.skew[0],
        ]
        widths = np.hypot(
            [kind.period[1], kind.amplitude[1], kind.sharpness[1], kind.skew[1]], [0, 0, shape.error, shape.error]
        )
        tails = (DOUBLING.freedom + 1) / 2 * np.log1p((offsets / widths) ** 2 / DOUBLING.freedom)
        densities[kind.is_binary].append(math.log(kind.share) - float(np.sum(np.log(widths) + tails)))
    tempered = math.copysign(DOUBLING.trust * math.log1p(abs(shape.log_odds) / DOUBLING.trust), shape.log_odds)
    return float(expit(logsumexp(densities[True]) - logsumexp(densities[False]) + tempered))
