"""Mixtures of Student-t densities, and their fit to samples by expectation-maximisation (Peel and McLachlan 2000)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers, Mask
from celcli.posterior.settings import PROPOSAL_FIT
from celcli.solver.builds import load_core


@dataclass(frozen=True, eq=False)
class Mixture:
    """A weighted sum of multivariate Student-t densities. Points have shape (count, k)."""

    weights: Floats  # (components,), which add up to 1
    means: Floats  # (components, k)
    factors: Floats  # (components, k, k): Cholesky factors of the scale matrices

    @classmethod
    def single(cls, mean: Floats, factor: Floats) -> "Mixture":
        """Return the mixture of one component."""
        return cls(np.ones(1), mean[None], factor[None])

    @property
    def freedom(self) -> float:
        """The degrees of freedom. On many axes, heavy tails would put most draws at the wrong radius."""
        return max(PROPOSAL_FIT.degrees_of_freedom, PROPOSAL_FIT.freedom_per_axis * self.means.shape[1])

    @cached_property
    def log_volumes(self) -> Floats:
        """The log of the determinant of each factor."""
        return np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)

    @cached_property
    def _inverses(self) -> Floats:
        return np.linalg.inv(self.factors).astype(float, order="C")

    @cached_property
    def _log_peaks(self) -> Floats:
        """The log of each component's weighted density at its mean."""
        size, freedom = self.means.shape[1], self.freedom
        constant = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2) - size / 2 * math.log(freedom * math.pi)
        return constant + np.log(self.weights) - self.log_volumes

    def log_density(self, points: Floats) -> Floats:
        return self._evaluate(points, None)

    def components(self, points: Floats) -> tuple[Floats, Floats]:
        """Return each component's responsibility for each point, and their squared Mahalanobis distances.

        Both have shape (components, count).
        """
        detail = np.empty((2, len(self.weights), len(points)))
        self._evaluate(points, detail)
        return detail[0], detail[1]

    def _evaluate(self, points: Floats, detail: Floats | None) -> Floats:
        log_density = np.empty(len(points))
        by_axis, means = np.ascontiguousarray(points.T, dtype=float), np.ascontiguousarray(self.means)
        freedom = self.freedom
        load_core().mixture_density(by_axis, means, self._inverses, self._log_peaks, freedom, log_density, detail)
        return log_density

    def draw(self, random: RandomState, count: int) -> Floats:
        component = choose(self.weights, random, count)
        normal = random.standard_normal((count, self.means.shape[1]))
        freedom = self.freedom
        stretch = np.sqrt(freedom / random.chisquare(freedom, (count, 1)))
        return self.means[component] + stretch * _each_times(self.factors, component, normal)

    def nearby(self, random: RandomState, points: Floats, is_redrawn: Mask) -> Floats:
        """Draw some of each point's whitened coordinates anew, within one component of the mixture.

        A Student-t is a Gaussian whose variance has a random factor. The component and that factor are first drawn
        given the point, so the whole is reversible.
        """
        responsibility, distance = self.components(points)
        component = choose_each(responsibility, random)
        freedom, size = self.freedom, points.shape[1]
        own_distance = distance[component, np.arange(len(points))]
        variance = (freedom + own_distance) / random.chisquare(freedom + size, len(points))
        white = _each_times(self._inverses, component, points - self.means[component])
        white = np.where(is_redrawn, np.sqrt(variance)[:, None] * random.standard_normal(white.shape), white)
        return self.means[component] + _each_times(self.factors, component, white)

    def only(self, index: int) -> "Mixture":
        """Return one of its components."""
        return Mixture.single(self.means[index], self.factors[index])

    def widened(self) -> "Mixture":
        """Return it with a broad copy of each component, so that no walker in the tails is left without a way out."""
        weight, width = PROPOSAL_FIT.defensive_weight, 1 + PROPOSAL_FIT.defensive_reach / math.sqrt(self.means.shape[1])
        return Mixture(
            np.r_[(1 - weight) * self.weights, weight * self.weights],
            np.vstack([self.means, self.means]),
            np.vstack([self.factors, width * self.factors]),
        )


def _each_times(matrices: Floats, chosen: Integers, vectors: Floats) -> Floats:
    """Return each vector times its chosen matrix. To try every matrix is quicker than to copy one for each vector."""
    return (vectors @ matrices.transpose(0, 2, 1))[chosen, np.arange(len(vectors))]


