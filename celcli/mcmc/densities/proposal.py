"""A density close to the posterior, from which the blended move draws."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from celcli.containers import Floats, Mask
from celcli.mcmc.densities.mixture import Mixture, choose, fit_mixture, log_sum
from celcli.mcmc.densities.warp import Warp, fit_warp

# `make bench ARGS=tuning` shows what half of each, and twice it, would do.
_MAX_SAMPLES = 6000
_LEAST_SHARE = 0.02  # of a mode, so that one that the walkers have left can be found again
_TOO_THIN = 3.0  # in log density, under the usual
_MOST_PATCHES, _PATCH_SHARE, _PATCH_SIZE, _NEIGHBOURS = 20, 0.012, 0.7, 100
_SAMPLES_AN_AXIS = 10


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
        counts = random.multinomial(count, self.shares)
        draws = [mode.draw(random, own) for mode, own in zip(self.each, counts, strict=True) if own]
        return np.vstack(draws)[random.permutation(count)]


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


def fit_proposal(window: Floats, optima: Mixture, random: np.random.RandomState, components: int = 0) -> Proposal:
    """Fit samples of shape (steps, walkers, k), about each of the optima apart.

    An optimum keeps the shape that its curvature gave it where the samples are too few to show one. The optima share
    the `components`; if those are 0, each has as many as its samples call for.
    """
    points, is_held_out = _thinned(window)
    nearest = optima.components(points)[0].argmax(axis=0)
    each: list[Proposal] = []
    for index in range(len(optima.shares)):
        own, held = points[nearest == index], is_held_out[nearest == index]
        each.append(
            _fit(own, held, random, int(np.ceil(components * len(own) / len(points)))) or optima.only(index).widened()
        )
    shares = np.bincount(nearest, minlength=len(each)) / len(points) + _LEAST_SHARE
    return _Modes(shares / shares.sum(), each) if len(each) > 1 else each[0]


def patched(proposal: Proposal, window: Floats, heights: Floats) -> Proposal:
    """Add a component at each sample where `proposal` is far too thin, as walkers stick there (Raftery and Bao 2010).

    Its shape is that of the nearest samples.
    """
    points, heights = _thinned(window)[0], _thinned(heights)[0]
    log_weight, spread = heights - proposal.log_density(points), points.std(axis=0)
    limit = np.median(log_weight) + _TOO_THIN
    patches: list[Mixture] = []
    while len(patches) < _MOST_PATCHES and len(points) > _NEIGHBOURS and spread.all() and log_weight.max() > limit:
        offsets = points - points[worst := log_weight.argmax()]
        near = offsets[np.argpartition(np.square(offsets) @ spread**-2, _NEIGHBOURS)[:_NEIGHBOURS]]
        shape = near.T @ near / _NEIGHBOURS
        shape = _PATCH_SIZE * (0.7 * shape + np.diag(0.3 * np.diag(shape) + 1e-4 * spread**2))
        patches.append(Mixture(np.ones(1), points[[worst]], np.linalg.cholesky(shape)[None]))
        thin = np.flatnonzero(log_weight > limit)
        own = heights[thin] - np.log(_PATCH_SHARE) - patches[-1].log_density(points[thin])
        log_weight[thin], log_weight[worst] = np.minimum(log_weight[thin], own), limit
    if not (count := len(patches)):
        return proposal
    means, factors = np.vstack([x.means for x in patches]), np.vstack([x.factors for x in patches])
    share = count * _PATCH_SHARE
    return _Modes(np.array([1 - share, share]), [proposal, Mixture(np.full(count, 1 / count), means, factors)])


def _thinned(window: Floats) -> tuple[Floats, Mask]:
    """Some of the steps, as one list of samples, and which come from the walkers that are held out."""
    steps, walkers = window.shape[:2]
    samples = window[:: -(-steps * walkers // _MAX_SAMPLES)].reshape(-1, *window.shape[2:])
    return samples, np.arange(len(samples)) % walkers % 4 == 0


def _fit(points: Floats, is_held_out: Mask, random: np.random.RandomState, components: int) -> Proposal | None:
    if min(len(np.unique(axis)) for axis in points.T) < _SAMPLES_AN_AXIS * points.shape[1] + 20:
        return None
    warp = fit_warp(points)
    return _Warped(
        warp, fit_mixture(warp.forward(points)[0], is_held_out & ~is_held_out.all(), random, components).widened()
    )
