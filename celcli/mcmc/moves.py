"""The moves that emcee makes. Each leaves the exact posterior as it is. Points are in the sampling coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import emcee
import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers, Mask
from celcli.mcmc.settings import MOVES
from celcli.posterior.population import Population, difference_steps
from celcli.posterior.proposal import Proposal

Update: TypeAlias = Callable[[Population], None]  # it moves the walkers in place, and keeps to their target

# The snooker move is left out on purpose: in emcee 3.1.6 it is biased.
PLAIN_MOVES = {"de": emcee.moves.DEMove, "stretch": emcee.moves.StretchMove}


class GibbsMove(emcee.moves.Move):
    """Metropolis-within-Gibbs: each of the `updates` in turn moves the walkers along its own axes."""

    def __init__(self, updates: Sequence[tuple[Update, Integers]]) -> None:
        self._updates = updates

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Any]:
        """Move the walkers in place, and return them with which have moved."""
        before = state.coords.copy()
        for update, axes in self._updates:
            conditional = partial(_given_the_other_axes, model.log_prob_fn, state.coords, axes)
            walkers = Population(conditional, state.coords[:, axes], state.log_prob, model.random)
            update(walkers)
            state.coords[:, axes], state.log_prob = walkers.points, walkers.log_density
        return state, (state.coords != before).any(axis=1)


def _given_the_other_axes(
    target: Callable[[Floats], Floats], walkers: Floats, axes: Integers, points: Floats
) -> Floats:
    """Return the log density where the walkers have these points along some axes. Each may have several, in rounds."""
    whole = np.tile(walkers, (len(points) // len(walkers), 1))
    whole[:, axes] = points
    return target(whole)


@dataclass(frozen=True, eq=False)
class ProposalUpdate:
    """An update by a density that is close to the target: a choice among `draws` from it, and local `steps`.

    `samples` are of the target, with shape (count, k), and their differences give some of the local steps. `parts`, of
    shape (parts, k), has the axes of each part of the model, which some other steps draw anew together.
    """

    proposal: Proposal
    samples: Floats
    parts: Mask
    draws: int = 1
    steps: int = 1

    def __call__(self, walkers: Population) -> None:
        walkers.independence_step(self.proposal, self.draws)
        for _ in range(self.steps):
            self.local_step(walkers)

    def local_step(self, walkers: Population) -> None:
        """Offer each walker one of two kinds of step.

        One draws some axes anew from the proposal, so only the proposal's error along those can count against it,
        however many the axes are. The other is a difference of two samples, which works where the proposal is wrong.
        """
        random, points = walkers.random, walkers.points
        stepping, renewing = np.split(random.permutation(len(points)), [int(MOVES.difference_fraction * len(points))])
        trials, log_hastings = points.copy(), np.zeros(len(points))
        trials[stepping] += difference_steps(self.samples, random, len(stepping))
        is_redrawn = self._redrawn_axes(random, len(renewing), points.shape[1])
        trials[renewing] = self.proposal.nearby(random, points[renewing], is_redrawn)
        old, new = self.proposal.log_density(np.vstack([points[renewing], trials[renewing]])).reshape(2, -1)
        log_hastings[renewing] = old - new
        walkers.step(trials, log_hastings)

    def _redrawn_axes(self, random: RandomState, count: int, size: int) -> Mask:
        """Return the axes that each of so many walkers draws anew: some at random, or those of one part."""
        least, most = MOVES.redrawn_fractions
        fraction = least * (most / least) ** random.random_sample((count, 1))
        lots = random.random_sample((count, size))
        at_random = lots <= np.maximum(fraction, lots.min(axis=1, keepdims=True))
        of_a_part = self.parts[random.randint(len(self.parts), size=count)]
        return np.where(random.random_sample((count, 1)) < MOVES.part_fraction, of_a_part, at_random)


@dataclass(frozen=True, eq=False)
class SurrogateTransition:
    """A long move of some `axes` on a surrogate posterior: the choice among draws and the steps of an `update`.

    Each of those is reversible on the surrogate, and they come in a random order, so the whole is too (Liu 2001).
    """

    surrogate: Callable[[Floats], Floats]
    axes: slice
    update: ProposalUpdate

    def __call__(self, points: Floats, random: RandomState) -> tuple[Floats, Floats]:
        """Return where the points end, and the log of the chance of the way back over that of the way there."""
        walkers = Population.at(self.surrogate, points, random)
        before = walkers.log_density
        for turn in random.permutation(1 + self.update.steps):
            if turn:
                self.update.local_step(walkers)
            else:
                walkers.independence_step(self.update.proposal, self.update.draws)
        # A walker to which the surrogate gives no density could never come back, so it stays.
        can_return = np.isfinite(before)
        log_hastings = np.subtract(before, walkers.log_density, out=np.zeros(len(before)), where=can_return)
        return np.where(can_return[:, None], walkers.points, points), log_hastings


def delayed_acceptance(transitions: Sequence[SurrogateTransition], walkers: Population) -> None:
    """Make these transitions, and let the exact posterior accept or refuse them together (Christen and Fox 2005).

    It need correct only the surrogates' errors.
    """
    trials, log_hastings = walkers.points.copy(), np.zeros(len(walkers))
    for transition in transitions:
        trials[:, transition.axes], own = transition(walkers.points[:, transition.axes], walkers.random)
        log_hastings += own
    walkers.step(trials, log_hastings)
