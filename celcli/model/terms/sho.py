"""The stochastically driven, damped harmonic oscillator, in each of its parameterisations."""

import math

from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import Default, Dimension, Parameter, amplitude, duration, number, timescale
from celcli.model.parts.scales import CADENCE, MIDWAY, SCATTER, SPAN
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.solver import Block, Values, oscillator

S0 = Parameter(
    "S0",
    "a quarter of the power at zero frequency: sigma² = S0 w0 Q",
    Dimension.POWER,
    Default("log_uniform", 1e-10 * SCATTER**2 * CADENCE, 1e4 * SCATTER**2 * SPAN, 0.1 * SCATTER**2 * MIDWAY),
    instead_of="sigma",
)
RHO = duration("rho", "undamped period", Default("log_uniform", 2 * CADENCE, 10 * SPAN, MIDWAY))
W0 = Parameter(
    "w0",
    "undamped angular frequency: 2π / rho",
    Dimension.RATE,
    Default("log_uniform", 0.628 / SPAN, 3.14 / CADENCE, 6.28 / MIDWAY),
    instead_of="rho",
    may_be_zero=False,
)


def oscillator_guess(sigma: float, rho: float, quality: float) -> Guess:
    """Return the values of one oscillator in every parameterisation that a config may have chosen."""
    w0 = 2 * math.pi / rho
    return {
        "sigma": sigma,
        "S0": sigma**2 / (w0 * quality),
        "rho": rho,
        "w0": w0,
        "Q": quality,
        "tau": 2 * quality / w0,
    }


class DrivenOscillator(Term):
    """The base of the terms that are one oscillator, in whichever parameterisation the config chose."""

    can_imitate = "sho"
    has_derivative = True

    def quality(self, p: ParameterValues, w0: Values) -> Values:
        """Return the quality factor, given the undamped angular frequency."""
        return p["tau"] * w0 / 2 if "tau" in p else p["Q"]

    def blocks(self, p: ParameterValues) -> list[Block]:
        w0 = p["w0"] if "w0" in p else 2 * math.pi / p["rho"]
        quality = self.quality(p, w0)
        variance = p["S0"] * w0 * quality if "S0" in p else p["sigma"] ** 2
        return [oscillator(variance, w0 / (2 * quality), w0 * w0)]

    def in_all_parameterisations(self, p: ParameterValues, files: int) -> Guess:
        (block,) = self.blocks(p)
        sigma = block.weights[0] ** 0.5
        w0 = block.stiffness[0] ** 0.5
        quality = w0 / (2 * block.damping[0])
        return oscillator_guess(sigma, 2 * math.pi / w0, quality) | dict(p)


class Oscillator(DrivenOscillator):
    """A damped harmonic oscillator driven by white noise, at any Q.

    k(τ) = sigma² exp(−c τ) (cos(d τ) + c sin(d τ) / d), with c = w0 / 2Q and d² = w0² − c²

    Below Q = 1/2 the functions are hyperbolic; at 1/2 it is sigma² (1 + w0 τ) exp(−w0 τ).
    """

    type = "sho"
    searched = ("rho", "w0")
    PARAMETERS = (
        amplitude(),
        S0,
        RHO,
        W0,
        number("Q", "quality factor", 0.1, 1e4, 5.0, may_be_zero=False),
        timescale("tau", "damping time: 2Q / w0", 2 * MIDWAY, instead_of="Q"),
    )

    def period(self, p: ParameterValues) -> float | None:
        """Return the undamped period if Q is above 1. Otherwise the spectrum has hardly a peak, and is red noise."""
        forms = self.in_all_parameterisations(p, 1)
        return float(forms["rho"]) if forms["Q"] > 1 else None

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return a resonance at each peak of the periodogram, and then red noise on each of the data's timescales."""
        if "rho" in search.ranges:
            shortest, longest = search.ranges["rho"]
        else:
            longest, shortest = (2 * math.pi / max(w0, 1e-300) for w0 in search.ranges["w0"])
        candidates = []
        for peak in search.periods(shortest, longest):
            guesses = [
                oscillator_guess(sigma, peak.period, quality)
                for sigma in (peak.amplitude / 2, 1.5 * peak.amplitude, search.scales.scatter)
                for quality in (2.0, 8.0, 40.0, 300.0)
            ]
            candidates.append(guesses)
        for band in search.red_noise():
            candidates.append([oscillator_guess(sigma, time, 0.6) for sigma, time in band])
        return candidates
