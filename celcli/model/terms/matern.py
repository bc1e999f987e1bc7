"""The Matérn kernels of order 3/2 and 5/2."""

import math

from celcli.containers import Floats
from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import amplitude, timescale
from celcli.model.parts.searches import Candidates, Searches
from celcli.solver import Block, oscillator


class _Matern(Term):
    """What the Matérn kernels have in common."""

    has_derivative = True
    PARAMETERS = (amplitude(), timescale("rho", "correlation time"))

    def initial_guesses(self, search: Searches) -> Candidates:
        return [[{"sigma": sigma, "rho": time} for sigma, time in band] for band in search.red_noise()]


class Matern32(_Matern):
    """The Matérn-3/2 kernel, exactly.

    k(τ) = sigma² (1 + x) exp(−x), with x = √3 τ / rho
    """

    type = "matern32"

    def blocks(self, p: ParameterValues) -> list[Block]:
        rate = math.sqrt(3) / p["rho"]
        return [oscillator(p["sigma"] ** 2, rate, rate * rate)]


class Matern52(_Matern):
    """The Matérn-5/2 kernel, exactly.

    k(τ) = sigma² (1 + x + x²/3) exp(−x), with x = √5 τ / rho
    """

    type = "matern52"

    def blocks(self, p: ParameterValues) -> list[Block]:
        """Return the product of two critically damped oscillators, whose terms are (1, τ, τ, τ²) exp(−x)."""
        variance = p["sigma"] ** 2
        damping = math.sqrt(5) / 2 / p["rho"]  # of each
        stiffness = damping * damping
        weights = variance, variance * damping, variance * damping, 4 / 3 * variance * damping * damping
        return [Block(weights, (damping, damping), (stiffness, stiffness))]

    def spectrum(self, p: ParameterValues, frequency: Floats) -> Floats:
        """Return it in closed form. The general formula cancels five orders of frequency, and loses the far tail."""
        rate = math.sqrt(5) / p["rho"]
        return 32 / 3 * p["sigma"] ** 2 / rate / (1 + (2 * math.pi * frequency / rate) ** 2) ** 3
