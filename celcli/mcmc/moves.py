"""The moves that emcee makes, and the first walkers."""

from typing import Any

import emcee
import numpy as np

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.coordinates.unbounded import Unbounded
from celcli.mcmc.densities.mixture import Mixture
from celcli.mcmc.densities.proposal import Proposal

# The snooker move is left out on purpose: in emcee 3.1.6 it is biased.
PLAIN_MOVES = {"de": emcee.moves.DEMove, "stretch": emcee.moves.StretchMove}
_BEST_STEP = 2.38  # for a Gaussian, over the root of twice the axes (ter Braak 2006)
# `make bench ARGS=tuning` shows what half of each of these, and twice it, would do.
_TRIAL_DRAWS = 96  # from which the share of draws is set, by this table of their acceptance
_ACCEPTANCES, _DRAW_SHARES = (0, 0.05, 0.3, 0.6), (0.15, 0.45, 0.75, 0.9)
_THIN_WEIGHTS, _THIN_SHARES = (2.0, 5.0), (1.0, 0.2)  # a walker whose log weight is that far up draws that much
_EVOLUTION = 0.25  # of the moves that are not draws
_FIRST_DRAWS = 8  # for each of the first walkers
# A step's length against the best for a Gaussian, and the share of the axes that it moves.
_KINDS_OF_STEP = np.array([[1.0, 1.0], [0.4, 1.0], [0.8, 0.3]])


class BlendedMove(emcee.moves.Move):
    """Metropolis-Hastings in one call for all the walkers: each takes a fresh draw from a fixed density, or a step.

    The draw is Tierney's (1994) independence sampler, and the step a difference of two past `points` (ter Braak and
    Vrugt 2008). A walker where the density is too thin would refuse nearly every draw, so it mostly steps; `usual`
    is the typical log of the posterior over the density.
    """

    def __init__(self, proposal: Proposal, points: Floats, usual: float, draw_share: float) -> None:
        self.proposal, self.points, self.usual, self.draw_share = proposal, points, usual, draw_share

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Any]:
        count, random = len(state.coords), model.random
        drawn, stepped = self.proposal.draw(random, count), state.coords + steps_among(self.points, random, count)
        old, *either = self.proposal.log_density(np.vstack([state.coords, drawn, stepped])).reshape(3, count)
        chance = self._chance_to_draw(state.log_prob - old)
        is_drawn = random.random_sample(count) < chance
        point, new = np.where(is_drawn[:, None], drawn, stepped), np.where(is_drawn, *either)
        height = model.log_prob_fn(point)
        # The choice depends on the place, so the chance of the same choice on the way back enters the ratio.
        back = self._chance_to_draw(height - new)
        balance = np.where(is_drawn, old - new + np.log(back / chance), np.log((1 - back) / (1 - chance)))
        accepted = height + balance + random.standard_exponential(count) > state.log_prob
        state.coords[accepted], state.log_prob[accepted] = point[accepted], height[accepted]
        return state, accepted

    def _chance_to_draw(self, log_weight: Floats) -> Floats:
        return self.draw_share * np.interp(log_weight - self.usual, _THIN_WEIGHTS, _THIN_SHARES)


def steps_among(points: Floats, random: np.random.RandomState, count: int) -> Floats:
    """Short steps follow ridges that curve, and steps in a few axes cross plateaus."""
    first, second = points[random.randint(len(points), size=(2, count))]
    length, share = _KINDS_OF_STEP[random.randint(len(_KINDS_OF_STEP), size=count)].T[:, :, None]
    lots = random.random_sample(first.shape)
    is_moved = lots <= np.maximum(share, lots.min(axis=1, keepdims=True))
    return length * _BEST_STEP / np.sqrt(2 * is_moved.sum(axis=1, keepdims=True)) * is_moved * (first - second)


def mixed_moves(
    objective: Unbounded, proposal: Proposal, points: Floats, random: np.random.RandomState
) -> list[tuple[Any, float]]:
    """The blended move, drawing the more the better that does from `points`, and a little differential evolution.

    That alone learns from the other walkers, and so follows them to where `points` have not been.
    """
    some = points[random.choice(len(points), _TRIAL_DRAWS)]
    both = np.vstack([some, proposal.draw(random, len(some))])
    old, new = (objective(both) - proposal.log_density(both)).reshape(2, -1)
    with np.errstate(invalid="ignore"):
        acceptance = np.nan_to_num(np.exp(np.minimum(new - old[:, None], 0))).mean()
    share = float(np.interp(acceptance, _ACCEPTANCES, _DRAW_SHARES))
    ends = points if len(points) > 1 else proposal.draw(random, 1000)
    evolution = (1 - share) * _EVOLUTION
    return [(BlendedMove(proposal, ends, np.median(old), share), 1 - evolution), (emcee.moves.DEMove(), evolution)]


def first_walkers(objective: Unbounded, mixture: Mixture, count: int, random: np.random.RandomState) -> Floats:
    """Distinct points with finite density: many draws, thinned by their importance weights (Rubin 1988)."""
    for shrink in 0.3 ** np.arange(12):
        narrower = Mixture(mixture.shares, mixture.means, shrink * mixture.factors)
        drawn = narrower.draw(random, _FIRST_DRAWS * count)
        weight = objective(drawn) - narrower.log_density(drawn)
        chosen = np.argsort(-(weight + random.gumbel(size=len(drawn))))[:count]
        if np.isfinite(weight[chosen]).all() and np.ptp(weight[chosen]) < 15 + drawn.shape[1]:
            return drawn[chosen]
    raise NoFiniteLikelihood("too few points about the MAP have a finite likelihood to start from. Narrow the priors.")
