"""The damped random walk."""

from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.papers import RANDOM_WALK
from celcli.model.parts.parameters import amplitude, timescale
from celcli.model.parts.searches import Candidates, Searches
from celcli.solver import Block, exponential


class DampedRandomWalk(Term):
    """A damped random walk: red noise with a finite memory, as in quasars (Kelly and others 2009).

    k(τ) = sigma² exp(−τ / tau)
    """

    type = "drw"
    papers = (RANDOM_WALK,)
    PARAMETERS = (amplitude(), timescale("tau", "damping time"))

    def blocks(self, p: ParameterValues) -> list[Block]:
        return [exponential(p["sigma"] ** 2, 1 / p["tau"])]

    def initial_guesses(self, search: Searches) -> Candidates:
        return [[{"sigma": sigma, "tau": time} for sigma, time in band] for band in search.red_noise()]
