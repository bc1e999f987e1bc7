"""The real term of celerite."""

from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import ANY, Default, Dimension, Parameter, variance
from celcli.model.parts.scales import CADENCE, MIDWAY, SPAN
from celcli.model.parts.searches import Candidates, Searches
from celcli.solver import Block, Values, exponential

DECAY_RATE = Parameter("c", "decay rate", Dimension.RATE, Default("log_uniform", 0.1 / SPAN, 2 / CADENCE, 1 / MIDWAY))


class Real(Term):
    """The celerite paper's real term.

    k(τ) = a exp(−c τ)

    `a` may be negative in a sum whose whole spectrum is not.
    """

    type = "real"
    PARAMETERS = (variance("a", "variance", ANY), DECAY_RATE)

    def blocks(self, p: ParameterValues) -> list[Block]:
        return [exponential(p["a"], p["c"])]

    def is_valid(self, p: ParameterValues) -> Values:
        return p["a"] >= 0

    def initial_guesses(self, search: Searches) -> Candidates:
        return [[{"a": sigma**2, "c": 1 / time} for sigma, time in band] for band in search.red_noise()]
