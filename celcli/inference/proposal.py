"""A density close to the posterior, from which the independence move draws."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from celcli.arrays import Floats
from celcli.inference.mixture import Mixture, choose, fit_mixture, log_sum
from celcli.inference.warp import Warp, fit_warp

_MAX_SAMPLES = 6000
_LEAST_SHARE = 0.02  # of a mode, so that one that the walkers have left can be found again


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


def fit_proposal(window: Floats, optima: Mixture, random: np.random.RandomState) -> Proposal:
    """Fit samples of shape (steps, walkers, k), about each of the optima apart.

    An optimum keeps the shape that its curvature gave it where the samples are too few to show one.
    """
    steps, walkers, size = window.shape
    points = window[:: -(-steps * walkers // _MAX_SAMPLES)].reshape(-1, size)
    is_held_out = np.arange(len(points)) % walkers % 4 == 0
    nearest = optima.components(points)[0].argmax(axis=0)
    each: list[Proposal] = []
    for index in range(len(optima.shares)):
        own, held = points[nearest == index], is_held_out[nearest == index]
        if min(len(np.unique(axis)) for axis in own.T) < 10 * size + 20:
            each.append(optima.only(index).widened())
            continue
        warp = fit_warp(own)
        each.append(_Warped(warp, fit_mixture(warp.forward(own)[0], held & ~held.all(), random).widened()))
    shares = np.bincount(nearest, minlength=len(each)) / len(points) + _LEAST_SHARE
    return _Modes(shares / shares.sum(), each) if len(each) > 1 else each[0]
