"""White noise beyond the stated errors."""

from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import Default, Dimension, Parameter
from celcli.model.parts.scales import NOISE, SCATTER
from celcli.model.parts.searches import Candidates, Searches
from celcli.solver import Values


class Jitter(Term):
    """White noise beyond the stated errors.

    variance of a point = its error² + sigma²
    """

    type = "jitter"
    is_nuisance = True
    PARAMETERS = (
        Parameter(
            "sigma",
            "standard deviation",
            Dimension.VALUE,
            Default("log_uniform", 1e-3 * NOISE, 10 * SCATTER, NOISE / 2),
        ),
    )

    def white(self, p: ParameterValues) -> Values:
        return p["sigma"] ** 2

    def initial_guesses(self, search: Searches) -> Candidates:
        return [[{"sigma": sigma} for sigma in search.white_noise()]]
