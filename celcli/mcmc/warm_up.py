"""The warm-up ensemble: hundreds of walkers that explore the surrogate before the chain starts. None is a sample.

They go in adaptation rounds. After each, the proposal is fitted to them anew, and a few exact values correct the
surrogate. All points are in the sampling coordinates.
"""

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.delayed_acceptance import DelayedAcceptanceMove
from celcli.mcmc.moves import BlendedMove, WeightedMoves
from celcli.mcmc.settings import DELAYED_ACCEPTANCE, WARM_UP
from celcli.model.surrogate.likelihood import Surrogate, has_surrogate, nonlinear_slots
from celcli.posterior.adaptive import laplace_proposal
from celcli.posterior.coordinates import SamplingSpace
from celcli.posterior.fit import Fit
from celcli.posterior.population import Population, difference_steps, resample
from celcli.posterior.proposal import Proposal, Samples
from celcli.runtime import counted


def warm_up(space: SamplingSpace, fit: Fit, walkers: int, random: RandomState) -> "WarmUpEnsemble | None":
    """Return the ensemble for a chain of so many walkers, or None where a surrogate would save nothing or is poor."""
    problem = space.posterior.problem
    is_small_enough = len(problem.names) <= WARM_UP.max_parameters and walkers <= WARM_UP.walkers // 2
    if problem.work < WARM_UP.min_work or not is_small_enough or not has_surrogate(problem) or nonlinear_slots(problem):
        return None
    try:
        ensemble = WarmUpEnsemble(space, fit, random)
    except NoFiniteLikelihood:
        return None
    return ensemble if ensemble.is_of_use else None


