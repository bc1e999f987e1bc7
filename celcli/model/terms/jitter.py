"""White noise beyond the stated errors, and a factor on those."""

from celcli.model.parts.base import ParameterValues, Term
from celcli.model.parts.parameters import Default, Dimension, Parameter
from celcli.model.parts.scales import NOISE, SCATTER, Scale
from celcli.model.parts.searches import Candidates, Guess, Searches
from celcli.solver import Values

# In sparse data a large signal makes the scatter from point to point, and a part of that must not swamp the errors.
_LEAST_SIGMA = Scale(
    "min(0.001 noise, error / 3)", lambda scales: min(1e-3 * scales.noise, scales.error / 3 or float("inf"))
)
EXCESS_NOISE = Parameter(
    "sigma", "standard deviation", Dimension.VALUE, Default("log_uniform", _LEAST_SIGMA, 10 * SCATTER, NOISE / 2)
)
_LEAST_SCALE = Scale(
    "min(0.1, noise / (30 error))", lambda scales: min(0.1, scales.noise / (30 * scales.error)) if scales.error else 0.1
)
_SCALE = Parameter(
    "scale", "factor on the stated errors", Dimension.NUMBER, Default("log_uniform", _LEAST_SCALE, 10, 1), otherwise=1.0
)


class Jitter(Term):
    """White noise beyond the stated errors, and a factor on those.

    variance of a point = (scale × its error)² + sigma²

    Where several apply to a series, their scales multiply and their variances add.
    """

    type = "jitter"
    is_nuisance = True
    error_scale_key = "scale"
    PARAMETERS = (EXCESS_NOISE, _SCALE)

    def white(self, p: ParameterValues) -> Values:
        return p["sigma"] ** 2

    def error_scale(self, p: ParameterValues) -> Values:
        return p.get("scale", 1.0)

    def in_all_parameterisations(self, p: ParameterValues, files: int) -> Guess:
        return {"scale": 1.0} | dict(p)

    def initial_guesses(self, search: Searches) -> Candidates:
        """Return a grid of jitters. Any scale is 1, or makes the errors some fraction of the noise."""
        scales = search.scales
        factors = [1.0]
        if "scale" in search.ranges and scales.error:
            factors += [fraction * scales.noise / scales.error for fraction in (0.3, 1.0)]
        return [[{"sigma": sigma, "scale": factor} for sigma in search.white_noise() for factor in factors]]
