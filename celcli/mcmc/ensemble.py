"""The warm-up ensemble: hundreds of walkers that explore a subspace before the chain starts. None is a sample.

They go in adaptation rounds, after each of which the proposal is fitted to them anew. They move on the surrogate
likelihood where that serves, and else on the exact one. All points are in the sampling coordinates.
"""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.learned_surrogate import first_proposal_and_surrogate
from celcli.mcmc.moves import ProposalUpdate, SurrogateTransition
from celcli.mcmc.settings import DELAYED_ACCEPTANCE, MOVES, WARM_UP
from celcli.mcmc.space import Subspace
from celcli.model.surrogate.likelihood import nonlinear_slots
from celcli.posterior.adaptive import PosteriorProposal
from celcli.posterior.coordinates import SamplingSpace
from celcli.posterior.population import Population, resample
from celcli.posterior.proposal import Samples, fit_marginal
from celcli.runtime import counted


def first_walkers(space: SamplingSpace, proposal: PosteriorProposal, count: int, random: RandomState) -> Floats:
    """Return distinct points of finite density in random order, resampled from more draws by their importance weights.

    The proposal is narrowed until those weights are not too unequal.
    """
    for factor in 0.3 ** np.arange(12):
        narrower = proposal.narrowed(factor)
        drawn = narrower.draw(random, WARM_UP.draws_per_walker * count)
        log_weights = space(drawn) - narrower.log_density(drawn)
        chosen = random.permutation(resample(log_weights, count, random))
        if np.isfinite(log_weights[chosen]).all() and np.ptp(log_weights[chosen]) < 15 + drawn.shape[1]:
            return drawn[chosen]
    raise NoFiniteLikelihood("too few points about the MAP have a finite likelihood to start from. Narrow the priors.")


