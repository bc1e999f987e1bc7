"""Proposal densities that are fitted to samples of a posterior: a warped mixture about each mode, and patches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers, Mask
from celcli.posterior.mixture import Mixture, choose_each, fit_mixture, log_sum
from celcli.posterior.settings import PROPOSAL_FIT
from celcli.posterior.warp import Warp, fit_warp


class Proposal(Protocol):
    """A density that can be evaluated and drawn from. Points have shape (count, k)."""

    def log_density(self, points: Floats) -> Floats: ...

    def draw(self, random: RandomState, count: int) -> Floats: ...

    def nearby(self, random: RandomState, points: Floats, is_redrawn: Mask) -> Floats:
        """Return a point near each of these, by a step that is in detailed balance with this density.

        `is_redrawn`, of shape (count, k), marks the axes along which each is drawn anew. It keeps about its place along
        the others.
        """


class Samples(NamedTuple):
    """Points that a proposal is fitted to, with the posterior's log density at each."""

    points: Floats
    log_density: Floats
    is_held_out: Mask  # those of every fourth walker, by which the number of components is chosen

    @classmethod
    def of(cls, window: Floats, log_density: Floats) -> "Samples":
        """Thin the steps of some walkers, of shape (steps, walkers, k) and (steps, walkers), to one list."""
        steps, walkers = log_density.shape
        kept = slice(None, None, math.ceil(steps * walkers / PROPOSAL_FIT.max_samples))
        points = window[kept].reshape(-1, window.shape[2])
        return cls(points, log_density[kept].ravel(), np.arange(len(points)) % walkers % 4 == 0)

    def where(self, is_chosen: Mask) -> "Samples":
        """Return those that are chosen."""
        return Samples(self.points[is_chosen], self.log_density[is_chosen], self.is_held_out[is_chosen])


@dataclass(frozen=True, eq=False)
class _Warped:
    """A mixture that is seen through a warp."""

    warp: Warp
    mixture: Mixture

    def log_density(self, points: Floats) -> Floats:
        images, log_jacobian = self.warp.forward(points)
        return self.mixture.log_density(images) + log_jacobian

    def draw(self, random: RandomState, count: int) -> Floats:
        return self.warp.backward(self.mixture.draw(random, count))

    def nearby(self, random: RandomState, points: Floats, is_redrawn: Mask) -> Floats:
        return self.warp.backward(self.mixture.nearby(random, self.warp.forward(points)[0], is_redrawn))


@dataclass(frozen=True, eq=False)
class _WeightedSum:
    """A mixture of any proposals."""

    weights: Floats
    proposals: Sequence[Proposal]

    def log_density(self, points: Floats) -> Floats:
        return log_sum(self._log_terms(points))

    def draw(self, random: RandomState, count: int) -> Floats:
        counts = random.multinomial(count, self.weights)
        draws = [proposal.draw(random, own) for proposal, own in zip(self.proposals, counts, strict=True) if own]
        return np.vstack(draws)[random.permutation(count)]

    def nearby(self, random: RandomState, points: Floats, is_redrawn: Mask) -> Floats:
        log_terms = self._log_terms(points)
        owners = choose_each(np.exp(log_terms - log_sum(log_terms)), random)
        moved = points.copy()
        for index in np.unique(owners):
            is_own = owners == index
            moved[is_own] = self.proposals[index].nearby(random, points[is_own], is_redrawn[is_own])
        return moved

    def _log_terms(self, points: Floats) -> Floats:
        return np.log(self.weights)[:, None] + [proposal.log_density(points) for proposal in self.proposals]


def weighted_sum(weights: Floats, proposals: Sequence[Proposal]) -> Proposal:
    """Return the mixture of these proposals, under weights of any sum."""
    if len(proposals) == 1:
        return proposals[0]
    sums = [one if isinstance(one, _WeightedSum) else _WeightedSum(np.ones(1), [one]) for one in proposals]
    flat = np.concatenate([weight * one.weights for weight, one in zip(weights, sums, strict=True)])
    return _WeightedSum(flat / flat.sum(), [term for one in sums for term in one.proposals])


def fit_proposal(samples: Samples, modes: Mixture, random: RandomState, components: int = 0) -> Proposal:
    """Fit the samples that are nearest to each component of `modes` apart.

    A mode keeps the shape that it has there if its samples are too few to show another. The modes share the
    `components`; if those are 0, each has as many as its samples call for.
    Samples far out in the tails of their mode would swamp its scale, so they are fitted together as one mode more.
    """
    nearest = modes.components(samples.points)[0].argmax(axis=0)
    count = len(modes.weights)
    for index in np.unique(nearest):
        members = np.flatnonzero(nearest == index)
        nearest[members[_are_strays(samples.points[members])]] = count
    fractions = np.bincount(nearest, minlength=count) / len(nearest)
    proposals = []
    for index, fraction in enumerate(fractions):
        own = samples.where(nearest == index)
        fitted = _fit_warped(own, random, math.ceil(components * fraction))
        proposals.append(fitted or (modes.only(index) if index < count else _about_strays(own.points, modes)).widened())
    return weighted_sum(fractions + PROPOSAL_FIT.min_mode_weight, proposals)


