"""One component of the importance density, and the walkers to which it adapts."""

from collections.abc import Sequence

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Mask
from celcli.integrate.fixed_proposals import FixedProposal
from celcli.integrate.frame import Frame
from celcli.integrate.integrand import Integrand
from celcli.integrate.settings import REGIONS
from celcli.model.components import copies_of
from celcli.posterior.adaptive import ModeProposal
from celcli.posterior.population import Population, difference_steps, resample
from celcli.posterior.proposal import Samples


class Region:
    """An adaptive proposal on the axes of a frame, times `fixed` proposals for the parameters that it leaves out.

    Each region has coordinates of its own, so its density is given over the prior's, which is the same in all. With no
    `frame`, the fixed proposals have every parameter. Every `theta` is in natural units, with shape (count, k), and so
    are the walkers. They are no samples: nothing that is reported rests on their balance.
    """

    def __init__(
        self,
        integrand: Integrand,
        frame: Frame | None = None,
        proposal: ModeProposal | None = None,
        fixed: Sequence[FixedProposal] = (),
    ) -> None:
        self.integrand, self.frame, self.proposal, self.fixed = integrand, frame, proposal, fixed
        self.walkers: Population | None = None
        self.size = max(REGIONS.min_walkers, REGIONS.walkers_per_axis * len(integrand.best))
        self._rounds = 0
        # The sets of parameters that a walker may draw from the prior: each one alone, and each part's.
        slots = np.arange(len(integrand.best))
        parts = copies_of(integrand.problem.model.components).values()
        of_parts = [np.isin(slots, [slot for copy in copies for slot in copy.every_slot()]) for copies in parts]
        self._blocks = np.array([*np.eye(len(slots), dtype=bool), *of_parts])

    def draw(self, random: RandomState, count: int) -> tuple[Floats, Mask]:
        """Return draws, and which of them are valid. The others, such as those outside the priors, weigh nothing."""
        theta, is_valid = np.tile(self.integrand.best, (count, 1)), np.ones(count, dtype=bool)
        if self.frame and self.proposal:
            points = self.proposal.draw(random, count)
            is_void = np.isnan(points[:, 0])
            points[is_void] = self.proposal.peaks.means[0]
            theta, is_valid = self.frame.to_natural(points)
            is_valid &= ~is_void
        with np.errstate(all="ignore"):
            for proposal in self.fixed:
                theta = proposal.draw(random, theta)
            theta = theta + self._shift(theta)
        return theta, is_valid & self._is_inside(theta)

    def log_ratio(self, theta: Floats) -> Floats:
        """Return the log of its density over the prior's."""
        with np.errstate(all="ignore"):
            log_ratio = self._log_fixed_ratio(theta)
            if self.proposal:
                points, log_prior = self._locate(theta)
                log_ratio += self.proposal.log_density(points) - log_prior
        return np.where(log_ratio < np.inf, log_ratio, -np.inf)

    def adapt(self, random: RandomState, missed: Floats) -> None:
        """Run an adaptation round. `missed` are points that it should have covered; they replace some walkers."""
        if not self.proposal:
            return
        walkers = self.walkers = self.walkers or self._first_walkers(random)
        if not walkers:
            return
        places = random.permutation(self.size)[: min(len(missed), self.size // 2)]
        walkers.points[places] = missed[: len(places)]
        walkers.log_density[places] = self.integrand(missed[: len(places)])

        self._rounds += 1
        sweeps = round(REGIONS.sweeps * np.sqrt(self._rounds))
        thetas, log_likelihood = (trace[sweeps // 4 :] for trace in walkers.trace(self.sweep, sweeps))
        theta = thetas.reshape(-1, thetas.shape[2])
        points, log_prior = self._locate(theta)
        with np.errstate(all="ignore"):
            log_density = log_likelihood.ravel() + log_prior - self._log_fixed_ratio(theta)
        # A walker where no draw leads counts as one that is well covered.
        is_finite = np.isfinite(log_density)
        log_density[~is_finite] = log_density.min(where=is_finite, initial=np.finfo(float).max)
        shape = log_likelihood.shape
        self.proposal = self.proposal.adapted(
            Samples.of(points.reshape(*shape, -1), log_density.reshape(shape)), random
        )

    def sweep(self) -> None:
        """Let each walker try a fresh draw, new values from each fixed proposal, a step, and a draw from the prior."""
        assert self.frame and self.walkers
        frame, walkers, random = self.frame, self.walkers, self.walkers.random
        with np.errstate(all="ignore"):
            if self.proposal:
                trials, is_valid = self.draw(random, len(walkers))
                old, new = self.log_ratio(np.vstack([walkers.points, trials])).reshape(2, -1)
                walkers.step(trials, np.where(is_valid, old - new, -np.inf))
            for proposal in self.fixed:
                trials = proposal.draw(random, frame.with_nearest_epochs(walkers.points))
                trials += self._shift(trials) - self._shift(walkers.points)
                log_hastings = proposal.log_ratio(walkers.points) - proposal.log_ratio(trials)
                walkers.step(trials, np.where(self._is_inside(trials), log_hastings, -np.inf))

            points, old_prior = frame.locate(walkers.points)
            trials, new_prior = frame.with_log_prior(points + self._steps(points, random), walkers.points)
            walkers.step(trials, new_prior - old_prior)

            is_redrawn = self._blocks[random.randint(len(self._blocks), size=len(walkers))]
            trials = np.where(is_redrawn, self.integrand.priors.draw(random, len(walkers)), walkers.points)
            walkers.step(self.integrand.symmetries.canonical(trials))

    def _steps(self, points: Floats, random: RandomState) -> Floats:
        """Return a local step for each point, as long as suits its alias."""
        if not self.proposal:
            return difference_steps(points, random, len(points))
        steps = difference_steps(self.proposal.gathered(points)[0], random, len(points))
        for family in self.proposal.aliases:
            steps[:, family.axis] *= family.stretches[family.alias_of(points)]
        return steps

    def _first_walkers(self, random: RandomState) -> Population | None:
        """Return walkers resampled from its own draws, or None if hardly any of those has a finite likelihood."""
        theta, is_valid = self.draw(random, 4 * self.size)
        walkers = Population(self.integrand, theta, self.integrand(theta, is_valid), random)
        walkers.select(np.flatnonzero(np.isfinite(walkers.log_density)))
        if len(walkers) < 2:
            return None
        chosen = resample(walkers.log_density - self.log_ratio(walkers.points), max(len(walkers) // 4, 2), random)
        walkers.select(np.resize(chosen, self.size))
        return walkers

    def _log_fixed_ratio(self, theta: Floats) -> Floats:
        return sum((proposal.log_ratio(theta) for proposal in self.fixed), np.zeros(len(theta)))

    def _shift(self, theta: Floats) -> Floats:
        """Return how far the fixed proposals move the parameters of the frame."""
        shift = sum((proposal.shift(theta) for proposal in self.fixed), np.zeros(theta.shape))
        shift[:, [slot for proposal in self.fixed for slot in proposal.slots]] = 0
        return shift

    def _locate(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the points in the frame that lead to these parameters, and the prior's log density at `theta`.

        That is not finite where no draw leads.
        """
        assert self.frame
        shift = self._shift(theta)
        if not shift.any():
            return self.frame.locate(theta)
        with np.errstate(all="ignore"):
            theta = self.frame.with_nearest_epochs(theta)
            unshifted = theta - shift
            points, log_prior = self.frame.locate(unshifted)
            change = self.integrand.log_prior(theta) - self.integrand.log_prior(unshifted)
            return points, np.where(self._is_inside(unshifted), log_prior + change, np.inf)

    def _is_inside(self, theta: Floats) -> Mask:
        """Return which points are inside the priors, and at the frame's own repeat of each epoch."""
        priors = self.integrand.priors
        is_inside = (theta >= priors.natural_low) & (theta <= priors.natural_high)
        if self.frame:
            with np.errstate(all="ignore"):
                is_inside &= self.frame.with_nearest_epochs(theta) == theta
        return np.all(is_inside, axis=1)
