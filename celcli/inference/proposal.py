"""A density close to the posterior, from which the independence move draws."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from celcli.arrays import Floats

_FREEDOM = 10.0  # of each Student-t
_WIDE_SHARE, _WIDE_SIZE = 0.05, 1.8  # a broad copy of the whole, so that no walker is left without a way out
_KNOT_SHARES = np.array([0.005, 0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97, 0.995])
_KNOTS = ndtri(_KNOT_SHARES)
_MAX_SAMPLES = 6000


@dataclass(frozen=True, eq=False)
class Mixture:
    """Student-t components."""

    shares: Floats  # (components,)
    means: Floats  # (components, k)
    factors: Floats  # (components, k, k): Cholesky factors of the scale matrices

    @cached_property
    def _inverses(self) -> Floats:
        return np.linalg.inv(self.factors).transpose(0, 2, 1).astype(float, order="C")

    @cached_property
    def _log_weights(self) -> Floats:
        size = self.means.shape[1]
        constant = (
            math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2) - size / 2 * math.log(_FREEDOM * math.pi)
        )
        return constant + np.log(self.shares) - np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)

    def components(self, points: Floats) -> tuple[Floats, Floats]:
        """Each component's log density with its share, and squared distance: both (components, points)."""
        distance = np.square((points - self.means[:, None]) @ self._inverses).sum(axis=2)
        power = (_FREEDOM + points.shape[1]) / 2
        return self._log_weights[:, None] - power * np.log1p(distance / _FREEDOM), distance

    def log_density(self, points: Floats) -> Floats:
        return _log_sum(self.components(points)[0])

    def draw(self, random: np.random.RandomState, count: int) -> Floats:
        which = np.searchsorted(np.cumsum(self.shares[:-1]), random.random_sample(count))
        steps = random.standard_normal((count, self.means.shape[1], 1))
        stretch = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))
        return self.means[which] + stretch * (self.factors[which] @ steps)[:, :, 0]

    def widened(self) -> "Mixture":
        return Mixture(
            np.r_[(1 - _WIDE_SHARE) * self.shares, _WIDE_SHARE * self.shares],
            np.vstack([self.means, self.means]),
            np.vstack([self.factors, _WIDE_SIZE * self.factors]),
        )


@dataclass(frozen=True, eq=False)
class Warped:
    """A mixture seen through a rotation that decorrelates the axes, then a map that makes each Gaussian.

    The map, linear between quantiles, takes the skew and the plateaus that no few components could.
    """

    centre: Floats
    rotation: Floats  # (k, k)
    knots: Floats  # (k, knots): the quantiles of each rotated axis
    mixture: Mixture

    @cached_property
    def _unrotation(self) -> Floats:
        return np.linalg.inv(self.rotation).astype(float)

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        warped, slopes = _map((points - self.centre) @ self.rotation, self.knots, _gaussian_knots(len(self.centre)))
        return self.mixture.log_density(warped) + np.log(slopes).sum(axis=1)

    def draw(self, random: np.random.RandomState, count: int) -> Floats:
        rotated = _map(self.mixture.draw(random, count), _gaussian_knots(len(self.centre)), self.knots)[0]
        return self.centre + rotated @ self._unrotation


def fit_proposal(window: Floats, random: np.random.RandomState) -> Warped | None:
    """Fit samples of shape (steps, walkers, k); None if they are too few to show a shape."""
    steps, walkers, size = window.shape
    window = window[:: -(-steps * walkers // _MAX_SAMPLES)]
    points = window.reshape(-1, size)
    deviation = points.std(axis=0)
    if len(np.unique(points[:, 0])) < 10 * size + 20 or not deviation.all():
        return None
    eigenvalues, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(points.T)))
    # The symmetric root turns the axes least, so that each keeps its own shape.
    rotation = (vectors / np.sqrt(np.maximum(eigenvalues, 1e-14))) @ vectors.T / deviation[:, None]
    centre = points.mean(axis=0)
    rotated = (points - centre) @ rotation
    knots = 0.97 * np.quantile(rotated, _KNOT_SHARES, axis=0).T + 0.03 * _KNOTS
    warped = _map(rotated, knots, _gaussian_knots(size))[0]

    # Add components while they help to predict the walkers that were held out.
    is_held = np.arange(len(warped)) % walkers % 4 == 0
    best, best_score = None, -np.inf
    for count in 1, 2, 4, 8:
        mixture = _refine(_scatter(warped[~is_held], count, random), warped[~is_held], 2 if count == 1 else 15)
        score = float(mixture.log_density(warped[is_held]).mean())
        if best is not None and score < best_score + 0.02:
            break
        best, best_score = mixture, score
    assert best is not None
    return Warped(centre, rotation, knots, _refine(best, warped, 4).widened())


def _gaussian_knots(size: int) -> Floats:
    return np.broadcast_to(_KNOTS, (size, len(_KNOTS)))


def _map(points: Floats, source: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Map each axis linearly between knots, and on past the ends; return the slopes too."""
    axis, piece = np.arange(len(source)), (points[:, :, None] > source[:, 1:-1]).sum(axis=2)
    start, image = source[axis, piece], target[axis, piece]
    slopes = (target[axis, piece + 1] - image) / (source[axis, piece + 1] - start)
    return image + slopes * (points - start), slopes


def _scatter(points: Floats, count: int, random: np.random.RandomState) -> Mixture:
    means = 0.7 * points[random.choice(len(points), count, replace=False)]
    return Mixture(np.full(count, 1 / count), means, np.tile(np.eye(points.shape[1]), (count, 1, 1)))


def _refine(mixture: Mixture, points: Floats, rounds: int) -> Mixture:
    """Expectation and maximisation, with each component drawn a little towards the unit Gaussian."""
    size = points.shape[1]
    pull = 2.0 * size + 5
    for _ in range(rounds):
        log_parts, distance = mixture.components(points)
        belonging = np.exp(log_parts - _log_sum(log_parts))
        weights, members = belonging * (_FREEDOM + size) / (_FREEDOM + distance), belonging.sum(axis=1) + pull
        means = weights @ points / (weights.sum(axis=1, keepdims=True) + 1)
        offsets = points - means[:, None]
        scatter = (offsets * weights[:, :, None]).transpose(0, 2, 1) @ offsets + pull * np.eye(size)
        mixture = Mixture(members / members.sum(), means, np.linalg.cholesky(scatter / members[:, None, None]))
    return mixture


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))
