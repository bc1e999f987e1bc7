"""The rotation kernel of two oscillators."""

import math

from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.papers import ROTATION
from celcli.model.parts.parameters import amplitude, number, period
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.solver import Block, Values, oscillator

_STRONG_HARMONIC = 0.5  # the `f` above which the harmonic might be the fundamental


class RotationOscillators(Term):
    """A spotted star as two oscillators, which ring at the period and at half of it.

    k = sho(variance sigma² / (1 + f), Q = 1/2 + Q0 + dQ) + sho(variance f sigma² / (1 + f), Q = 1/2 + Q0)

    It equals celerite2's `RotationTerm`, which David and others (2019) use. Give it `granulation` and `jitter` beside
    it, or it may spend an oscillator on the noise and miss the period.
    """

    type = "rotation_sho"
    papers = (ROTATION,)
    has_derivative = True
    searched = ("period",)
    PARAMETERS = (
        amplitude(),
        period("period", "rotation period"),
        number("Q0", "quality factor of the harmonic, less 1/2", 0.1, 1e4, 10.0, may_be_zero=False),
        number("dQ", "how much higher the fundamental's quality factor is", 0.01, 1e4, 5.0),
        number("f", "variance of the harmonic over that of the fundamental", 0.001, 10, 0.3),
    )

    def blocks(self, p: ParameterValues) -> list[Block]:
        variance = p["sigma"] ** 2 / (1 + p["f"])
        frequency = 2 * math.pi / p["period"]
        fundamental = _underdamped(variance, frequency, p["Q0"] + p["dQ"])
        harmonic = _underdamped(variance * p["f"], 2 * frequency, p["Q0"])
        return [fundamental, harmonic]

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        """Return twice the period, and half of it if the harmonic is strong.

        A star with two spots shows mostly its harmonic, so either oscillator may hold the strongest signal.
        """
        guesses = [{"period": 2 * p["period"], "Q0": p["Q0"] + p["dQ"], "dQ": 1.0, "f": 3.0}]
        if p["f"] > _STRONG_HARMONIC:
            guesses.append({"period": p["period"] / 2, "Q0": p["Q0"] / 2, "dQ": p["Q0"] / 2, "f": 0.1})
        return guesses

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return, for each peak of the periodogram, its period alone and then with a grid of the other parameters."""
        candidates = []
        for peak in search.periods(*search.ranges["period"]):
            grid = [
                {"period": peak.period, "sigma": sigma, "Q0": quality, "dQ": quality / 2, "f": ratio}
                for sigma in (peak.amplitude, search.scales.scatter)
                for quality in (1.5, 8.0, 50.0, 400.0)
                for ratio in (0.1, 1.0)
            ]
            candidates.append([{"period": peak.period}, *grid])
        return candidates


def _underdamped(variance: Values, frequency: Values, excess: Values) -> Block:
    """Return the oscillator of Q = 1/2 + excess that has this damped angular frequency."""
    frequency_squared = frequency * frequency
    damping_squared = frequency_squared / (4 * excess * (1 + excess))
    return oscillator(variance, damping_squared**0.5, frequency_squared + damping_squared)
