"""Priors on one parameter, and on a vector of them.

A parameter has two representations. Its *natural* value is the one that a config gives and a result reports. Its
*prior's coordinate* is the one in which its prior has a finite density: the value itself, its logarithm under a
`log_` prior, or a power of it under a beta. The optimiser works in those coordinates.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np

from celcli.containers import Floats

# Vectors of the free parameters, with shape (..., k). The first is called `theta`, and the second `x`.
Natural: TypeAlias = Floats  # in days, degrees and the data's unit
PriorCoordinates: TypeAlias = Floats  # each in its prior's coordinate

PRIOR_KINDS = ("uniform", "log_uniform", "normal", "log_normal", "beta")
FULL_CIRCLE = 360.0  # degrees
_MAX_SIGMAS = 1000.0  # on either side of its mean, past which a Gaussian prior counts as ended
_MAX_LOG_RANGE = 300.0  # likewise in the logarithm, so that a value and its square stay finite
_TINY = 1e-300
_CIRCLE_MARGIN = 2.7  # whole circles of window on either side of one, so that the optimiser never meets an edge
_probit = np.vectorize(NormalDist().inv_cdf, otypes=[float])  # SciPy's would take half a second to load


@dataclass(frozen=True)
class Prior:
    """The prior on one parameter. Its `kind` is one of `PRIOR_KINDS`."""

    kind: str
    arguments: tuple[float, float]  # as a config gives them: the limits, the mean and sigma, or α and β
    bounds: tuple[float, float] = (-math.inf, math.inf)  # at which a Gaussian is truncated, in natural units
    is_angle: bool = False  # in degrees

    @property
    def is_log(self) -> bool:
        """Whether its coordinate is the logarithm of the value."""
        return self.kind.startswith("log_")

    @property
    def is_normal(self) -> bool:
        """Whether it is a Gaussian in its coordinate."""
        return self.kind.endswith("normal")

    @property
    def is_flat(self) -> bool:
        """Whether it is uniform in its coordinate."""
        return self.kind.endswith("uniform")

    @property
    def is_even(self) -> bool:
        """Whether it is symmetric about 0."""
        return self.support[0] == -self.support[1] and (self.is_flat or self.arguments[0] == 0)

    @property
    def is_circle(self) -> bool:
        """Whether it is uniform over every direction of an angle."""
        return self.is_angle and self.kind == "uniform" and self.arguments[1] - self.arguments[0] >= FULL_CIRCLE

    @property
    def power(self) -> float:
        """The power of the value that is its coordinate, unless that is the logarithm.

        It is 1 but for a beta with α under 1. That has a pole at 0, on which any MAP in the value itself would sit.
        """
        return min(self.arguments[0], 1.0) if self.kind == "beta" else 1.0

    @property
    def support(self) -> tuple[float, float]:
        """Its limits in natural units. Those of an angle are at most 360° apart."""
        if self.is_circle:
            return self.arguments[0], self.arguments[0] + FULL_CIRCLE
        if self.is_flat:
            return self.arguments
        if self.kind == "beta":
            return 0.0, 1.0
        low, high = self.bounds
        if self.is_log:
            return max(low, 0.0), high
        if self.is_angle:
            centre = min(max(self.arguments[0], low), high)
            return max(low, centre - FULL_CIRCLE / 2), min(high, centre + FULL_CIRCLE / 2)
        return low, high

    @property
    def window(self) -> tuple[float, float]:
        """Its limits in its coordinate. They are finite, as a Gaussian is cut far out in its tails."""
        low, high = self.support
        if self.is_log:
            low = math.log(low) if low > 0 else -math.inf
            high = math.log(high)
        if not self.is_normal:
            return low, high
        mean, sigma = self.arguments
        half_width = _MAX_SIGMAS * sigma
        if self.is_log:
            half_width = min(half_width, _MAX_LOG_RANGE)
        return max(low, mean - half_width), min(high, mean + half_width)

    @property
    def mode(self) -> float:
        """The natural value at which a flat or a Gaussian prior is densest in natural units, or one such value."""
        first, second = self.arguments
        peak = math.exp(first - second**2) if self.kind == "log_normal" else first
        low, high = self.support
        return min(max(peak, low), high)

    @property
    def mass(self) -> float:
        """The width of the window, or for a Gaussian the probability that the whole one has within it."""
        low, high = self.window
        if not self.is_normal:
            return high - low
        return abs(self._tail(high) - self._tail(low))

    @property
    def log_constant(self) -> float:
        """The log of the factor that normalises the density in its coordinate."""
        if self.kind == "beta":
            alpha, beta = self.arguments
            return math.lgamma(alpha + beta) - math.lgamma(alpha) - math.lgamma(beta) - math.log(self.power)
        if self.is_normal:
            sigma = self.arguments[1]
            return -math.log(self.mass * (sigma * math.sqrt(2 * math.pi)))
        return -math.log(self.mass)

    @property
    def _side(self) -> float:
        """The tail that `_tail` integrates: 1 for the lower, and -1 for the upper.

        It is the upper where the window lies above the mean, as probabilities near 1 would lose their digits.
        """
        return -1.0 if self.window[0] > self.arguments[0] else 1.0

    def _tail(self, x: float) -> float:
        """Return the probability that the whole Gaussian has beyond this coordinate, on the side of `_side`."""
        mean, sigma = self.arguments
        return math.erfc(self._side * (mean - x) / sigma / math.sqrt(2)) / 2

    def wrap(self, value: Any) -> Any:
        """Return an angle moved by whole circles to within 180° of the support's middle. Other values are unchanged."""
        if not self.is_angle or self.is_log:
            return value
        middle = sum(self.support) / 2
        return value - FULL_CIRCLE * np.rint((value - middle) / FULL_CIRCLE)

    def quantile(self, probability: float) -> float:
        """Return the natural value below which the prior has this probability."""
        return float(self.quantiles(np.array(probability)))

    def quantiles(self, probabilities: Floats) -> Floats:
        """Return the natural values below which the prior has these probabilities."""
        low, high = self.window
        if self.kind == "beta":
            from scipy.special import betaincinv

            return betaincinv(*self.arguments, probabilities)
        if self.is_normal:
            mean, sigma = self.arguments
            tail = np.clip(self._tail(low) + self._side * probabilities * self.mass, _TINY, 1 - 1e-16)
            x = np.clip(mean + self._side * sigma * _probit(tail), low, high)
        else:
            x = low + probabilities * (high - low)
        return np.exp(x) if self.is_log else x

    def cdf(self, values: Floats) -> Floats:
        """Return the cumulative distribution function at these natural values. It is the inverse of `quantiles`."""
        from scipy.special import betainc, ndtr

        low, high = self.window
        x = np.log(np.maximum(values, _TINY)) if self.is_log else values
        x = np.clip(x, low, high)
        if self.is_normal:
            mean, sigma = self.arguments
            return np.abs(ndtr(self._side * (x - mean) / sigma) - self._tail(low)) / self.mass
        if self.kind == "beta":
            return betainc(*self.arguments, x)
        return (x - low) / (high - low)

    def as_config(self) -> dict[str, Any]:
        """Return the prior as a config would write it. An infinite bound is a text, as JSON has no such number."""
        config: dict[str, Any] = {self.kind: list(self.arguments)}
        unbounded = Prior(self.kind, self.arguments, is_angle=self.is_angle)
        if self.is_normal and self.support != unbounded.support:
            config["bounds"] = [limit if math.isfinite(limit) else str(limit) for limit in self.support]
        return config

    def rounded(self) -> dict[str, list[str]]:
        """Return `as_config` with each number as a text that has only the digits that matter."""
        first, second = self.arguments
        width = second - first if self.is_flat else second
        return {key: [_rounded(float(number), width) for number in pair] for key, pair in self.as_config().items()}

    def __str__(self) -> str:
        return ", ".join(f"{key} [{', '.join(pair)}]" for key, pair in self.rounded().items())


