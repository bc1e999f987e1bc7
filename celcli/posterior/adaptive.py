"""The proposal that the chain and the evidence draw from: it starts from the modes, and adapts to samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Mask, grouped
from celcli.errors import NoFiniteLikelihood
from celcli.posterior.coordinates import SamplingSpace
from celcli.posterior.fit import Fit
from celcli.posterior.laplace import AliasMap, Peak, alias_maps, find_peak, zero_amplitude_peaks
from celcli.posterior.mixture import Mixture, choose
from celcli.posterior.modes import modes_of_fit
from celcli.posterior.proposal import Proposal, Samples, fit_proposal, patched, weighted_sum
from celcli.posterior.settings import PROPOSAL_FIT, SAMPLED_MODES


@dataclass(frozen=True, eq=False)
class ModeProposal:
    """A density about one or more peaks, repeated at each of their aliases.

    Its shape is fitted once, to the samples of all the aliases, so a long family mixes as fast as a single peak. A draw
    that strays into another alias's part of an axis is void, and NaN. So only one alias adds to the density at a point,
    and the density's integral is a little under 1.
    """

    peaks: Mixture  # their Laplace approximations
    aliases: Sequence[AliasMap]
    shape: Proposal  # about the peaks themselves

    @classmethod
    def about(cls, peaks: Mixture, aliases: Sequence[AliasMap] = ()) -> "ModeProposal":
        """Return the proposal that has seen no samples yet."""
        return cls(peaks, aliases, peaks.widened())

    def draw(self, random: RandomState, count: int) -> Floats:
        points = self.shape.draw(random, count)
        for family in self.aliases:
            alias = choose(family.weights, random, count)
            points = family.spread(points, alias)
            points[family.alias_of(points) != alias] = np.nan
        return points

    def nearby(self, random: RandomState, points: Floats, is_redrawn: Mask) -> Floats:
        """Return a point near each, in the same alias. Where the step would leave that, it is the point itself."""
        moved = self.shape.nearby(random, self.gathered(points)[0], is_redrawn)
        for family in self.aliases:
            alias = family.alias_of(points)
            moved = family.spread(moved, alias)
            moved[family.alias_of(moved) != alias] = np.nan
        return np.where(np.isnan(moved), points, moved)

    def log_density(self, points: Floats) -> Floats:
        gathered, log_factor = self.gathered(points)
        return self.shape.log_density(gathered) + log_factor

    def gathered(self, points: Floats) -> tuple[Floats, Floats | float]:
        """Return the points moved from their aliases to the peaks, and what to add to a log density there."""
        total: Floats | float = 0.0
        for family in self.aliases:
            points, log_factor = family.gathered(points)
            total = total + log_factor
        return points, total

    def adapted(self, samples: Samples, random: RandomState, components: int = 0) -> "ModeProposal":
        """Return it with its shape and the weights of its aliases fitted to samples. See `fit_proposal`."""
        if not len(samples.points):
            return self
        aliases = [family.reweighted(samples.points) for family in self.aliases]
        points, log_factor = ModeProposal(self.peaks, aliases, self.shape).gathered(samples.points)
        gathered = samples._replace(points=points, log_density=samples.log_density - log_factor)
        return ModeProposal(
            self.peaks, aliases, patched(fit_proposal(gathered, self.peaks, random, components), gathered)
        )


@dataclass(frozen=True, eq=False)
class PosteriorProposal:
    """A density over all the modes of a posterior. The best mode is the first peak of the first part.

    It draws again for each void draw. Its density then lacks one constant, which cancels in every ratio of a chain.
    """

    weights: Floats
    parts: Sequence[ModeProposal]

    @cached_property
    def _sum(self) -> Proposal:
        return weighted_sum(self.weights, self.parts)

    @cached_property
    def _has_aliases(self) -> bool:
        return any(part.aliases for part in self.parts)

    @property
    def best_point(self) -> Floats:
        return self.parts[0].peaks.means[0]

    def log_density(self, points: Floats) -> Floats:
        return self._sum.log_density(points)

    def draw(self, random: RandomState, count: int) -> Floats:
        points = self._sum.draw(random, count)
        while self._has_aliases and (is_void := np.isnan(points[:, 0])).any():
            points[is_void] = self._sum.draw(random, int(is_void.sum()))
        return points

    def nearby(self, random: RandomState, points: Floats, is_redrawn: Mask) -> Floats:
        return self._sum.nearby(random, points, is_redrawn)

    def each_peak(self) -> list[Mixture]:
        """Return the Laplace approximation of each mode."""
        return [part.peaks.only(index) for part in self.parts for index in range(len(part.peaks.weights))]

    def narrowed(self, factor: float) -> "PosteriorProposal":
        """Return the proposal of the Laplace approximations, with every width multiplied by `factor`."""
        narrower = [Mixture(x.peaks.weights, x.peaks.means, factor * x.peaks.factors) for x in self.parts]
        parts = [ModeProposal.about(peaks, part.aliases) for peaks, part in zip(narrower, self.parts, strict=True)]
        return PosteriorProposal(self.weights, parts)

    def gathered(self, points: Floats) -> Floats:
        """Return the points moved from their aliases to their peaks."""
        gathered = points.copy()
        for part, is_own in zip(self.parts, self._owners(points), strict=True):
            gathered[is_own] = part.gathered(points[is_own])[0]
        return gathered

    def adapted(self, samples: Samples, random: RandomState, components: int = 0) -> "PosteriorProposal":
        """Return it with each part fitted to the samples that it owns. The parts share any `components`."""
        owners = self._owners(samples.points)
        fractions = owners.mean(axis=1)
        parts = [
            part.adapted(samples.where(is_own), random, int(np.ceil(components * fraction)))
            for part, is_own, fraction in zip(self.parts, owners, fractions, strict=True)
        ]
        return PosteriorProposal(fractions + PROPOSAL_FIT.min_mode_weight, parts)

    def _owners(self, points: Floats) -> Mask:
        """Return which points each part's Laplace approximations explain best, with shape (parts, count)."""
        log_densities = []
        for weight, part in zip(self.weights, self.parts, strict=True):
            gathered, log_factor = part.gathered(points)
            log_densities.append(np.log(weight) + part.peaks.log_density(gathered) + log_factor)
        return np.argmax(log_densities, axis=0) == np.arange(len(self.parts))[:, None]


