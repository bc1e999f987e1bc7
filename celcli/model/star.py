"""What is known of the star from elsewhere."""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from celcli.containers import Floats
from celcli.model.priors import Prior
from celcli.solver import Values

SOLAR_DENSITY = 1.40982  # g/cm³, from the IAU's nominal Sun (Prša and others 2016)
_QUANTILES = 1000
_LEAST_SPREAD = 0.01  # in ln density, for a mass and a radius that are given without errors


@dataclass(frozen=True)
class Star:
    """In solar units, and K."""

    mass: Prior | float | None = None
    radius: Prior | float | None = None
    teff: Prior | float | None = None

    def known(self) -> dict[str, Prior | float]:
        return {field.name: x for field in fields(self) if (x := getattr(self, field.name)) is not None}

    def medians(self) -> dict[str, Values]:
        return {key: x.quantile(0.5) if isinstance(x, Prior) else x for key, x in self.known().items()}

    def draws(self, count: int) -> dict[str, Values]:
        """Independent, and the same each time."""
        rng = np.random.default_rng(0)
        return {key: np.resize(rng.permutation(values), count) for key, values in self._quantiles.items()}

    @cached_property
    def _quantiles(self) -> dict[str, Floats]:
        shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        return {key: x.quantiles(shares) if isinstance(x, Prior) else np.array([x]) for key, x in self.known().items()}

    @cached_property
    def log_density(self) -> tuple[float, float] | None:
        """The mean and the deviation of ln density, if the mass and the radius are known."""
        if self.mass is None or self.radius is None:
            return None
        mass, radius = np.log(self._quantiles["mass"]), np.log(self._quantiles["radius"])
        spread = max(math.hypot(mass.std(), 3 * radius.std()), _LEAST_SPREAD)
        return math.log(SOLAR_DENSITY) + mass.mean() - 3 * radius.mean(), spread

    def log_prior(self, density: Values) -> Values:
        """The factor by which it weighs a transit that implies this density: a Gaussian in the logarithm."""
        assert self.log_density
        with np.errstate(all="ignore"):
            return np.fmax(-0.5 * np.square((np.log(density) - self.log_density[0]) / self.log_density[1]), -np.inf)


NO_STAR = Star()