def fit_mixture(points: Floats, is_held_out: Mask, random: RandomState, count: int = 0) -> Mixture:
    """Fit `count` components to points whose variances are about 1; for 0, as many as predict those held out best."""
    if count:
        return _maximise_expectation(_seeded(points, count, random), points, rounds=8)
    training, held_out = points[~is_held_out], points[is_held_out]
    best = _maximise_expectation(_seeded(training, 1, random), training, rounds=2)
    for more in (2, 4, 8) if len(held_out) else ():
        mixture = _maximise_expectation(_seeded(training, more, random), training, rounds=12)
        if mixture.log_density(held_out).mean() < best.log_density(held_out).mean() + PROPOSAL_FIT.component_gain:
            break
        best = mixture
    return _maximise_expectation(best, points, rounds=4)


def choose(weights: Floats, random: RandomState, count: int) -> Integers:
    """Draw indices with these probabilities, as `random.choice` does, in a tenth of its time."""
    return weights[:-1].cumsum().searchsorted(random.random_sample(count))


def choose_each(weights: Floats, random: RandomState) -> Integers:
    """Draw an index for each column of these probabilities, which have shape (choices, count)."""
    return (weights[:-1].cumsum(axis=0) < random.random_sample(weights.shape[1])).sum(axis=0)


def log_sum(logs: Floats) -> Floats:
    """Return the log of the sum of the exponentials, along the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def _seeded(points: Floats, count: int, random: RandomState) -> Mixture:
    """Return unit components whose means are chosen by k-means++ (Arthur and Vassilvitskii 2007)."""
    means, distance = [], np.full(len(points), 1e6)
    for _ in range(count):
        means.append(points[choose(distance / distance.sum(), random, 1)[0]])
        distance = np.minimum(distance, np.square(points - means[-1]).sum(axis=1) + 1e-9)
    return Mixture(np.full(count, 1 / count), 0.7 * np.array(means), np.tile(np.eye(points.shape[1]), (count, 1, 1)))


def _maximise_expectation(mixture: Mixture, points: Floats, rounds: int) -> Mixture:
    """Take steps of expectation-maximisation, with each scale matrix shrunk a little towards a diagonal one."""
    size, freedom, pooling = points.shape[1], mixture.freedom, PROPOSAL_FIT.pooled_samples
    shrinkage = 3.0 * size + 7  # the worth of that diagonal matrix, in samples
    by_axis = np.ascontiguousarray(points.T)
    for _ in range(rounds):
        responsibility, distance = mixture.components(by_axis.T)
        members = responsibility.sum(axis=1)
        weights = responsibility * (freedom + size) / (freedom + distance)
        means = weights @ points / (weights.sum(axis=1, keepdims=True) + 1)

        offsets = ((by_axis - mean[:, None]) * root for mean, root in zip(means, np.sqrt(weights), strict=True))
        scatter = np.array([offset @ offset.T for offset in offsets])
        pooled = scatter.sum(axis=0) / len(points) + 0.01 * np.eye(size)
        diagonal = (scatter + pooling * pooled) / (members + pooling)[:, None, None] * np.eye(size)
        members += shrinkage
        scales = (scatter + shrinkage * diagonal) / members[:, None, None]
        mixture = Mixture(members / members.sum(), means, np.linalg.cholesky(scales))
    scales = np.array([without_chance_correlations(*pair) for pair in zip(scales, members, strict=True)])
    return Mixture(mixture.weights, mixture.means, np.linalg.cholesky(scales))


def without_chance_correlations(covariance: Floats, samples: float) -> Floats:
    """Return a covariance matrix less the correlations that so many samples would show by chance.

    Each is shrunk by the non-negative garrote (Breiman 1995), and no direction is left narrower than the narrowest was.
    """
    deviations = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    correlations = covariance / deviations
    kept = np.clip(1 - PROPOSAL_FIT.chance_correlation**2 / (samples * correlations**2 + 1e-300), 0, 1)
    kept[(kept > 0.8) | np.eye(len(kept), dtype=bool)] = 1
    variances, vectors = np.linalg.eigh(kept * correlations)
    return deviations * ((vectors * np.maximum(variances, np.linalg.eigvalsh(correlations)[0])) @ vectors.T)
