"""The function that is climbed: a problem's posterior in its priors' coordinates."""

from collections.abc import Callable
from copy import copy
from typing import Any, Protocol

import numpy as np

from celcli.containers import Floats
from celcli.model.problem import Problem


class Objective(Protocol):
    """A function of points (count, k) in a box. `stride` is a long step on each axis."""

    low: Floats
    high: Floats
    stride: Floats

    def __call__(self, points: Floats) -> Floats: ...


class Posterior:
    """ln L plus the prior, in the coordinates that the priors are stated in. Its maximum is the MAP.

    Without `use_prior` the priors are only bounds, and its maximum is the maximum likelihood.
    """

    def __init__(self, problem: Problem, use_prior: bool = True) -> None:
        self.problem, self.priors, self.use_prior = problem, problem.model.priors, use_prior
        self.low, self.high = self.priors.low, self.priors.high
        self.stride = np.minimum(self.priors.width / 4, np.where(self.priors.is_log, 1.0, np.inf))
        self.rejected = 0
        self._log_likelihood: Callable[[Floats], Floats] = problem.log_likelihood

    def through(self, surrogate: Callable[[Floats], Floats]) -> "Posterior":
        """With this in the place of ln L."""
        other = copy(self)
        other._log_likelihood = surrogate
        return other

    def __call__(self, points: Floats) -> Floats:
        value = self._log_likelihood(self.priors.to_natural(points))
        self.rejected += len(value) - int(np.count_nonzero(np.isfinite(value)))
        return value + self.log_prior(points)

    def log_prior(self, points: Floats) -> Any:
        return self.priors.log_density(points) if self.use_prior else 0.0
