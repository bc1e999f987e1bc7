"""Mixtures of Student-t densities, and their fit to samples (Peel and McLachlan 2000)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.solver.builds import load_core

# `make bench ARGS=tuning` shows what half of each, and twice it, would do.
_FREEDOM = 10.0
_WIDE_SHARE, _WIDE_SIZE = 0.15, 1.5
_POOLED = 10  # samples' worth of all the components' widths, in those of each
_WORTH_A_COMPONENT = 0.02  # in mean log density


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: Floats  # (components,)
    means: Floats  # (components, k)
    factors: Floats  # (components, k, k): Cholesky factors of the scale matrices

    @cached_property
    def _inverses(self) -> Floats:
        return np.linalg.inv(self.factors).astype(float, order="C")

    @cached_property
    def _log_weights(self) -> Floats:
        size = self.means.shape[1]
        constant = (
            math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2) - size / 2 * math.log(_FREEDOM * math.pi)
        )
        return constant + np.log(self.shares) - np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)

    def components(self, points: Floats) -> Floats:
        """Each component's share of each point's density, and their squared distances: (2, components, points)."""
        self._evaluate(points, detail := np.empty((2, len(self.shares), len(points))))
        return detail

    def log_density(self, points: Floats) -> Floats:
        return self._evaluate(points, None)

    def _evaluate(self, points: Floats, detail: Floats | None) -> Floats:
        out, means = np.empty(len(points)), np.ascontiguousarray(self.means)
        across = np.ascontiguousarray(points.T, dtype=float)
        load_core().mixture_density(across, means, self._inverses, self._log_weights, _FREEDOM, out, detail)
        return out

    def draw(self, random: np.random.RandomState, count: int) -> Floats:
        which = choose(self.shares, random, count)
        steps = random.standard_normal((count, self.means.shape[1]))
        stretch = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))
        return self.means[which] + stretch * np.einsum("pij,pj->pi", self.factors.take(which, axis=0), steps)

    def only(self, index: int) -> "Mixture":
        return Mixture(np.ones(1), self.means[[index]], self.factors[[index]])

    def widened(self) -> "Mixture":
        """With a broad copy of each component, so that no walker in the tails is left without a way out."""
        return Mixture(
            np.r_[(1 - _WIDE_SHARE) * self.shares, _WIDE_SHARE * self.shares],
            np.vstack([self.means, self.means]),
            np.vstack([self.factors, _WIDE_SIZE * self.factors]),
        )


def fit_mixture(points: Floats, is_held_out: Mask, random: np.random.RandomState, count: int = 0) -> Mixture:
    """Of `count` components; for 0, of as many as help to predict the points held out. Variances are about 1."""
    if count:
        return _refine(_scatter(points, count, random), points, 8)
    taught, held = points[~is_held_out], points[is_held_out]
    best = _refine(_scatter(taught, 1, random), taught, 2)
    for more in (2, 4, 8) if len(held) else ():
        mixture = _refine(_scatter(taught, more, random), taught, 12)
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
    """Expectation and maximisation, with each component drawn a little towards one whose axes are independent."""
    size = points.shape[1]
    pull, across = 3.0 * size + 7, np.ascontiguousarray(points.T)
    for _ in range(rounds):
        belonging, distance = mixture.components(across.T)
        weights, members = belonging * (_FREEDOM + size) / (_FREEDOM + distance), belonging.sum(axis=1) + pull
        means = weights @ points / (weights.sum(axis=1, keepdims=True) + 1)
        offsets = ((across - mean[:, None]) * root for mean, root in zip(means, np.sqrt(weights), strict=True))
        scatter = np.array([own @ own.T for own in offsets])
        pooled = scatter.sum(axis=0) / len(points) + 0.01 * np.eye(size)
        own = (scatter + _POOLED * pooled) / (members - pull + _POOLED)[:, None, None] * np.eye(size)
        scatter += pull * own
        mixture = Mixture(members / members.sum(), means, np.linalg.cholesky(scatter / members[:, None, None]))
    return mixture
