"""The rotation kernel of the celerite paper."""

import math

from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import number, period, timescale, variance
from celcli.model.parts.scales import MIDWAY
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.solver import Block, exponential


class Rotation(Term):
    """The celerite paper's quasi-periodic kernel for a spotted star; there the parameters are B, L, P, C.

    k(τ) = variance / (2 + factor) exp(−τ / timescale) (cos(2π τ / period) + 1 + factor)
    """

    type = "rotation"
    searched = ("period",)
    PARAMETERS = (
        variance("variance", "variance"),
        timescale("timescale", "time over which the pattern changes", 10 * MIDWAY),
        period("period", "rotation period"),
        number("factor", "extra weight of the part with no period", 0.005, 200, 0.1),
    )

    def blocks(self, p: ParameterValues) -> list[Block]:
        periodic_variance = p["variance"] / (2 + p["factor"])
        rate = 1 / p["timescale"]
        stiffness = rate * rate + (2 * math.pi / p["period"]) ** 2
        cosine = Block((periodic_variance, 0.0), (rate,), (stiffness,))
        return [cosine, exponential(p["variance"] - periodic_variance, rate)]

    def neighbours(self, p: ParameterValues) -> list[Guess]:
        """Return twice the period, as a star with two spots shows mostly its harmonic."""
        return [{"period": 2 * p["period"]}]

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return, for each peak of the periodogram, its period alone and then with a grid of the other parameters."""
        candidates = []
        for peak in search.periods(*search.ranges["period"]):
            grid = [
                {"period": peak.period, "variance": sigma**2, "timescale": cycles * peak.period, "factor": factor}
                for sigma in (search.scales.scatter / 2, search.scales.scatter)
                for cycles in (1, 5, 25, 125)
                for factor in (0.1, 10.0)
            ]
            candidates.append([{"period": peak.period}, *grid])
        return candidates