class WarmUpEnsemble:
    """An ensemble that has explored the surrogate. `error` is the scatter of the corrected surrogate about ln L."""

    def __init__(self, space: SamplingSpace, fit: Fit, random: RandomState) -> None:
        self._space, self._fit, self._random = space, fit, random
        self._problem = space.posterior.problem
        relative_work = self._problem.work / DELAYED_ACCEPTANCE.base_work
        self._effort = float(np.clip(np.sqrt(relative_work), 1, DELAYED_ACCEPTANCE.max_effort))
        self._checked_thetas = np.empty((0, len(fit.theta)))
        self._exact_values = np.empty(0)
        self.error = 0.0

        self._target = space.through(self._anchored(fit.secondary))
        self._first_proposal = self._proposal = laplace_proposal(self._target, fit)
        # Each mode gets exact values, lest the surrogate undervalue one and the walkers leave it.
        count = WARM_UP.exact_values
        by_mode = [self._resampled(peak.widened(), 4 * count) for peak in self._proposal.each_peak()]
        self._surrogate = self._anchored(space.to_natural(np.vstack([points[:3] for points in by_mode])))
        self._correct_at(np.vstack([points[: count // 2 + count // len(by_mode)] for points in by_mode]))
        self._points = self._visited = self._resampled(self._proposal, WARM_UP.walkers)
        self._explore()

    @property
    def is_of_use(self) -> bool:
        """Whether the surrogate is good enough for some of the chain's moves to go through it."""
        return self._exact_fraction < 1

    @property
    def _exact_fraction(self) -> float:
        settings = DELAYED_ACCEPTANCE
        return float(np.interp(self.error / np.sqrt(self._effort), settings.errors, settings.exact_fractions))

    def first_walkers(self, count: int, random: RandomState) -> Floats:
        """Return near draws from the exact posterior, resampled from twice as many walkers by the surrogate's error."""
        points = self._points[: 2 * count]
        with np.errstate(invalid="ignore"):
            log_weights = self._space(points) - self._target(points)
        chosen = resample(log_weights, count, random)
        if not np.isfinite(log_weights[chosen]).all():
            raise NoFiniteLikelihood("too few points about the MAP have a finite likelihood. Narrow the priors.")
        return points[chosen]

    def explore_from(self, window: Floats) -> None:
        """Explore again from steps of the chain, of shape (steps, walkers, k), that mixed too slowly.

        Where its walkers stuck, the surrogate is likely to be wrong.
        """
        points = window.reshape(-1, window.shape[2])
        points = np.unique(points[self._random.randint(len(points), size=4 * WARM_UP.exact_values)], axis=0)
        self._correct_at(points)
        self._points = np.vstack([self._points[len(points) :], points])
        self._explore()

    def moves(self) -> WeightedMoves:
        """Return the chain's moves. Some are always exact, so that it can go where the surrogate is wrong."""
        settings, step_ends = DELAYED_ACCEPTANCE, self._proposal.gathered(self._visited)
        draws, steps = round(settings.draws * self._effort), round(settings.steps * self._effort)
        delayed = DelayedAcceptanceMove(self._target, self._proposal, step_ends, draws, steps)
        usual_log_weight = float(np.median(self._target(self._points) - self._proposal.log_density(self._points)))
        exact = BlendedMove(self._proposal, step_ends, usual_log_weight, settings.exact_draw_fraction)
        return [(delayed, 1 - self._exact_fraction), (exact, self._exact_fraction)]

    def _explore(self) -> None:
        """Run adaptation rounds, until the proposal covers the walkers or the surrogate has failed."""
        for count in counted(range(WARM_UP.max_rounds), WARM_UP.max_rounds, "exploring", "rounds"):
            window, log_density = self._run_round()
            self._points = window[-1]
            self._visited = window.reshape(-1, window.shape[2])
            log_weights = log_density.ravel() - self._proposal.log_density(self._visited)
            usual, highest = np.quantile(log_weights, [0.5, 0.99])
            samples = Samples.of(window, log_density)
            self._proposal = self._first_proposal.adapted(samples, self._random, WARM_UP.components)

            if count % 3 == 1:
                self._surrogate = self._anchored(self._space.to_natural(self._points[: WARM_UP.followed_walkers]))
            self._correct_at(self._points[self._random.choice(WARM_UP.walkers, WARM_UP.exact_values, replace=False)])
            change = self._target(self._points) - log_density[-1]
            surprise = np.abs(change - np.median(change))
            if surprise.max() > WARM_UP.surprise:
                self._correct_at(self._points[np.argsort(-surprise)[: WARM_UP.exact_values // 2]])
            if highest - usual < WARM_UP.covered or self.error == np.inf:
                break

    def _run_round(self) -> tuple[Floats, Floats]:
        """Let each walker draw and step by turns. Return every other one of the later sweeps, and the log densities."""
        walkers = Population.at(self._target, self._points, self._random)

        def sweep() -> None:
            walkers.independence_step(self._proposal)
            walkers.step(walkers.points + self._steps(walkers.points))

        window, log_density = walkers.trace(sweep, WARM_UP.sweeps)
        kept = slice(WARM_UP.sweeps // 3 | 1, None, 2)
        return window[kept], log_density[kept]

    def _steps(self, points: Floats) -> Floats:
        """Return a step for each walker. Some go far along one axis, to find zero-amplitude modes that none has yet."""
        random = self._random
        count, size = points.shape
        axis = random.randint(size, size=count)
        is_by_spread, is_along_axis = random.random_sample((2, count)) < [[0.5], [WARM_UP.axis_fraction]]
        length = 2 * np.where(is_by_spread, points.std(axis=0)[axis], self._space.stride[axis])
        along_axis = np.eye(size)[axis] * (length * random.standard_normal(count))[:, None]
        return np.where(is_along_axis[:, None], along_axis, difference_steps(points, random, count))

    def _anchored(self, thetas: Floats) -> Surrogate:
        """Return a surrogate that is exact at the MAP, and whose bins follow the spectra of these points too."""
        anchors = np.vstack([self._fit.theta, thetas])
        return Surrogate(self._problem, anchors, self._fit.log_likelihood, WARM_UP.resolution)

    def _resampled(self, proposal: Proposal, count: int) -> Floats:
        """Return near draws from the surrogate, in random order, resampled from four times as many of a proposal."""
        drawn = proposal.draw(self._random, 4 * count)
        log_weights = self._target(drawn) - proposal.log_density(drawn)
        if np.isfinite(log_weights).sum() < count:
            raise NoFiniteLikelihood("the surrogate likelihood is seldom finite.")
        return drawn[self._random.permutation(resample(log_weights, count, self._random))]

    def _correct_at(self, points: Floats) -> None:
        """Take exact values at these points, and correct the surrogate by them and by the latest earlier ones."""
        thetas, latest = self._space.to_natural(points), slice(-WARM_UP.remembered_values, None)
        self._checked_thetas = np.vstack([self._checked_thetas, thetas])[latest]
        self._exact_values = np.r_[self._exact_values, self._problem.log_likelihood(thetas)][latest]
        corrected, self.error = self._surrogate.with_ridge_correction(self._checked_thetas, self._exact_values)
        self._target = self._space.through(corrected)
