"""The complex term of celerite."""

import numpy as np

from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter, variance
from celcli.model.parts.scales import CADENCE, MIDWAY, SCATTER, SPAN
from celcli.model.parts.searches import Candidates, Searches
from celcli.model.terms.real import DECAY_RATE
from celcli.solver import Block, Values


class Complex(Term):
    """The celerite paper's complex term.

    k(τ) = exp(−c τ) (a cos(d τ) + b sin(d τ))

    Alone it needs |b d| ≤ a c. In a sum it is enough that the whole spectrum is nowhere negative.
    """

    type = "complex"
    PARAMETERS = (
        variance("a", "variance", ANY),
        Parameter("b", "weight of the sine", Dimension.VARIANCE, Default("normal", 0, SCATTER**2, 0), ANY),
        DECAY_RATE,
        Parameter(
            "d", "angular frequency", Dimension.RATE, Default("log_uniform", 1 / SPAN, 3.14 / CADENCE, 3 / MIDWAY)
        ),
    )

    def blocks(self, p: ParameterValues) -> list[Block]:
        return [Block((p["a"], p["b"] * p["d"]), (p["c"],), (p["c"] ** 2 + p["d"] ** 2,))]

    def is_valid(self, p: ParameterValues) -> Values:
        return (abs(p["b"] * p["d"]) <= p["a"] * p["c"]) & (p["a"] >= 0)

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return guesses of several amplitudes and coherence times for each peak of the periodogram."""
        slowest, fastest = search.ranges["d"]
        shortest = 2 * np.pi / max(fastest, 1e-300)
        longest = 2 * np.pi / max(slowest, 1e-300)
        candidates = []
        for peak in search.periods(shortest, longest):
            guesses = [
                {"a": sigma**2, "b": 0.0, "c": 1 / (cycles * peak.period), "d": 2 * np.pi / peak.period}
                for sigma in (peak.amplitude, search.scales.scatter)
                for cycles in (0.3, 3, 30)
            ]
            candidates.append(guesses)
        return candidates
