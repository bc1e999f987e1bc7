"""Priors. Each has a finite density in its own coordinate, which is x, ln x, or for a beta a power of x."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from celcli.containers import Floats

PRIOR_KINDS = ("uniform", "log_uniform", "normal", "log_normal", "beta")
TURN = 360.0
_NORMAL_WINDOW = 1000.0  # deviations either side, past which a Gaussian prior counts as ended
_TINY = 1e-300
_TURNS = 2.7  # of window on either side of a whole circle, so that no climb meets an edge
_probit = np.vectorize(NormalDist().inv_cdf, otypes=[float])  # SciPy's would take half a second to load


@dataclass(frozen=True)
class Prior:
    kind: str
    arguments: tuple[float, float]  # as a config gives them: the limits, the mean and deviation, or α and β
    bounds: tuple[float, float] = (-math.inf, math.inf)  # of a Gaussian, in natural units
    is_angle: bool = False  # in degrees

    @property
    def is_log(self) -> bool:
        return self.kind.startswith("log_")

    @property
    def is_normal(self) -> bool:
        return self.kind.endswith("normal")

    @property
    def is_flat(self) -> bool:
        return self.kind.endswith("uniform")

    @property
    def is_even(self) -> bool:
        """Whether it is the same for -x as for x."""
        return self.support[0] == -self.support[1] and (self.is_flat or self.arguments[0] == 0)

    @property
    def power(self) -> float:
        """Of x, that is its coordinate. A beta with α under 1 has a pole at 0, on which any MAP in x would sit."""
        return min(self.arguments[0], 1.0) if self.kind == "beta" else 1.0

    @property
    def is_circle(self) -> bool:
        """Whether it is an angle that may take any value."""
        return self.is_angle and self.kind == "uniform" and self.arguments[1] - self.arguments[0] >= TURN

    @property
    def support(self) -> tuple[float, float]:
        """The limits in natural units. An angle's are at most one turn apart."""
        first = self.arguments[0]
        if self.is_flat:
            return (first, first + TURN) if self.is_circle else self.arguments
        if self.kind == "beta":
            return 0.0, 1.0
        if self.is_angle and not self.is_log:
            centre = min(max(first, self.bounds[0]), self.bounds[1])
            return max(self.bounds[0], centre - TURN / 2), min(self.bounds[1], centre + TURN / 2)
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
    def mode(self) -> float:
        """Where a flat or a Gaussian prior is densest in natural units, or one such place."""
        first, second = self.arguments
        peak = math.exp(first - second**2) if self.kind == "log_normal" else first
        return min(max(peak, self.support[0]), self.support[1])

    @property
    def mass(self) -> float:
        """The integral over the window of 1, or of the Gaussian that the bounds cut."""
        low, high = self.window
        if not self.is_normal:
            return high - low
        return abs(self._tail(high) - self._tail(low))

    @property
    def log_constant(self) -> float:
        """The log of what normalises the density, in the prior's coordinate."""
        first, second = self.arguments
        if self.kind == "beta":
            return math.lgamma(first + second) - math.lgamma(first) - math.lgamma(second) - math.log(self.power)
        return -math.log(self.mass * (second * math.sqrt(2 * math.pi) if self.is_normal else 1))

    @property
    def _side(self) -> float:
        """-1 where the window lies above the mean: shares are then counted from above, to keep their digits."""
        return -1.0 if self.window[0] > self.arguments[0] else 1.0

    def _tail(self, x: float) -> float:
        mean, deviation = self.arguments
        return math.erfc(self._side * (mean - x) / deviation / math.sqrt(2)) / 2

    def wrap(self, x: Any) -> Any:
        """An angle, in the turn that this prior covers."""
        return x - TURN * np.rint((x - sum(self.support) / 2) / TURN) if self.is_angle and not self.is_log else x

    def quantile(self, share: float) -> float:
        return float(self.quantiles(np.array(share)))

    def quantiles(self, shares: Floats) -> Floats:
        low, high = self.window
        if self.kind == "beta":
            from scipy.special import betaincinv

            return betaincinv(*self.arguments, shares)
        if self.is_normal:
            tail = np.clip(self._tail(low) + self._side * shares * self.mass, 1e-300, 1 - 1e-16)
            x = np.clip(self.arguments[0] + self._side * self.arguments[1] * _probit(tail), low, high)
        else:
            x = low + shares * (high - low)
        return np.exp(x) if self.is_log else x

    def share_below(self, values: Floats) -> Floats:
        """The inverse of `quantiles`."""
        from scipy.special import betainc, ndtr

        (low, high), (first, second) = self.window, self.arguments
        x = np.clip(np.log(np.maximum(values, _TINY)) if self.is_log else values, low, high)
        if self.is_normal:
            return np.abs(ndtr(self._side * (x - first) / second) - self._tail(low)) / self.mass
        return betainc(first, second, x) if self.kind == "beta" else (x - low) / (high - low)

    def as_config(self) -> dict[str, Any]:
        has_bounds = self.is_normal and self.support != Prior(self.kind, self.arguments, is_angle=self.is_angle).support
        bounds = [limit if math.isfinite(limit) else str(limit) for limit in self.support]
        return {self.kind: list(self.arguments)} | ({"bounds": bounds} if has_bounds else {})

    def rounded(self) -> dict[str, list[str]]:
        """As `as_config`, with the digits that matter."""
        width = self.arguments[1] if not self.is_flat else self.arguments[1] - self.arguments[0]
        return {key: [_short(float(x), width) for x in pair] for key, pair in self.as_config().items()}

    def __str__(self) -> str:
        return ", ".join(f"{key} [{', '.join(pair)}]" for key, pair in self.rounded().items())


