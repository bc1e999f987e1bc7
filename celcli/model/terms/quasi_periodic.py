"""The quasi-periodic kernel of stellar activity."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from celcli.containers import Integers
from celcli.model.parts.base import ParameterValues, Term, option
from celcli.model.parts.papers import QUASI_PERIODIC, SPLEAF
from celcli.model.parts.parameters import amplitude, number, period, timescale
from celcli.model.parts.scales import MIDWAY
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.solver import Block, Values, exponential

_MAX_HARMONICS = 20
_LOST_SLOPE = 0.01  # the fraction of the slope's variance that `harmonics: auto` may leave out
# The envelope is exp(−x) (weight + (1 − weight) cos(frequency x) + sin(frequency x) / frequency), with
# x = rate τ / timescale. These bring it nearest to a Gaussian, among those with two derivatives (Delisle and
# others 2022).
_RATE = 1.0907260149419182
_FREQUENCY = 1.326644517327145
_WEIGHT = 2 / 3 * (1 + _FREQUENCY**-2)


@dataclass(frozen=True, kw_only=True)
class QuasiPeriodic(Term):
    """A spotted star, in the parameters of Rajpaul and others (2015).

    k(τ) ≈ sigma² exp(−τ² / (2 timescale²) − sin²(π τ / period) / (2 harmonic_scale²))

    It is S+LEAF's `ESPKernel` (Delisle and others 2022), of rank 3 + 6 `harmonics`. [Stellar
    activity](activity.md#the-quasi-periodic-kernel) says how close it comes, and how other codes name its parameters.
    """

    type = "quasi_periodic"
    papers = QUASI_PERIODIC, SPLEAF
    has_derivative = True
    searched = ("period",)
    PARAMETERS = (
        amplitude(),
        period("period", "rotation period"),
        timescale("timescale", "time over which the pattern changes", 6 * MIDWAY),
        number("harmonic_scale", "the lower, the more structure within a cycle", 0.2, 5, 0.7, may_be_zero=False),
    )
    harmonics: int = option("number of harmonics, the fundamental included", 3, is_automatic=True)

    def __post_init__(self) -> None:
        if not 1 <= self.harmonics <= _MAX_HARMONICS:
            raise ValueError(f"harmonics is {self.harmonics}, but must be from 1 to {_MAX_HARMONICS}")

    def sized_for(self, p: ParameterValues) -> Self:
        """Return the term with as many harmonics as hold nearly all the variance of its slope."""
        if "harmonic_scale" not in p:
            return self
        orders = np.arange(1, 10 * _MAX_HARMONICS)
        of_slope = np.cumsum(orders**2 * _harmonic_weights(orders, p["harmonic_scale"]))
        needed = 1 + int(np.searchsorted(of_slope, (1 - _LOST_SLOPE) * of_slope[-1]))
        return replace(self, harmonics=min(max(self.harmonics, needed), _MAX_HARMONICS))

    def blocks(self, p: ParameterValues) -> list[Block]:
        """Return the blocks of the periodic factor, which is a series of cosines, times the envelope.

        The envelope splits each cosine into three lines: one at its own frequency, and one on each side. With the
        orders running from −harmonics to harmonics, one block holds the side lines of them all.
        """
        orders = np.arange(-self.harmonics, self.harmonics + 1)[:, None]
        zero = self.harmonics  # the row of order 0
        positive = slice(zero + 1, None)
        bessel = _harmonic_weights(orders[zero:], p["harmonic_scale"])[np.abs(orders[:, 0])]
        variances = bessel * (p["sigma"] ** 2 / bessel.sum(axis=0))

        rate = _RATE / p["timescale"]
        central = orders * (2 * math.pi / p["period"])  # angular frequencies
        side = central + _FREQUENCY * rate
        side_weights = (1 - _WEIGHT) * variances, variances * side / _FREQUENCY
        central_weights = 2 * _WEIGHT * variances[positive], 0.0
        return [
            Block(side_weights, (rate,), (rate**2 + side**2,), len(orders)),
            Block(central_weights, (rate,), (rate**2 + central[positive] ** 2,), self.harmonics),
            exponential(_WEIGHT * variances[zero].squeeze(), rate),
        ]

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        """Return twice and half the period. A star with two spots shows mostly its harmonic, more so in a `slope`."""
        scale = p["harmonic_scale"]
        return [
            {"period": 2 * p["period"], "harmonic_scale": min(scale / 2, 0.4)},
            {"period": p["period"] / 2, "harmonic_scale": 2 * scale},
        ]

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return, for each peak of the periodogram, its period alone and then a grid at that period and at twice it."""
        candidates = []
        for peak in search.periods(*search.ranges["period"]):
            grid = [
                {"period": rotation, "sigma": sigma, "timescale": cycles * rotation, "harmonic_scale": scale}
                for rotation, scale in ((2 * peak.period, 0.3), (peak.period, 0.4), (peak.period, 0.8))
                for sigma in (peak.amplitude, search.scales.scatter)
                for cycles in (1.5, 4, 10, 30)
            ]
            candidates.append([{"period": peak.period}, *grid])
        return candidates


def _harmonic_weights(orders: Integers, harmonic_scale: Values) -> Values:
    """Return the Fourier coefficients of the periodic factor at these orders, which are modified Bessel functions."""
    from scipy.special import ive

    return ive(orders, np.minimum(0.25 / harmonic_scale**2, 1e8))
