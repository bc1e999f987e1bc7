"""The search for the regions where a posterior has mass.

They are the fit's modes with their aliases, the images of those under swaps of parts, the other peaks of a weak
signal, the zero-amplitude modes, and whatever annealing finds. Every `theta` here is one vector in natural units.
"""

from collections.abc import Iterable, Sequence
from itertools import islice, product

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats
from celcli.integrate.annealing import annealed
from celcli.integrate.fixed_proposals import FixedProposal, PriorProposal
from celcli.integrate.frame import Frame
from celcli.integrate.integrand import Integrand
from celcli.integrate.periodogram_proposal import PeriodogramProposal, has_periodogram
from celcli.integrate.region import Region
from celcli.integrate.settings import ANNEALING, REGIONS
from celcli.model.swaps import swaps
from celcli.model.vanishing import VanishingPart, made_faint, vanishing_parts
from celcli.posterior.adaptive import ModeProposal
from celcli.posterior.coordinates import INSIDE
from celcli.posterior.laplace import Peak, alias_maps, find_peak
from celcli.posterior.mixture import Mixture
from celcli.posterior.modes import Mode, ModeSet
from celcli.posterior.settings import INTEGRATED_MODES
from celcli.runtime import counted

_MAX_ALTERNATIVES = 200  # of the fit's other modes and aliases, that are gone through