def _short(x: float, width: float) -> str:
    """Four digits of the number, or of the prior's width if that is less: Julian dates need more."""
    extra = math.log10(abs(x)) - math.log10(width) if 0 < width < abs(x) < math.inf else 0
    return f"{x:.{min(4 + int(extra), 15)}g}"


def _off_the_ends(x: Floats) -> Floats:
    return np.minimum(np.maximum(x, _TINY), 1 - 1e-15)


def about_mode(angles: Floats, prior: Prior) -> Floats:
    """Samples of an angle with the circle cut opposite their mode, and their median within the prior's limits."""
    if not prior.is_circle:
        return angles
    counts = np.bincount((angles % TURN).astype(np.intp).ravel() % 360, minlength=360)
    degrees = np.arange(360)
    mode = np.argmax(np.exp(4 * np.cos(np.radians(degrees[:, None] - degrees))) @ counts)  # smoothed over 30°
    angles = (angles - mode + TURN / 2) % TURN + mode - TURN / 2
    return angles - TURN * np.floor((np.median(angles) - prior.support[0]) / TURN)


class Priors:
    """Priors on a vector. Arrays have the parameters on their last axis.

    They are independent, but for `joint`: the log of a further factor, as a function of the natural values.
    """

    def __init__(self, priors: Sequence[Prior], joint: Callable[[Floats], Any] | None = None) -> None:
        self.each, self.joint = tuple(priors), joint
        self.is_log = np.array([prior.is_log for prior in priors], dtype=bool)
        self.is_circle = np.array([prior.is_circle for prior in priors], dtype=bool)
        low, high = np.reshape([prior.window for prior in priors], (-1, 2)).T
        self.low, self.high = low - _TURNS * TURN * self.is_circle, high + _TURNS * TURN * self.is_circle
        self.least: Floats = np.array([prior.support[0] for prior in priors], dtype=float)
        self.most: Floats = np.array([prior.support[1] for prior in priors], dtype=float)
        gaussians = [prior.arguments if prior.is_normal else (0.0, math.inf) for prior in priors]
        self._mean, deviation = np.reshape(gaussians, (-1, 2)).T
        self._precision = 1 / deviation
        self.width: Floats = np.minimum(high - low, 4 * deviation)  # where most of the mass is
        self._constant = sum(prior.log_constant for prior in priors)
        self._betas = [(slot, prior) for slot, prior in enumerate(priors) if prior.kind == "beta"]
        self._angles = [slot for slot, prior in enumerate(priors) if prior.is_angle]

    def wrapped(self, theta: Floats) -> Floats:
        """With each angle in the turn that its prior covers."""
        theta = theta + np.zeros(len(self.each)) if self._angles else theta
        for slot in self._angles:
            theta[..., slot] = self.each[slot].wrap(theta[..., slot])
        return theta

    def to_coordinates(self, theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            x = np.where(self.is_log, np.log(theta), self.wrapped(theta))
            for slot, prior in self._betas:
                x[..., slot] **= prior.power
        return x

    def to_natural(self, x: Floats) -> Floats:
        """Clipped, so that rounding cannot put a value on a bound outside its prior."""
        theta = np.exp(x, where=self.is_log, out=np.array(x, dtype=float))
        for slot, prior in self._betas:
            theta[..., slot] = np.maximum(theta[..., slot], 0) ** (1 / prior.power)
        return np.minimum(np.maximum(self.wrapped(theta), self.least), self.most)

    def log_density(self, x: Floats) -> Floats:
        """The density in the priors' coordinates, for points inside the window. It is normalised but for `joint`."""
        density = self.log_marginals(x)
        return density + self.joint(self.to_natural(x)) if self.joint else density

    def log_marginals(self, x: Floats) -> Floats:
        """Likewise without `joint`."""
        density = self._constant - 0.5 * np.square((x - self._mean) * self._precision).sum(axis=-1)
        for slot, prior in self._betas:
            value, (alpha, beta) = _off_the_ends(x[..., slot]) ** (1 / prior.power), prior.arguments
            density = density + (alpha - prior.power) * np.log(value + _TINY) + (beta - 1) * np.log1p(-value)
        return density

    def log_jacobian(self, x: Floats) -> Floats:
        """What turns a log density in the priors' coordinates into one in natural units."""
        total = -x[..., self.is_log].sum(axis=-1)
        for slot, prior in self._betas:
            total = total + math.log(prior.power) + (1 - 1 / prior.power) * np.log(_off_the_ends(x[..., slot]))
        return total

    def log_natural_density(self, theta: Floats) -> Floats:
        """For each natural unit, and -inf outside the priors."""
        x = self.to_coordinates(theta := self.wrapped(theta))
        is_inside = np.all((theta >= self.least) & (theta <= self.most) & np.isfinite(x), axis=-1)
        with np.errstate(all="ignore"):
            return np.where(is_inside, self.log_density(x) + self.log_jacobian(x), -np.inf)

    def stretch(self, theta: Floats) -> Floats:
        """How far each natural value moves for a unit of its coordinate."""
        powers = np.array([prior.power for prior in self.each])
        return np.where(self.is_log, theta, np.abs(theta) ** (1 - powers) / powers)

    def percentiles(self, samples: Floats, percents: Sequence[float]) -> Floats:
        unwrapped = np.column_stack([about_mode(*pair) for pair in zip(samples.T, self.each, strict=True)])
        return np.percentile(unwrapped, percents, axis=0)

    def draw(self, rng: np.random.Generator | np.random.RandomState, count: int) -> Floats:
        """Draws in natural units, without `joint`."""
        draws = [prior.quantiles(rng.random(count)) for prior in self.each]
        return np.reshape(draws, (len(self.each), count)).T