def fit_marginal(
    points: Floats, peaks: Sequence[Mixture], axes: Integers, random: RandomState, components: int
) -> Proposal:
    """Fit samples of some `axes` alone, given the Laplace approximation of each mode along them all.

    A mode that lies within an earlier one along these axes is left out.
    """
    distinct: list[Mixture] = []
    for peak in peaks:
        mean, factor = peak.means[0, axes], peak.factors[0, axes]
        if all(other.components(mean[None])[1].item() > len(axes) for other in distinct):
            distinct.append(Mixture.single(mean, np.linalg.cholesky(factor @ factor.T)))
    means, factors = np.vstack([peak.means for peak in distinct]), np.vstack([peak.factors for peak in distinct])
    modes = Mixture(np.full(len(means), 1 / len(means)), means, factors)
    samples = Samples(points, np.zeros(len(points)), np.zeros(len(points), dtype=bool))
    return fit_proposal(samples, modes, random, components)


def _are_strays(points: Floats) -> Mask:
    low, middle, high = np.quantile(points[:: len(points) // 500 + 1], [0.16, 0.5, 0.84], axis=0)
    sigmas = (np.abs(points - middle) / ((high - low) / 2 + 1e-100)).max(axis=1)
    return sigmas > max(PROPOSAL_FIT.stray_sigma, np.quantile(sigmas, 1 - PROPOSAL_FIT.max_stray_fraction))


def _about_strays(points: Floats, modes: Mixture) -> Mixture:
    """Return a density that covers a few points, and is no narrower than the first mode."""
    variances = points.var(axis=0) + np.square(modes.factors[0]).sum(axis=1)
    return Mixture.single(points.mean(axis=0), np.diag(np.sqrt(variances)))


def _fit_warped(samples: Samples, random: RandomState, components: int) -> Proposal | None:
    """Return a warped mixture for the samples of one mode, or None if too few of them are distinct."""
    points, _, is_held_out = samples
    fewest = PROPOSAL_FIT.samples_per_axis * points.shape[1] + 20
    if any(len(np.unique(axis[: 4 * fewest])) < fewest and len(np.unique(axis)) < fewest for axis in points.T):
        return None
    warp = fit_warp(points)
    mixture = fit_mixture(warp.forward(points)[0], is_held_out & ~is_held_out.all(), random, components)
    return _Warped(warp, mixture.widened())


def patched(proposal: Proposal, samples: Samples) -> Proposal:
    """Add a component at each sample where the proposal is far too thin, since walkers stick there.

    This is the step of incremental mixture importance sampling (Raftery and Bao 2010).
    """
    settings, points = PROPOSAL_FIT, samples.points
    if len(points) <= settings.patch_neighbours or not points.std(axis=0).all():
        return proposal
    log_weight = samples.log_density - proposal.log_density(points)
    limit = np.median(log_weight) + settings.too_thin
    patches: list[Mixture] = []
    most = min(settings.max_patches, settings.patch_entries // points.shape[1] ** 2)
    while len(patches) < most and log_weight.max() > limit:
        worst = int(log_weight.argmax())
        patches.append(_patch(points, worst))
        thin = np.flatnonzero(log_weight > limit)
        under_patch = samples.log_density[thin] - np.log(settings.patch_weight) - patches[-1].log_density(points[thin])
        log_weight[thin] = np.minimum(log_weight[thin], under_patch)
        log_weight[worst] = limit
    if not patches:
        return proposal

    means = np.vstack([patch.means for patch in patches])
    factors = np.vstack([patch.factors for patch in patches])
    weight = len(patches) * settings.patch_weight
    together = Mixture(np.full(len(patches), 1 / len(patches)), means, factors)
    return weighted_sum(np.array([1 - weight, weight]), [proposal, together])


def _patch(points: Floats, centre: int) -> Mixture:
    """Return a component at one of the points, with the shape of its nearest neighbours made a little rounder."""
    count, variances = PROPOSAL_FIT.patch_neighbours, points.var(axis=0)
    offsets = points - points[centre]
    nearest = offsets[np.argpartition(np.square(offsets) @ (1 / variances), count)[:count]]
    scatter = nearest.T @ nearest / count
    rounder = 0.7 * scatter + np.diag(0.3 * np.diag(scatter) + 1e-4 * variances)
    return Mixture.single(points[centre], np.linalg.cholesky(PROPOSAL_FIT.patch_variance * rounder))
