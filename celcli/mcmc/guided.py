"""A long move on the stand-in, which the exact posterior then accepts or refuses (Liu 2001; Christen and Fox 2005)."""

from typing import Any, NamedTuple

import emcee
import numpy as np

from celcli.containers import Floats
from celcli.mcmc.densities.proposal import Proposal
from celcli.mcmc.moves import steps_among
from celcli.optimise.objective import Objective


class Guide(NamedTuple):
    posterior: Objective  # through the stand-in
    proposal: Proposal  # a density close to that
    points: Floats  # samples of it


class GuidedMove(emcee.moves.Move):
    """Each walker takes `steps` local steps, chooses among its place and `tries` fresh draws, and steps again.

    Each of those is reversible on the guide, and their order reads the same backwards, so the whole is too. The exact
    posterior need then correct only the guide's miss. The choice is by importance weight (Andrieu and others 2010).
    """

    def __init__(self, guide: Guide, tries: int, steps: int) -> None:
        self.guide, self.tries, self.steps = guide, tries, steps

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Any]:
        random, first = model.random, self.guide.posterior(state.coords)
        point, height = self._stepped(state.coords, first, random)
        point, height = self._stepped(*self._chosen(point, height, random), random)
        accepted = (point != state.coords).any(axis=1) & np.isfinite(first)
        moved = np.flatnonzero(accepted)
        exact, lots = model.log_prob_fn(point[moved]), random.standard_exponential(len(point))
        accepted[moved] = exact - height[moved] + lots[moved] > state.log_prob[moved] - first[moved]
        state.coords[accepted], state.log_prob[accepted] = point[accepted], exact[accepted[moved]]
        return state, accepted

    def _stepped(self, point: Floats, height: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        for step in steps_among(self.guide.points, random, self.steps * len(point)).reshape(-1, *point.shape):
            point, height = metropolis(self.guide.posterior, point, height, point + step, random)
        return point, height

    def _chosen(self, point: Floats, height: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        count, drawn = len(point), self.guide.proposal.draw(random, self.tries * len(point))
        points, heights = np.vstack([point, drawn]), np.r_[height, self.guide.posterior(drawn)]
        log_weight = heights - self.guide.proposal.log_density(points) + random.gumbel(size=len(points))
        chosen = log_weight.reshape(-1, count).argmax(axis=0) * count + np.arange(count)
        return points[chosen], heights[chosen]


def metropolis(
    objective: Objective,
    point: Floats,
    height: Floats,
    trial: Floats,
    random: np.random.RandomState,
    balance: Any = 0.0,
) -> tuple[Floats, Floats]:
    new = objective(trial)
    is_taken = new + balance + random.standard_exponential(len(new)) > height
    return np.where(is_taken[:, None], trial, point), np.where(is_taken, new, height)
