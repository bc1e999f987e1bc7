"""The functions that are climbed and sampled: a problem's posterior in two sets of coordinates."""

from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from celcli.arrays import Floats
from celcli.model.problem import Problem

_FARTHEST = 8.0  # in probit coordinates: ndtr rounds to 1 just past this


class Surface(Protocol):
    """A function of points (count, k) in a box. `stride` is a long step on each axis."""

    low: Floats
    high: Floats
    stride: Floats

    def __call__(self, points: Floats) -> Floats: ...


class Posterior:
    """ln L plus the prior, in the coordinates that the priors are stated in. Its top is the MAP.

    Without `use_prior` the priors are only bounds, and its top is the maximum likelihood.
    """

    def __init__(self, problem: Problem, use_prior: bool = True) -> None:
        self.problem, self.priors, self.use_prior = problem, problem.model.priors, use_prior
        self.low, self.high = self.priors.low, self.priors.high
        self.stride = np.minimum(self.priors.width / 4, np.where(self.priors.is_log, 1.0, np.inf))
        self.rejected = 0

    def __call__(self, points: Floats) -> Floats:
        value = self.problem.log_likelihood(self.priors.to_natural(points))
        self.rejected += len(value) - int(np.count_nonzero(np.isfinite(value)))
        return value + self.priors.log_density(points) if self.use_prior else value


class Unbounded:
    """The posterior with each prior's window stretched over the whole line, by the probit function.

    A flat prior becomes a unit Gaussian, so a parameter that the data leave free is as easy as any other.
    """

    def __init__(self, problem: Problem) -> None:
        self.posterior = Posterior(problem)
        self.priors = problem.model.priors
        self._size = self.priors.high - self.priors.low
        self.stride = np.ones(len(self._size))
        self.low, self.high = -_FARTHEST * self.stride, _FARTHEST * self.stride

    def __call__(self, points: Floats) -> Floats:
        return self.posterior(self.to_bounded(points)) - 0.5 * np.square(points).sum(axis=-1)

    def to_bounded(self, points: Floats) -> Floats:
        return self.priors.low + self._size * ndtr(points)

    def to_natural(self, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The parameters, and the log posterior density in natural units, of points with these values."""
        bounded = self.to_bounded(points)
        log_posterior = values + 0.5 * np.square(points).sum(axis=-1) + self.priors.log_jacobian(bounded)
        return self.priors.to_natural(bounded), log_posterior

    def from_natural(self, theta: Floats) -> Floats:
        share = (self.priors.to_coordinates(theta) - self.priors.low) / self._size
        return np.clip(ndtri(np.clip(share, 0, 1)), -_FARTHEST, _FARTHEST)
