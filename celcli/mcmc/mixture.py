"""Mixtures of Student-t densities, and their fit to samples (Peel and McLachlan 2000)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celcli.arrays import Floats, Integers, Mask

# `make bench ARGS=tuning` shows what half of each, and twice it, would do.
_FREEDOM = 10.0
_WIDE_SHARE, _WIDE_SIZE = 0.15, 1.5
_WORTH_A_COMPONENT = 0.02  # in mean log density


@dataclass(frozen=True, eq=False)
class Mixture:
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
        offsets = (points - self.means[:, None]) @ self._inverses
        distance = np.einsum("cpk,cpk->cp", offsets, offsets)
        power = (_FREEDOM + points.shape[1]) / 2
        return self._log_weights[:, None] - power * np.log1p(distance / _FREEDOM), distance

    def log_density(self, points: Floats) -> Floats:
        return log_sum(self.components(points)[0])

    def draw(self, random: np.random.RandomState, count: int) -> Floats:
        which = choose(self.shares, random, count)
        steps = random.standard_normal((count, self.means.shape[1], 1))
        stretch = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))
        return self.means[which] + stretch * (self.factors[which] @ steps)[:, :, 0]

    def only(self, index: int) -> "Mixture":
        return Mixture(np.ones(1), self.means[[index]], self.factors[[index]])

    def widened(self) -> "Mixture":
        """With a broad copy of each component, so that no walker in the tails is left without a way out."""
        return Mixture(
            np.r_[(1 - _WIDE_SHARE) * self.shares, _WIDE_SHARE * self.shares],
            np.vstack([self.means, self.means]),
            np.vstack([self.factors, _WIDE_SIZE * self.factors]),
        )


def fit_mixture(points: Floats, is_held_out: Mask, random: np.random.RandomState) -> Mixture:
    """Add components while they help to predict the points held out. The points have about unit variance."""
    taught, held = points[~is_held_out], points[is_held_out]
    best = _refine(_scatter(taught, 1, random), taught, 2)
    for count in (2, 4, 8) if len(held) else ():
        mixture = _refine(_scatter(taught, count, random), taught, 12)
        if mixture.log_density(held).mean() < best.log_density(held).mean() + _WORTH_A_COMPONENT:
            break
        best = mixture
    return _refine(best, points, 4)


def choose(shares: Floats, random: np.random.RandomState, count: int) -> Integers:
    """`random.choice`, in a tenth of its time."""
    return shares[:-1].cumsum().searchsorted(random.random_sample(count))


def log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def _scatter(points: Floats, count: int, random: np.random.RandomState) -> Mixture:
    """Each mean is likelier the farther it lies from those before (Arthur and Vassilvitskii 2007)."""
    means, distance = [], np.full(len(points), 1e6)
    for _ in range(count):
        means.append(points[choose(distance / distance.sum(), random, 1)[0]])
        distance = np.minimum(distance, np.square(points - means[-1]).sum(axis=1) + 1e-9)
    return Mixture(np.full(count, 1 / count), 0.7 * np.array(means), np.tile(np.eye(points.shape[1]), (count, 1, 1)))


def _refine(mixture: Mixture, points: Floats, rounds: int) -> Mixture:
    """Expectation and maximisation, with each component drawn a little towards the shape of them all."""
    size = points.shape[1]
    pull = 2.0 * size + 5
    for _ in range(rounds):
        log_parts, distance = mixture.components(points)
        belonging = np.exp(log_parts - log_sum(log_parts))
        weights, members = belonging * (_FREEDOM + size) / (_FREEDOM + distance), belonging.sum(axis=1) + pull
        means = weights @ points / (weights.sum(axis=1, keepdims=True) + 1)
        offsets = points - means[:, None]
        scatter = (offsets * weights[:, :, None]).transpose(0, 2, 1) @ offsets
        scatter += pull * (scatter.sum(axis=0) / len(points) + 0.01 * np.eye(size))
        mixture = Mixture(members / members.sum(), means, np.linalg.cholesky(scatter / members[:, None, None]))
    return mixture