def _rounded(number: float, width: float) -> str:
    """Return a number to four digits, or to as many more as resolve the prior's width. Julian dates need those."""
    extra_digits = 0
    if 0 < width < abs(number) < math.inf:
        extra_digits = int(math.log10(abs(number)) - math.log10(width))
    return f"{number:.{min(4 + extra_digits, 15)}g}"


def _inside_unit_interval(x: Floats) -> Floats:
    """Return the values clipped to just inside (0, 1), where a beta's log density is finite."""
    return np.minimum(np.maximum(x, _TINY), 1 - 1e-15)


def about_mode(angles: Floats, prior: Prior) -> Floats:
    """Return samples of an angle with the circle cut opposite their mode, and their median within the prior's limits.

    Samples of a parameter that cannot go round a whole circle are returned as they are.
    """
    if not prior.is_circle:
        return angles
    counts = np.bincount((angles % FULL_CIRCLE).astype(np.intp).ravel() % 360, minlength=360)
    degrees = np.arange(360)
    smoothing = np.exp(4 * np.cos(np.radians(degrees[:, None] - degrees)))  # a von Mises kernel, about 30° wide
    mode = np.argmax(smoothing @ counts)
    angles = (angles - mode + FULL_CIRCLE / 2) % FULL_CIRCLE + mode - FULL_CIRCLE / 2
    return angles - FULL_CIRCLE * np.floor((np.median(angles) - prior.support[0]) / FULL_CIRCLE)


