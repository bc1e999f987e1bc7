"""A density close to the posterior, from which the blended move draws."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from celcli.arrays import Floats, Mask
from celcli.mcmc.mixture import Mixture, choose, fit_mixture, log_sum
from celcli.mcmc.warp import Warp, fit_warp

# `make bench ARGS=tuning` shows what half of each, and twice it, would do.
_MAX_SAMPLES = 6000
_LEAST_SHARE = 0.02  # of a mode, so that one that the walkers have left can be found again
_TOO_THIN = 1.5  # in log density, where the thinnest fiftieth of the samples lie
_TAIL_SHARE, _SAMPLES_AN_AXIS = 0.3, 10


class Proposal(Protocol):
    def log_density(self, points: Floats) -> Floats: ...

    def draw(self, random: np.random.RandomState, count: int) -> Floats: ...


@dataclass(frozen=True, eq=False)
class _Warped:
    warp: Warp
    mixture: Mixture

    def log_density(self, points: Floats) -> Floats:
        images, log_jacobian = self.warp.forward(points)
        return self.mixture.log_density(images) + log_jacobian

    def draw(self, random: np.random.RandomState, count: int) -> Floats:
        return self.warp.backward(self.mixture.draw(random, count))


@dataclass(frozen=True, eq=False)
class _Modes:
    shares: Floats
    each: list[Proposal]

    def log_density(self, points: Floats) -> Floats:
        return log_sum(np.log(self.shares)[:, None] + [mode.log_density(points) for mode in self.each])

    def draw(self, random: np.random.RandomState, count: int) -> Floats:
        draws = np.array([mode.draw(random, count) for mode in self.each])
        return draws[choose(self.shares, random, count), np.arange(count)]


@dataclass(frozen=True, eq=False)
class Row:
    """One density, repeated at each alias."""

    proposal: Proposal
    shifts: Floats
    shares: Floats

    def log_density(self, points: Floats) -> Floats:
        each = self.proposal.log_density((points - self.shifts[:, None]).reshape(-1, points.shape[1]))
        return log_sum(np.log(self.shares)[:, None] + each.reshape(len(self.shifts), -1))

    def draw(self, random: np.random.RandomState, count: int) -> Floats:
        return self.proposal.draw(random, count) + self.shifts[choose(self.shares, random, count)]


def fit_proposal(window: Floats, optima: Mixture, random: np.random.RandomState) -> Proposal:
    """Fit samples of shape (steps, walkers, k), about each of the optima apart.

    An optimum keeps the shape that its curvature gave it where the samples are too few to show one.
    """
    points, is_held_out = _thinned(window)
    nearest = optima.components(points)[0].argmax(axis=0)
    each: list[Proposal] = []
    for index in range(len(optima.shares)):
        own, held = points[nearest == index], is_held_out[nearest == index]
        each.append(_fit(own, held, random) or optima.only(index).widened())
    shares = np.bincount(nearest, minlength=len(each)) / len(points) + _LEAST_SHARE
    return _Modes(shares / shares.sum(), each) if len(each) > 1 else each[0]


def thickened(proposal: Proposal, window: Floats, heights: Floats, random: np.random.RandomState) -> Proposal:
    """Add a density fitted to the samples where `proposal` is thinnest, as those are where walkers stick."""
    points, is_held_out = _thinned(window)
    log_weight = _thinned(heights)[0] - proposal.log_density(points)
    usual, high, highest = np.quantile(log_weight, [0.5, 0.8, 0.98])
    is_thin = log_weight > high
    tails = _fit(points[is_thin], is_held_out[is_thin], random) if highest - usual > _TOO_THIN else None
    return _Modes(np.array([1 - _TAIL_SHARE, _TAIL_SHARE]), [proposal, tails]) if tails else proposal


def _thinned(window: Floats) -> tuple[Floats, Mask]:
    """Some of the steps, as one list of samples, and which come from the walkers that are held out."""
    steps, walkers = window.shape[:2]
    samples = window[:: -(-steps * walkers // _MAX_SAMPLES)].reshape(-1, *window.shape[2:])
    return samples, np.arange(len(samples)) % walkers % 4 == 0


def _fit(points: Floats, is_held_out: Mask, random: np.random.RandomState) -> Proposal | None:
    if min(len(np.unique(axis)) for axis in points.T) < _SAMPLES_AN_AXIS * points.shape[1] + 20:
        return None
    warp = fit_warp(points)
    return _Warped(warp, fit_mixture(warp.forward(points)[0], is_held_out & ~is_held_out.all(), random).widened())
