"""The moves that emcee makes, and the first walkers."""

from typing import Any

import emcee
import numpy as np

from celcli.arrays import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.inference.climb import climb
from celcli.inference.curvature import covariance, settle
from celcli.inference.mixture import Mixture
from celcli.inference.proposal import Proposal
from celcli.inference.records import Fit
from celcli.inference.unbounded import Unbounded

# The snooker move is left out on purpose: in emcee 3.1.6 it is biased.
PLAIN_MOVES = {"de": emcee.moves.DEMove, "stretch": emcee.moves.StretchMove}


class IndependenceMove(emcee.moves.Move):
    """Metropolis-Hastings with a fresh draw from a fixed density. All the walkers go in one call."""

    def __init__(self, proposal: Proposal) -> None:
        self.proposal = proposal

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Any]:
        count = len(state.coords)
        drawn = self.proposal.draw(model.random, count)
        height = model.log_prob_fn(drawn)
        old, new = self.proposal.log_density(np.vstack([state.coords, drawn])).reshape(2, count)
        accepted = height - new + model.random.standard_exponential(count) > state.log_prob - old
        state.coords[accepted], state.log_prob[accepted] = drawn[accepted], height[accepted]
        return state, accepted


def mixed_moves(
    surface: Unbounded, proposal: Proposal, points: Floats, random: np.random.RandomState
) -> list[tuple[Any, float]]:
    """Differential evolution and the independence move, the more of that the better it does from `points`."""
    points = points[random.choice(len(points), 96)]
    both = np.vstack([points, proposal.draw(random, len(points))])
    old, new = (surface(both) - proposal.log_density(both)).reshape(2, -1)
    with np.errstate(invalid="ignore"):
        acceptance = np.nan_to_num(np.exp(np.minimum(new - old[:, None], 0))).mean()
    share = float(np.interp(acceptance, [0, 0.05, 0.3, 0.6], [0.1, 0.4, 0.7, 0.85]))
    short = emcee.moves.DEMove(gamma0=0.95 / np.sqrt(2 * points.shape[1]))  # for ridges that curve
    return [(IndependenceMove(proposal), share), (emcee.moves.DEMove(), (1 - share) / 2), (short, (1 - share) / 2)]


def from_curvature(surface: Unbounded, fit: Fit) -> Mixture:
    """A component at the MAP and at each rival, weighted by the mass that its curvature implies.

    Each is climbed again here, as the change of coordinates moves a top on a bound to the inside.
    """
    starts = surface.from_natural(np.vstack([fit.theta, fit.rivals]), margin=0.3)
    summits = [settle(surface, climb(surface, start, 1e-2)) for start in starts]
    summits = [summit for summit in summits if np.isfinite(summit.value)]
    if not summits:
        raise NoFiniteLikelihood("the likelihood is not finite beside the MAP. Narrow the priors.")
    factors = np.array([np.linalg.cholesky(covariance(summit, 2 * surface.stride + 2)) for summit in summits])
    mass = [summit.value for summit in summits] + np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    shares = np.exp(mass - mass.max()) + 0.05
    return Mixture(shares / shares.sum(), np.array([summit.point for summit in summits]), factors)


def first_walkers(surface: Unbounded, mixture: Mixture, count: int, random: np.random.RandomState) -> Floats:
    """Distinct points with finite density: many draws, thinned by their importance weights."""
    for shrink in 0.3 ** np.arange(12):
        narrower = Mixture(mixture.shares, mixture.means, shrink * mixture.factors)
        drawn = narrower.draw(random, 8 * count)
        weight = surface(drawn) - narrower.log_density(drawn)
        chosen = np.argsort(-(weight + random.gumbel(size=len(drawn))))[:count]
        if np.isfinite(weight[chosen]).all() and np.ptp(weight[chosen]) < 15 + drawn.shape[1]:
            return drawn[chosen]
    raise NoFiniteLikelihood("too few points about the MAP have a finite likelihood to start from. Narrow the priors.")
