import math

from celcli.containers import Floats
from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import amplitude, timescale
from celcli.model.parts.searches import Candidates, Searches
from celcli.solver import Block, oscillator


class _Matern(Term):
    has_derivative = True
    PARAMETERS = (amplitude(), timescale("rho", "correlation time"))

    def initial_guesses(self, search: Searches) -> Candidates:
        return [[{"sigma": size, "rho": time} for size, time in band] for band in search.red_noise()]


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
        # Two critically damped oscillators multiply to (1, τ, τ, τ²) exp(−x).
        variance, half = p["sigma"] ** 2, math.sqrt(5) / 2 / p["rho"]
        weights = variance, variance * half, variance * half, 4 / 3 * variance * half * half
        return [Block(weights, (half, half), (half * half, half * half))]

    def spectrum(self, p: ParameterValues, frequency: Floats) -> Floats:
        # The general route cancels five orders of the frequency, which loses the far tail.
        rate = math.sqrt(5) / p["rho"]
        return 32 / 3 * p["sigma"] ** 2 / rate / (1 + (2 * math.pi * frequency / rate) ** 2) ** 3