class Priors:
    """The priors on a vector of parameters. Arrays have the parameters on their last axis.

    A `theta` holds natural values, and an `x` the priors' coordinates. These attributes have shape (k,):

    - `least` and `most` are the limits of `theta`;
    - `low` and `high` are the limits of `x`, which are finite, and let an angle go round its circle a few times;
    - `width` is the length in `x` that holds most of the prior's mass.

    The priors in `each` are independent, but for `joint`: the log of a further factor, as a function of `theta`.
    """

    def __init__(self, priors: Sequence[Prior], joint: Callable[[Natural], Any] | None = None) -> None:
        self.each = tuple(priors)
        self.joint = joint
        self.is_log = np.array([prior.is_log for prior in priors], dtype=bool)
        self._logs = np.flatnonzero(self.is_log)
        self.is_circle = np.array([prior.is_circle for prior in priors], dtype=bool)
        self._betas = [(slot, prior) for slot, prior in enumerate(priors) if prior.kind == "beta"]
        self._angles = [slot for slot, prior in enumerate(priors) if prior.is_angle and not prior.is_log]
        self._middle_angles = np.array([sum(priors[slot].support) / 2 for slot in self._angles])

        self.natural_low: Natural = np.array([prior.support[0] for prior in priors], dtype=float)
        self.natural_high: Natural = np.array([prior.support[1] for prior in priors], dtype=float)
        low, high = np.reshape([prior.window for prior in priors], (-1, 2)).T
        margin = np.where(self.is_circle, _CIRCLE_MARGIN * FULL_CIRCLE, 0.0)
        self.low: PriorCoordinates = low - margin
        self.high: PriorCoordinates = high + margin

        self._beta_slots = np.array([slot for slot, _ in self._betas], dtype=np.intp)
        self._beta_roots = np.array([1 / prior.power for _, prior in self._betas])
        # In the density: of each value, and of 1 less it.
        self._beta_exponents = np.transpose([np.subtract(x.arguments, (x.power, 1)) for _, x in self._betas])

        # Any other prior counts as an infinitely wide Gaussian, so that one expression serves them all.
        gaussians = [prior.arguments if prior.is_normal else (0.0, math.inf) for prior in priors]
        self._mean, sigma = np.reshape(gaussians, (-1, 2)).T
        self._inverse_sigma = 1 / sigma
        self._log_constant = sum(prior.log_constant for prior in priors)
        self.width: Floats = np.minimum(high - low, 4 * sigma)

    def wrapped(self, theta: Natural) -> Natural:
        """Return `theta` with each angle moved by whole circles into the range that its prior covers."""
        if not self._angles:
            return theta
        theta = theta + np.zeros(len(self.each))  # a copy, in floats and at the full length
        angles = theta[..., self._angles]
        theta[..., self._angles] = angles - FULL_CIRCLE * np.rint((angles - self._middle_angles) / FULL_CIRCLE)
        return theta

    def to_coordinates(self, theta: Natural) -> PriorCoordinates:
        """Return natural values in the priors' coordinates. One that has no such coordinate gives NaN or -inf."""
        with np.errstate(all="ignore"):
            x = np.where(self.is_log, np.log(theta), self.wrapped(theta))
            for slot, prior in self._betas:
                x[..., slot] **= prior.power
        return x

    def to_natural(self, x: PriorCoordinates) -> Natural:
        """Return the natural values at `x`, clipped so that rounding cannot put one on a bound outside its prior."""
        theta = np.array(x, dtype=float)
        theta[..., self._logs] = np.exp(theta[..., self._logs])
        if self._betas:
            theta[..., self._beta_slots] = np.maximum(theta[..., self._beta_slots], 0) ** self._beta_roots
        return np.minimum(np.maximum(self.wrapped(theta), self.natural_low), self.natural_high)

    def log_density(self, x: PriorCoordinates) -> Floats:
        """Return the log density in the priors' coordinates, inside their limits. It is normalised but for `joint`."""
        log_density = self.log_marginals(x)
        if self.joint:
            return log_density + self.joint(self.to_natural(x))
        return log_density

    def log_marginals(self, x: PriorCoordinates) -> Floats:
        """Return `log_density` without `joint`: the sum over the independent priors, which is normalised."""
        total = self._log_constant - 0.5 * np.square((x - self._mean) * self._inverse_sigma).sum(axis=-1)
        if self._betas:
            values = _inside_unit_interval(x[..., self._beta_slots]) ** self._beta_roots
            total = (
                total + np.log(values + _TINY) @ self._beta_exponents[0] + np.log1p(-values) @ self._beta_exponents[1]
            )
        return total

    def log_jacobian(self, x: PriorCoordinates) -> Floats:
        """Return ln |dx / dtheta|. Added to a log density in the priors' coordinates, it gives one in natural units."""
        total = -x[..., self.is_log].sum(axis=-1)
        for slot, prior in self._betas:
            log_x = np.log(_inside_unit_interval(x[..., slot]))
            total = total + math.log(prior.power) + (1 - 1 / prior.power) * log_x
        return total

    def log_natural_density(self, theta: Natural) -> Floats:
        """Return the log density in natural units, which is -inf outside the priors."""
        theta = self.wrapped(theta)
        x = self.to_coordinates(theta)
        is_inside = np.all((theta >= self.natural_low) & (theta <= self.natural_high) & np.isfinite(x), axis=-1)
        with np.errstate(all="ignore"):
            return np.where(is_inside, self.log_density(x) + self.log_jacobian(x), -np.inf)

    def natural_per_coordinate(self, theta: Natural) -> Floats:
        """Return dtheta / dx for each parameter: how far its natural value moves for a unit of its coordinate."""
        powers = np.array([prior.power for prior in self.each])
        return np.where(self.is_log, theta, np.abs(theta) ** (1 - powers) / powers)

    def percentiles(self, samples: Natural, percents: Sequence[float]) -> Natural:
        """Return the percentiles of samples (count, k), with shape (percents, k). Angles are taken about their mode."""
        columns = (about_mode(column, prior) for column, prior in zip(samples.T, self.each, strict=True))
        return np.column_stack([np.percentile(column, percents) for column in columns])

    def draw(self, rng: np.random.Generator | np.random.RandomState, count: int) -> Natural:
        """Return draws from the independent priors, without `joint`, with shape (count, k)."""
        draws = [prior.quantiles(rng.random(count)) for prior in self.each]
        return np.reshape(draws, (len(self.each), count)).T