class RegionSearch:
    """A search whose `regions` grow as it goes. Each has a rough ln mass in `log_masses`."""

    def __init__(self, integrand: Integrand, random: RandomState) -> None:
        self._integrand, self._random = integrand, random
        self._model = integrand.problem.model
        self.regions: list[Region] = []
        self.log_masses: list[float] = []
        self._mode_regions: list[Region] = []  # those with no fixed proposal, with or without mass
        self._parts = list(vanishing_parts(self._model))
        self._released: dict[VanishingPart, list[Region]] = {}  # the modes about which each weak part may vanish

    def add_modes(self, modes: ModeSet) -> None:
        """Add regions for the modes of the fit, and for all that follows from them.

        With two parts swapped, a mode may have no mass, as when a weak signal's period is outside the other part's
        prior. The weak signal's other peaks and its zero-amplitude mode can still have mass, so they are tried too.
        """
        originals = [modes.best.theta]
        for place, theta in enumerate(originals):  # it grows, with the images of each
            is_first = place == 0
            if not is_first and self._is_known(theta):
                continue
            region = self._new_mode_region(theta, known=modes.best if is_first else None)
            if not region:
                continue
            has_mass = self._add_mode_if_it_has_mass(region)
            has_weak_part = any(other.fixed for other in self.regions)
            if has_mass or has_weak_part:
                starts = self._release_all(region)
                self._go_through([*starts, *modes.alternatives(_MAX_ALTERNATIVES)] if is_first else starts)
            if has_mass:
                originals += list(self._integrand.symmetries.canonical(swaps(self._integrand.problem, _top(region))))

    def anneal(self, size: int) -> None:
        """Add a region for so many walkers from the prior, unless they end where the others cover, or far down."""
        frame = Frame(self._integrand, self._integrand.best)
        region = annealed(frame, size, self._random)
        if not (region and region.walkers):
            return
        theta, log_likelihood = region.walkers.points, region.walkers.log_density
        if self.regions:
            heaviest = max(self.log_masses)
            log_weights = log_likelihood - np.max([other.log_ratio(theta) for other in self.regions], axis=0)
            is_low = log_likelihood.max() < heaviest - REGIONS.negligible  # no mass is more than its likelihood
            if is_low or np.mean(log_weights > heaviest + ANNEALING.uncovered) < ANNEALING.few_uncovered:
                return
        points = frame.from_natural(theta)
        region.proposal = ModeProposal.about(Mixture.single(points.mean(axis=0), np.diag(points.std(axis=0) + 1e-3)))
        region.adapt(self._random, theta[:0])
        self._add_if_it_has_mass(region)

    def add_mode(self, theta: Floats, *, even_at_an_alias: bool = False) -> Region | None:
        """Add and return a region about the mode that an optimisation from `theta` reaches.

        There is none if that mode has one already, or if its mass is negligible.
        """
        region = self._new_mode_region(theta, even_at_an_alias=even_at_an_alias)
        return region if region and self._add_mode_if_it_has_mass(region) else None

    def _new_mode_region(
        self, theta: Floats, *, known: Mode | None = None, even_at_an_alias: bool = False
    ) -> Region | None:
        """Return the region of the mode that an optimisation from `theta` reaches, unless that mode has one already.

        `known` is the mode at `theta`, if it is one whose aliases have been found.
        """
        if len(self._mode_regions) >= REGIONS.max_modes:
            return None
        frame = Frame(self._integrand, self._canonical(theta))
        peak = find_peak(frame, self._model, frame.anchor, frame.stride + 1)
        if not peak:
            return None
        top = _natural(frame, peak.optimum.point)
        if any(_covers(region, top, with_aliases=not even_at_an_alias) for region in self._mode_regions):
            return None
        region = self._region_about(frame, peak, (), known)
        self._mode_regions.append(region)
        return region

    def _add_mode_if_it_has_mass(self, region: Region) -> bool:
        """Add a mode's region if it has mass, and return whether it has. A high mode is adapted and tried again."""
        if self._add_if_it_has_mass(region):
            return True
        top = _top(region)
        at_top, at_best = self._integrand(np.array([top, self._integrand.best]))
        if at_top < at_best - REGIONS.near_the_fit:
            return False
        region.adapt(self._random, np.tile(top, (region.size, 1)))
        return self._add_if_it_has_mass(region)

    def _region_about(
        self, frame: Frame, peak: Peak, fixed: Sequence[FixedProposal], known: Mode | None = None
    ) -> Region:
        """Return the region of a peak and its aliases."""
        mode = known or Mode.at(self._integrand.posterior, _natural(frame, peak.optimum.point), INTEGRATED_MODES)
        proposal = ModeProposal.about(
            Mixture.single(peak.optimum.point, peak.factor), list(alias_maps(frame, peak, mode))
        )
        return Region(self._integrand, frame, proposal, fixed)

    def _add_if_it_has_mass(self, region: Region) -> bool:
        """Add the region, unless a few draws show that its mass is negligible. Return whether it was added."""
        theta, is_valid = region.draw(self._random, REGIONS.trial_draws)
        log_likelihood = self._integrand(theta, is_valid)
        is_finite = np.isfinite(log_likelihood)
        if not is_finite.any():
            return False
        log_weights = log_likelihood[is_finite] - region.log_ratio(theta[is_finite])
        log_mass = float(np.logaddexp.reduce(log_weights) - np.log(REGIONS.trial_draws))
        if not max(self.log_masses, default=-np.inf) - REGIONS.negligible < log_mass < np.inf:
            return False
        self.regions.append(region)
        self.log_masses.append(log_mass)
        return True

    def _canonical(self, theta: Floats) -> Floats:
        return self._integrand.symmetries.canonical(theta[None])[0]

    def _is_known(self, theta: Floats) -> bool:
        return any(_covers(region, self._canonical(theta), with_aliases=True) for region in self._mode_regions)

    def _go_through(self, starts: Sequence[Floats]) -> None:
        """Add the mode at each start that is new.

        A weak part has other peaks wherever the strong ones lie otherwise, even if that is only at an alias. So it is
        released again there.
        """
        for theta in counted(starts, len(starts), "exploring", "optima"):
            parts = [part for part in self._released if self._has_other_surroundings(part, self._canonical(theta))]
            if (parts or not self._is_known(theta)) and (region := self.add_mode(theta, even_at_an_alias=bool(parts))):
                self._release(region, parts)

    def _has_other_surroundings(self, part: VanishingPart, theta: Floats) -> bool:
        """Return whether the other parts lie elsewhere at `theta` than at each mode where this one was released."""
        regions = self._released[part]
        searched = [slot for other in self._parts for slot in other.searched if slot not in part.searched]
        is_of_others = np.isin(np.arange(len(theta)), searched)
        is_new = not any(_covers(region, np.where(is_of_others, theta, _top(region))) for region in regions)
        return is_new and len(regions) < REGIONS.max_released_modes

    def _release_all(self, region: Region) -> list[Floats]:
        """Release every part about a mode. Return starts with the strong ones at any of their peaks."""
        self._released = {}
        top = _top(region)
        moves = [[0 * top, *(strong.at_other_peaks(top) - top)] for strong in self._release(region, self._parts)]
        return [top + sum(chosen) for chosen in islice(product(*moves), 1, REGIONS.max_modes)]

    def _release(self, region: Region, parts: Iterable[VanishingPart]) -> list[PeriodogramProposal]:
        """Add regions about a mode in which a part may lie at any peak, or may vanish; and one for them all at once.

        Return the proposals of those that have a periodogram, and are too strong to vanish.
        """
        theta = _top(region)
        faint: list[int] = []
        together: list[FixedProposal] = []
        strong = []
        for part in parts:
            proposal: FixedProposal
            is_spread = False
            if has_periodogram(self._integrand, part):
                proposal = PeriodogramProposal(self._integrand, part.copies, theta)
                is_spread = proposal.has_other_peaks and self._add_with_fixed(theta, [], [proposal])
            else:
                proposal = PriorProposal(self._integrand.priors, part.searched, part.amplitudes)
            may_vanish = self._add_with_fixed(theta, part.amplitudes, [proposal])
            if may_vanish:
                self._released.setdefault(part, []).append(region)
                faint += part.amplitudes
            elif isinstance(proposal, PeriodogramProposal):
                strong.append(proposal)
            if may_vanish or is_spread:
                together.append(proposal)
        if len(together) > 1:
            self._add_with_fixed(theta, faint, together)
        return strong

    def _add_with_fixed(self, theta: Floats, faint: Sequence[int], fixed: Sequence[FixedProposal]) -> bool:
        """Add a region with these fixed proposals, if it has mass, and return whether it has.

        The other parameters start from their best values with these amplitudes faint.
        """
        theta = made_faint(self._model, theta, faint)
        left_out = [slot for proposal in fixed for slot in proposal.slots]
        if len(set(left_out)) < len(left_out):
            return False
        if len(left_out) == len(theta):
            return self._add_if_it_has_mass(Region(self._integrand, fixed=fixed))
        frame = Frame(self._integrand, theta, left_out)
        peak = find_peak(frame, self._model, theta, frame.stride + 1)
        return peak is not None and self._add_if_it_has_mass(self._region_about(frame, peak, fixed))


def _natural(frame: Frame, point: Floats) -> Floats:
    return frame.with_log_prior(point[None], frame.anchor)[0][0]


def _top(region: Region) -> Floats:
    """Return the parameters at the peak of a mode's region."""
    assert region.frame and region.proposal
    return _natural(region.frame, region.proposal.peaks.means[0])


def _covers(region: Region, theta: Floats, with_aliases: bool = False) -> bool:
    """Return whether `theta` is as near to the peak of a mode's region as that region's own draws are."""
    assert region.frame and region.proposal
    points = region.frame.from_natural(theta[None], INSIDE)
    if with_aliases:
        points = region.proposal.gathered(points)[0]
    squared_distance = region.proposal.peaks.components(points)[1][0, 0]
    return bool(squared_distance < len(theta) + 4)
