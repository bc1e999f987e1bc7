from celcli.model.clues import Clues, Hypotheses, Ranges
from celcli.model.parameters import amplitude, timescale
from celcli.model.parts import Given, Term
from celcli.solver import Block, exponential


class DampedRandomWalk(Term):
    """A damped random walk: red noise with a finite memory, as in quasars.

    k(τ) = sigma² exp(−τ / tau)
    """

    type = "drw"
    PARAMETERS = (amplitude(), timescale("tau", "damping time"))

    def blocks(self, p: Given) -> list[Block]:
        return [exponential(p["sigma"] ** 2, 1 / p["tau"])]

    def seeds(self, clues: Clues, ranges: Ranges) -> Hypotheses:
        return [[{"sigma": size, "tau": time} for size, time in band] for band in clues.smooth_noise()]
