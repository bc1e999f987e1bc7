"""What is known of the star from elsewhere, and the prior that it puts on the stellar density."""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from celcli.containers import Floats
from celcli.model.priors import Prior
from celcli.solver import Values

SOLAR_DENSITY = 1.40982  # g/cm³, from the IAU's nominal Sun (Prša and others 2016)
_QUANTILES = 1000  # by which each prior is represented
_MIN_LOG_DENSITY_SIGMA = 0.01  # for a mass and a radius that are given without errors


@dataclass(frozen=True)
class Star:
    """A star's mass and radius in solar units, and its effective temperature in K. Each may be a prior or unknown."""

    mass: Prior | float | None = None
    radius: Prior | float | None = None
    teff: Prior | float | None = None

    def known(self) -> dict[str, Prior | float]:
        """Return the properties that are given, by name."""
        properties = {field.name: getattr(self, field.name) for field in fields(self)}
        return {key: value for key, value in properties.items() if value is not None}

    def medians(self) -> dict[str, Values]:
        """Return the median of each known property."""
        return {key: value.quantile(0.5) if isinstance(value, Prior) else value for key, value in self.known().items()}

    def draws(self, count: int) -> dict[str, Values]:
        """Return so many draws of each known property. They are independent, and the same at each call."""
        rng = np.random.default_rng(0)
        return {key: np.resize(rng.permutation(values), count) for key, values in self._quantiles.items()}

    @cached_property
    def _quantiles(self) -> dict[str, Floats]:
        """Equally likely values of each known property."""
        probabilities = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        return {
            key: value.quantiles(probabilities) if isinstance(value, Prior) else np.array([value])
            for key, value in self.known().items()
        }

    @cached_property
    def log_density(self) -> tuple[float, float] | None:
        """The mean and the standard deviation of ln(density in g/cm³), if the mass and the radius are known."""
        if self.mass is None or self.radius is None:
            return None
        log_mass = np.log(self._quantiles["mass"])
        log_radius = np.log(self._quantiles["radius"])
        mean = math.log(SOLAR_DENSITY) + log_mass.mean() - 3 * log_radius.mean()
        sigma = math.hypot(log_mass.std(), 3 * log_radius.std())
        return mean, max(sigma, _MIN_LOG_DENSITY_SIGMA)

    def log_prior(self, density: Values) -> Values:
        """Return the log of the weight of a stellar density: a Gaussian in its logarithm, with a peak of 1.

        An impossible transit implies a density of NaN, and gets -inf.
        """
        assert self.log_density
        mean, sigma = self.log_density
        with np.errstate(all="ignore"):
            return np.fmax(-0.5 * np.square((np.log(density) - mean) / sigma), -np.inf)


NO_STAR = Star()
