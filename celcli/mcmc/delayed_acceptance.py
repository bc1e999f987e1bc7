"""Delayed acceptance (Christen and Fox 2005), in the form of Liu's (2001) surrogate transitions."""

from collections.abc import Callable
from typing import Any

import emcee
import numpy as np

from celcli.containers import Floats
from celcli.posterior.population import Population, difference_steps, resample
from celcli.posterior.proposal import Proposal


class DelayedAcceptanceMove(emcee.moves.Move):
    """A long move on a surrogate posterior, which the exact one then accepts or refuses.

    Each walker takes `steps` local steps, chooses among its place and `draws` fresh draws, and steps again. Each of
    those is reversible on the surrogate, and their order reads the same backwards, so the whole is too. The exact
    posterior need then correct only the surrogate's error. `proposal` is a density close to the surrogate, and
    `points` are samples of it.
    """

    def __init__(
        self, surrogate: Callable[[Floats], Floats], proposal: Proposal, points: Floats, draws: int, steps: int
    ) -> None:
        self._surrogate, self._proposal, self._points = surrogate, proposal, points
        self._draws, self._steps = draws, steps

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Any]:
        """Move the walkers in place, and return them with which have moved."""
        walkers = Population.at(self._surrogate, state.coords, model.random)
        old_error = state.log_prob - walkers.log_density
        self._take_local_steps(walkers)
        self._choose_among_draws(walkers)
        self._take_local_steps(walkers)

        accepted = (walkers.points != state.coords).any(axis=1) & np.isfinite(old_error)
        moved = np.flatnonzero(accepted)
        exact = model.log_prob_fn(walkers.points[moved])
        lots = model.random.standard_exponential(len(walkers))
        accepted[moved] = exact - walkers.log_density[moved] + lots[moved] > old_error[moved]
        state.coords[accepted], state.log_prob[accepted] = walkers.points[accepted], exact[accepted[moved]]
        return state, accepted

    def _take_local_steps(self, walkers: Population) -> None:
        steps = difference_steps(self._points, walkers.random, self._steps * len(walkers))
        for step in steps.reshape(-1, *walkers.points.shape):
            walkers.step(walkers.points + step)

    def _choose_among_draws(self, walkers: Population) -> None:
        """Take a step of iterated sampling-importance-resampling (Andrieu and others 2010)."""
        count = len(walkers)
        drawn = self._proposal.draw(walkers.random, self._draws * count)
        walkers.points = np.vstack([walkers.points, drawn])
        walkers.log_density = np.r_[walkers.log_density, self._surrogate(drawn)]
        log_weights = walkers.log_density - self._proposal.log_density(walkers.points)
        (rows,) = resample(log_weights.reshape(-1, count), 1, walkers.random)
        walkers.select(rows * count + np.arange(count))
