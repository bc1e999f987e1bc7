"""Priors. Each is flat or Gaussian in its own coordinate, which is x or ln x."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from celcli.arrays import Floats

PRIOR_KINDS = ("uniform", "log_uniform", "normal", "log_normal")
_NORMAL_WINDOW = 1000.0  # deviations either side, past which a Gaussian prior counts as ended


@dataclass(frozen=True)
class Prior:
    kind: str
    arguments: tuple[float, float]  # as a config gives them: the limits, or the mean and deviation
    bounds: tuple[float, float] = (-math.inf, math.inf)  # of a Gaussian, in natural units

    @property
    def is_log(self) -> bool:
        return self.kind.startswith("log_")

    @property
    def is_normal(self) -> bool:
        return self.kind.endswith("normal")

    @property
    def support(self) -> tuple[float, float]:
        """The limits in natural units."""
        if not self.is_normal:
            return self.arguments
        return max(self.bounds[0], 0.0) if self.is_log else self.bounds[0], self.bounds[1]

    @property
    def window(self) -> tuple[float, float]:
        """Finite limits in the prior's coordinate."""
        low, high = self.support
        if self.is_log:
            low, high = math.log(low) if low > 0 else -math.inf, math.log(high)
        if not self.is_normal:
            return low, high
        mean, deviation = self.arguments
        reach = min(_NORMAL_WINDOW * deviation, 300.0) if self.is_log else _NORMAL_WINDOW * deviation
        return max(low, mean - reach), min(high, mean + reach)

    @property
    def mass(self) -> float:
        """The integral over the window of 1, or of the Gaussian that the bounds cut."""
        low, high = self.window
        if not self.is_normal:
            return high - low
        return abs(self._tail(high) - self._tail(low))

    @property
    def _side(self) -> float:
        """-1 where the window lies above the mean: shares are then counted from above, to keep their digits."""
        return -1.0 if self.window[0] > self.arguments[0] else 1.0

    def _tail(self, x: float) -> float:
        mean, deviation = self.arguments
        return math.erfc(self._side * (mean - x) / deviation / math.sqrt(2)) / 2

    def quantile(self, share: float) -> float:
        low, high = self.window
        if self.is_normal:
            tail = min(max(self._tail(low) + self._side * share * self.mass, 1e-300), 1 - 1e-16)
            x = min(max(self.arguments[0] + self._side * self.arguments[1] * NormalDist().inv_cdf(tail), low), high)
        else:
            x = low + share * (high - low)
        return math.exp(x) if self.is_log else x

    def as_config(self) -> dict[str, Any]:
        has_bounds = self.is_normal and self.support != Prior(self.kind, self.arguments).support
        bounds = [limit if math.isfinite(limit) else str(limit) for limit in self.support]
        return {self.kind: list(self.arguments)} | ({"bounds": bounds} if has_bounds else {})

    def __str__(self) -> str:
        width = self.arguments[1] if self.is_normal else self.arguments[1] - self.arguments[0]
        return ", ".join(
            f"{key} [{', '.join(_short(float(x), width) for x in pair)}]" for key, pair in self.as_config().items()
        )


def _short(x: float, width: float) -> str:
    """Four digits of the number, or of the prior's width if that is less: Julian dates need more."""
    extra = math.log10(abs(x)) - math.log10(width) if 0 < width < abs(x) < math.inf else 0
    return f"{x:.{min(4 + int(extra), 15)}g}"


class Priors:
    """Independent priors on a vector. Arrays have the parameters on their last axis."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.each = tuple(priors)
        self.is_log = np.array([prior.is_log for prior in priors], dtype=bool)
        self.low, self.high = np.reshape([prior.window for prior in priors], (-1, 2)).T
        self.least: Floats = np.array([prior.support[0] for prior in priors], dtype=float)
        self.most: Floats = np.array([prior.support[1] for prior in priors], dtype=float)
        gaussians = [prior.arguments if prior.is_normal else (0.0, math.inf) for prior in priors]
        self._mean, deviation = np.reshape(gaussians, (-1, 2)).T
        self._precision = 1 / deviation
        self.width: Floats = np.minimum(self.high - self.low, 4 * deviation)  # where most of the mass is
        self._constant = -sum(
            math.log(prior.mass * (prior.arguments[1] * math.sqrt(2 * math.pi) if prior.is_normal else 1))
            for prior in priors
        )

    def to_coordinates(self, theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.is_log, np.log(theta), theta)

    def to_natural(self, x: Floats) -> Floats:
        """Clipped, so that rounding cannot put a value on a bound outside its prior."""
        theta = np.exp(x, where=self.is_log, out=np.array(x, dtype=float))
        return np.minimum(np.maximum(theta, self.least), self.most)

    def log_density(self, x: Floats) -> Floats:
        """The normalised density in the priors' coordinates, for points inside the window."""
        return self._constant - 0.5 * np.square((x - self._mean) * self._precision).sum(axis=-1)

    def log_jacobian(self, x: Floats) -> Floats:
        """What turns a log density in the priors' coordinates into one in natural units."""
        return -x[..., self.is_log].sum(axis=-1)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws in natural units."""
        draws = [[prior.quantile(share) for share in rng.random(count)] for prior in self.each]
        return np.reshape(draws, (len(self.each), count)).T
