"""The weighted draws from one importance density: their mean and its error, and a few that stand for them all."""

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers

_KEPT = 4096
_TAIL = 50  # the heaviest draws, which show the index of the tail
_MAX_TAIL_INDEX = 0.9  # at 1 the tail would have no mean
_UNKNOWN = 10.0  # the error where too few draws weigh anything


class Draws:
    """A running sum of importance weights, and a priority sample of the draws (Duffield, Lund and Thorup 2007).

    `theta`, `log_likelihood` and `log_weights` are those of that sample, which holds the heaviest draws.
    """

    def __init__(self, size: int) -> None:
        self.count = 0
        self.log_largest = -np.inf  # of the weights
        self._log_sum = -np.inf
        self._log_sum_of_squares = -np.inf
        self.theta = np.empty((0, size))
        self.log_likelihood = np.empty(0)
        self.log_weights = np.empty(0)
        self._priorities = np.empty(0)

    def add(self, count: int, theta: Floats, log_likelihood: Floats, log_ratios: Floats, random: RandomState) -> None:
        """Add `count` draws, of which all but these weigh nothing. `log_ratios` are of their density to the prior's."""
        log_weights = log_likelihood - log_ratios
        self.count += count
        self._log_sum = float(np.logaddexp.reduce(log_weights, initial=self._log_sum))
        self._log_sum_of_squares = float(np.logaddexp.reduce(2 * log_weights, initial=self._log_sum_of_squares))
        self.log_largest = float(log_weights.max(initial=self.log_largest))

        priorities = np.r_[self._priorities, log_weights + random.standard_exponential(len(theta))]
        kept = np.argsort(-priorities)[:_KEPT]
        self.theta = np.vstack([self.theta, theta])[kept]
        self.log_likelihood = np.r_[self.log_likelihood, log_likelihood][kept]
        self.log_weights = np.r_[self.log_weights, log_weights][kept]
        self._priorities = priorities[kept]

    @property
    def log_mean(self) -> float:
        """The log of the mean weight, which estimates the integral."""
        return self._log_sum - float(np.log(self.count))

    @property
    def error(self) -> float:
        """The standard error of `log_mean`, plus what a heavy tail would add beyond the heaviest draw.

        The tail is taken as Pareto's, with Hill's (1975) estimate of its index.
        """
        if len(self.theta) <= _TAIL:
            return _UNKNOWN
        variance = max(np.exp(self._log_sum_of_squares - 2 * self._log_sum) - 1 / self.count, 0.0)
        tail = np.sort(self.log_weights)[-_TAIL - 1 :]
        index = min(np.mean(tail[1:] - tail[0]), _MAX_TAIL_INDEX)
        beyond = np.exp(tail[0] - self._log_sum) * _TAIL**index * index / (1 - index)
        return float(np.sqrt(variance) + max(beyond, self.heaviest))

    @property
    def heaviest(self) -> float:
        """The fraction of the sum that the heaviest draw has."""
        return float(np.exp(self.log_largest - self._log_sum)) if len(self.theta) else 1.0

    @property
    def log_masses(self) -> Floats:
        """The log weight of each draw that is kept, with that of the others for which it stands."""
        return _with_threshold(self.log_weights, self._priorities, _KEPT)

    @property
    def posterior_weights(self) -> Floats:
        """The weights, which add up to 1, under which the draws that are kept are samples of the posterior."""
        return np.exp(self.log_masses - np.logaddexp.reduce(self.log_masses, initial=-np.inf))


def priority_sample(log_weights: Floats, count: int, random: RandomState) -> tuple[Integers, Floats]:
    """Return up to `count` of some weighted items, and the log weights under which they stand for them all."""
    priorities = log_weights + random.standard_exponential(len(log_weights))
    kept = np.argsort(-priorities)[:count]
    return kept, _with_threshold(log_weights[kept], priorities[kept], count)


def _with_threshold(log_weights: Floats, priorities: Floats, room: int) -> Floats:
    """Raise each weight of a priority sample to its lowest priority, unless it had room for every item."""
    return np.maximum(log_weights, priorities[-1]) if len(log_weights) == room else log_weights
