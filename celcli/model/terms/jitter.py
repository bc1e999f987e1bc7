import numpy as np

from celcli.model.clues import Clues, Hypotheses, Ranges
from celcli.model.parameters import Default, Dimension, Parameter
from celcli.model.parts import Given, Term
from celcli.model.scales import NOISE, SCATTER
from celcli.solver import Values


class Jitter(Term):
    """White noise beyond the stated errors.

    variance of a point = its error² + sigma²
    """

    type = "jitter"
    PARAMETERS = (
        Parameter(
            "sigma",
            "standard deviation",
            Dimension.VALUE,
            Default("log_uniform", 1e-3 * NOISE, 10 * SCATTER, NOISE / 2),
        ),
    )

    def white(self, p: Given) -> Values:
        return p["sigma"] ** 2

    def seeds(self, clues: Clues, ranges: Ranges) -> Hypotheses:
        # `noise` is a median, and so blind to flares. The likelihood is not.
        rough = float(np.linalg.norm(np.diff(clues.residual)) / np.sqrt(2 * len(clues.residual)))
        sizes = [share * clues.scales.noise for share in (0.05, 0.15, 0.4, 0.7, 1.0)] + [0.5 * rough, 0.9 * rough]
        return [[{"sigma": size} for size in sizes]]