class WarmUpEnsemble:
    """An ensemble that has explored a subspace, for a chain of so many `walkers`. Its `points` are in no order."""

    def __init__(self, subspace: Subspace, walkers: int, random: RandomState) -> None:
        self._subspace, self._space, self._random = subspace, subspace.space, random
        self._first_proposal, self.surrogate = first_proposal_and_surrogate(subspace, random)
        self._proposal = self._first_proposal

        is_cheap = self.surrogate.is_cheap if self.surrogate else subspace.problem.work < WARM_UP.min_work
        for_the_axes = min(WARM_UP.walkers_per_axis * len(subspace.slots), WARM_UP.max_walkers)
        count = max(WARM_UP.walkers if is_cheap else WARM_UP.walkers_if_dear, for_the_axes, 2 * walkers)
        self.points = self._visited = first_walkers(self.target, self._proposal, count, random)
        # The later steps of each of the latest rounds, as (steps, walkers, k), and their log densities.
        self._windows: deque[Floats] = deque(maxlen=WARM_UP.pooled_rounds)
        self._log_densities: deque[Floats] = deque(maxlen=WARM_UP.pooled_rounds)
        self._acceptance = 0.0  # of the independence steps in the latest round
        self._explore(WARM_UP.first_rounds)

    @property
    def target(self) -> SamplingSpace:
        """The posterior that it moves on."""
        return self.surrogate.target if self.surrogate else self._space

    def explore_from(self, points: Floats) -> None:
        """Explore again, with these points in the place of as many walkers."""
        self.points = np.vstack([self.points[len(points) :], points])
        if self.surrogate:
            self.surrogate.learn_from(self.points[::-1], len(points))
            self._give_up_poor_surrogate()
        self._explore(WARM_UP.later_rounds)

    def exact_updates(self) -> list[tuple[ProposalUpdate, Integers]]:
        """Return the updates of this subspace on the exact posterior, each with its axes.

        Terms can take each other's places in many ways, some of them rare, whatever the non-linear means do. A proposal
        for the kernel alone learns those from few samples, so beside such means the kernel gets an update of its own.
        """
        whole, axes = self._update(), self._subspace.kernel_axes
        updates = [(whole, np.arange(self.points.shape[1]))]
        if len(axes) > 1 and nonlinear_slots(self._subspace.problem):
            points = np.vstack(self._windows).reshape(-1, self.points.shape[1])[:, axes]
            parts = whole.parts[whole.parts[:, axes].any(axis=1)][:, axes]
            proposal = fit_marginal(points, self._proposal.each_peak(), axes, self._random, WARM_UP.components)
            updates.append((ProposalUpdate(proposal, points, parts, whole.draws * whole.steps, steps=0), axes))
        return updates

    def _update(self) -> ProposalUpdate:
        subspace = self._subspace
        steps = max(len(subspace.slots) // MOVES.axes_per_step, 1)
        draws = max(int(min(MOVES.work_of_a_call / subspace.problem.work, MOVES.max_draws) / steps), 1)
        return ProposalUpdate(self._proposal, self._proposal.gathered(self._visited), subspace.parts, draws, steps)

    def transition(self, axes: slice) -> SurrogateTransition:
        """Return a move of this subspace on its surrogate, given its axes in the chain."""
        assert self.surrogate
        settings, effort = DELAYED_ACCEPTANCE, self.surrogate.effort
        draws = effort * min(settings.accepted_draws / (self._acceptance + 1e-9), settings.max_draws)
        update = replace(self._update(), draws=round(draws), steps=round(settings.steps * effort))
        return SurrogateTransition(self.target, axes, update)

    def _give_up_poor_surrogate(self) -> bool:
        """Go over to the exact likelihood if the surrogate is of no use, and return whether that has happened now."""
        if not self.surrogate or self.surrogate.exact_fraction < 1:
            return False
        self.surrogate = None
        is_finite = np.isfinite(self._space(self.points))
        self.points = np.resize(self.points[is_finite], self.points.shape)
        return True

    def _explore(self, rounds: int) -> None:
        """Run adaptation rounds, until the proposal covers the walkers or so many are done."""
        for _ in counted(range(rounds), rounds, "exploring", "rounds"):
            is_covered = self._adapt()
            if self.surrogate:
                self.surrogate.learn_from(self.points, WARM_UP.exact_values)
            if is_covered or (self.surrogate and self.surrogate.error == np.inf):
                break
        if self._give_up_poor_surrogate():
            self._explore(WARM_UP.later_rounds)

    def _adapt(self) -> bool:
        """Run one round and fit the proposal to it. Return whether the old proposal was good enough already."""
        walkers = Population.at(self.target, self.points, self._random)
        update = ProposalUpdate(self._proposal, self._proposal.gathered(self.points), self._subspace.parts)

        acceptances = []

        def sweep() -> None:
            before = walkers.points
            walkers.independence_step(self._proposal)
            acceptances.append((walkers.points != before).any(axis=1).mean())
            update.local_step(walkers)
            if self._random.random_sample() < WARM_UP.axis_fraction:
                walkers.step(walkers.points + self._steps_along_axes(walkers.points))

        later = slice(WARM_UP.sweeps // 3 | 1, None, 2)
        window, log_density = (trace[later] for trace in walkers.trace(sweep, WARM_UP.sweeps))
        log_weights = log_density - self._proposal.log_density(np.vstack([*window])).reshape(log_density.shape)
        order = self._checked_order(window[-1], log_density[-1], log_weights[-1])
        window, log_density = window[:, order], log_density[:, order]
        self.points, self._visited = window[-1], np.vstack([*window])
        self._windows.append(window)
        self._log_densities.append(log_density)
        self._fit_proposal()
        usual, highest = np.quantile(log_weights[:, order], [0.5, 0.99])
        earlier, self._acceptance = self._acceptance, float(np.mean(acceptances))
        has_stalled = abs(self._acceptance - earlier) < WARM_UP.stalled * self._acceptance
        leeway = WARM_UP.leeway if has_stalled and not self.surrogate else 0.0
        return bool(highest - usual < WARM_UP.covered + leeway)

    def _checked_order(self, points: Floats, log_density: Floats, log_weights: Floats) -> Integers:
        """Return the walkers in a random order, with copies of others for those that the surrogate has led astray.

        There the exact density is far under the surrogate's. Only the walkers that the proposal covers worst are tried.
        """
        order = self._random.permutation(len(points))
        if not self.surrogate:
            return order
        suspects = np.argsort(-log_weights)[: WARM_UP.suspects]
        errors = log_density[suspects] - self._space(points[suspects])
        astray = suspects[errors > np.quantile(errors, 0.2, method="lower") + WARM_UP.hopeless]
        return np.resize(order[~np.isin(order, astray)], len(order))

    def _fit_proposal(self) -> None:
        """Fit the proposal to the latest rounds."""
        window = np.vstack(self._windows)
        components = np.clip(window.shape[0] * window.shape[1] // (3 * window.shape[2] ** 2), 1, WARM_UP.components)
        samples = Samples.of(window, np.vstack(self._log_densities))
        self._proposal = self._first_proposal.adapted(samples, self._random, int(components))

    def _steps_along_axes(self, points: Floats) -> Floats:
        """Return a long step along one axis for each walker, to find zero-amplitude modes that none has yet."""
        random = self._random
        count, size = points.shape
        axis = random.randint(size, size=count)
        length = 2 * np.where(random.random_sample(count) < 0.5, points.std(axis=0)[axis], self._space.stride[axis])
        return np.eye(size)[axis] * (length * random.standard_normal(count))[:, None]
