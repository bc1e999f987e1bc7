"""The weighted draws from one density: their mean and its error, and a few that stand for them all."""

import numpy as np

from celcli.containers import Floats

_KEPT = 4096
_TAIL, _STEEPEST = 50, 0.9  # draws that show the tail's index; and its limit, as at 1 the tail would have no mean
_UNKNOWN = 10.0  # the error where too few draws weigh anything


class Draws:
    """Those that are kept are chosen by priority (Duffield, Lund and Thorup 2007), so the heaviest are among them."""

    def __init__(self, size: int) -> None:
        self.count, self._log_sum, self._log_squares, self.log_largest = 0, -np.inf, -np.inf, -np.inf
        self.theta, self.log_weights, self._priority = np.empty((0, size)), np.empty(0), np.empty(0)
        self.heights = np.empty(0)

    def add(
        self, count: int, theta: Floats, heights: Floats, log_ratios: Floats, random: np.random.RandomState
    ) -> None:
        """The others of `count` weigh nothing. `log_ratios` are of the density to the prior's."""
        self.count, log_weights = self.count + count, heights - log_ratios
        self._log_sum = float(np.logaddexp.reduce(log_weights, initial=self._log_sum))
        self._log_squares = float(np.logaddexp.reduce(2 * log_weights, initial=self._log_squares))
        self.log_largest = float(log_weights.max(initial=self.log_largest))
        priority = np.r_[self._priority, log_weights + random.standard_exponential(len(theta))]
        kept = np.argsort(-priority)[:_KEPT]
        self.theta, self.heights = np.vstack([self.theta, theta])[kept], np.r_[self.heights, heights][kept]
        self.log_weights, self._priority = np.r_[self.log_weights, log_weights][kept], priority[kept]

    @property
    def log_mean(self) -> float:
        return self._log_sum - float(np.log(self.count))

    @property
    def error(self) -> float:
        """Of `log_mean`: the standard error, and what a heavy tail would add beyond the heaviest draw.

        The tail is taken as Pareto's, with Hill's (1975) estimate of its index.
        """
        if len(self.theta) <= _TAIL:
            return _UNKNOWN
        variance = max(np.exp(self._log_squares - 2 * self._log_sum) - 1 / self.count, 0.0)
        tail = np.sort(self.log_weights)[-_TAIL - 1 :]
        index = min(np.mean(tail[1:] - tail[0]), _STEEPEST)
        beyond = np.exp(tail[0] - self._log_sum) * _TAIL**index * index / (1 - index)
        return float(np.sqrt(variance) + max(beyond, self.heaviest))

    @property
    def heaviest(self) -> float:
        """The share of the sum that one draw has."""
        return float(np.exp(self.log_largest - self._log_sum)) if len(self.theta) else 1.0

    @property
    def log_masses(self) -> Floats:
        """The weight of each that is kept, with that of the others for which it stands."""
        return np.maximum(self.log_weights, self._priority[-1] if len(self.theta) == _KEPT else -np.inf)

    @property
    def shares(self) -> Floats:
        return np.exp(self.log_masses - np.logaddexp.reduce(self.log_masses, initial=-np.inf))