def laplace_proposal(space: SamplingSpace, fit: Fit) -> PosteriorProposal:
    """Return a proposal with a component at each mode of a fit and at each zero-amplitude mode, weighted by its mass.

    A zero-amplitude mode has the best one's aliases of the other parts' periods. Modes with the same aliases, or with
    none, are one part.
    """
    model, max_width = space.posterior.problem.model, 2 * space.stride + 2
    found: list[tuple[Peak, list[AliasMap]]] = []
    for mode in modes_of_fit(space.posterior, fit, SAMPLED_MODES).modes:
        if peak := find_peak(space, model, mode.theta, max_width):
            found.append((peak, list(alias_maps(space, peak, mode))))
    if not found:
        raise NoFiniteLikelihood("the likelihood is not finite beside the MAP. Narrow the priors.")
    best, best_aliases = found[0]
    for part, peak in zero_amplitude_peaks(space, best, max_width):
        found.append((peak, [family for family in best_aliases if family.axis not in part.phased]))

    log_mass = np.array([peak.log_mass - sum(np.log(x.own_weight) for x in aliases) for peak, aliases in found])
    weights = np.exp(log_mass - log_mass.max()) + PROPOSAL_FIT.first_mode_weight
    groups = grouped(range(len(found)), lambda index: tuple(map(id, found[index][1])))
    parts = []
    for members in groups.values():
        peaks = [found[index][0] for index in members]
        means, factors = np.array([x.optimum.point for x in peaks]), np.array([x.factor for x in peaks])
        mixture = Mixture(weights[members] / weights[members].sum(), means, factors)
        parts.append(ModeProposal.about(mixture, found[members[0]][1]))
    return PosteriorProposal(np.array([weights[members].sum() for members in groups.values()]), parts)
