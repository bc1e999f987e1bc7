"""The moves that emcee makes on the exact posterior, and its first walkers. Points are in the sampling coordinates."""

from typing import Any, TypeAlias

import emcee
import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.settings import BURN_IN, MOVES
from celcli.posterior.adaptive import PosteriorProposal
from celcli.posterior.coordinates import SamplingSpace
from celcli.posterior.population import difference_steps, resample
from celcli.posterior.proposal import Proposal

WeightedMoves: TypeAlias = list[tuple[Any, float]]  # as emcee takes them

# The snooker move is left out on purpose: in emcee 3.1.6 it is biased.
PLAIN_MOVES = {"de": emcee.moves.DEMove, "stretch": emcee.moves.StretchMove}


class BlendedMove(emcee.moves.Move):
    """Metropolis-Hastings in one call for all the walkers: each takes a fresh draw from a fixed density, or a step.

    The draw is Tierney's (1994) independence sampler, and the step a difference of two past `points` (ter Braak and
    Vrugt 2008). A walker where the density is too thin would refuse nearly every draw, so it mostly steps.
    `usual_log_weight` is the typical log of the posterior over the density.
    """

    def __init__(self, proposal: Proposal, points: Floats, usual_log_weight: float, draw_fraction: float) -> None:
        self._proposal, self._points = proposal, points
        self._usual_log_weight, self._draw_fraction = usual_log_weight, draw_fraction

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Any]:
        """Move the walkers in place, and return them with which have moved."""
        count, random = len(state.coords), model.random
        drawn = self._proposal.draw(random, count)
        stepped = state.coords + difference_steps(self._points, random, count)
        at_old, at_drawn, at_stepped = self._proposal.log_density(np.vstack([state.coords, drawn, stepped])).reshape(
            3, -1
        )
        chance = self._chance_to_draw(state.log_prob - at_old)
        is_drawn = random.random_sample(count) < chance
        trials = np.where(is_drawn[:, None], drawn, stepped)
        at_trial = np.where(is_drawn, at_drawn, at_stepped)
        log_density = model.log_prob_fn(trials)

        # The choice depends on the place, so the chance of the same choice on the way back enters the ratio.
        back = self._chance_to_draw(log_density - at_trial)
        log_hastings = np.where(is_drawn, at_old - at_trial + np.log(back / chance), np.log((1 - back) / (1 - chance)))
        accepted = log_density + log_hastings + random.standard_exponential(count) > state.log_prob
        state.coords[accepted], state.log_prob[accepted] = trials[accepted], log_density[accepted]
        return state, accepted

    def _chance_to_draw(self, log_weight: Floats) -> Floats:
        excess = log_weight - self._usual_log_weight
        return self._draw_fraction * np.interp(excess, MOVES.thin_log_weights, MOVES.thin_fractions)


def exact_moves(
    space: SamplingSpace, proposal: PosteriorProposal, samples: Floats, random: RandomState
) -> WeightedMoves:
    """Return the blended move and a little differential evolution, given some samples or a single point.

    The better the proposal does from those, the more it is drawn from. Differential evolution alone learns from the
    other walkers, and so follows them to where the samples have not been.
    """
    starts = samples[random.choice(len(samples), MOVES.trial_draws)]
    both = np.vstack([starts, proposal.draw(random, len(starts))])
    old, new = (space(both) - proposal.log_density(both)).reshape(2, -1)  # their log importance weights
    with np.errstate(invalid="ignore"):
        acceptance = np.nan_to_num(np.exp(np.minimum(new - old[:, None], 0))).mean()
    draw_fraction = float(np.interp(acceptance, MOVES.acceptances, MOVES.draw_fractions))

    step_ends = proposal.gathered(samples if len(samples) > 1 else proposal.draw(random, 1000))
    blended = BlendedMove(proposal, step_ends, np.median(old), draw_fraction)
    evolution = (1 - draw_fraction) * MOVES.evolution_fraction
    return [(blended, 1 - evolution), (emcee.moves.DEMove(), evolution)]


def first_walkers(space: SamplingSpace, proposal: PosteriorProposal, count: int, random: RandomState) -> Floats:
    """Return distinct points of finite density, resampled from many draws by their importance weights.

    The proposal is narrowed until those weights are not too unequal.
    """
    for factor in 0.3 ** np.arange(12):
        narrower = proposal.narrowed(factor)
        drawn = narrower.draw(random, BURN_IN.draws_per_walker * count)
        log_weights = space(drawn) - narrower.log_density(drawn)
        chosen = resample(log_weights, count, random)
        if np.isfinite(log_weights[chosen]).all() and np.ptp(log_weights[chosen]) < 15 + drawn.shape[1]:
            return drawn[chosen]
    raise NoFiniteLikelihood("too few points about the MAP have a finite likelihood to start from. Narrow the priors.")
