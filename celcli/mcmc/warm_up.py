"""The warm-up of a chain: an ensemble explores each subspace, and gives the chain its first walkers and its moves."""

from functools import partial
from itertools import chain
from typing import Any

import emcee
import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers, Mask
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.ensemble import WarmUpEnsemble
from celcli.mcmc.learned_surrogate import scatter_of
from celcli.mcmc.moves import GibbsMove, delayed_acceptance
from celcli.mcmc.settings import MOVES, WARM_UP
from celcli.mcmc.space import ChainSpace, split_slots
from celcli.model.problem import Problem
from celcli.posterior.fit import Fit
from celcli.posterior.population import resample


class WarmUp:
    """The ensembles for a chain of so many `walkers`, and the `space` whose subspaces they have explored."""

    def __init__(self, problem: Problem, fit: Fit, is_held: Mask, walkers: int, random: RandomState) -> None:
        self._random = random

        def explored(slots: list[Integers]) -> tuple[ChainSpace, list[WarmUpEnsemble]]:
            space = ChainSpace(problem, fit, slots)
            return space, [WarmUpEnsemble(subspace, walkers, random) for subspace in space.subspaces]

        self.space, self._ensembles = explored(split_slots(problem, is_held))
        if len(self._ensembles) > 1 and self._are_coupled():
            self.space, self._ensembles = explored([np.flatnonzero(~is_held)])

    def first_walkers(self, count: int, random: RandomState) -> Floats:
        """Return near draws from the exact posterior, resampled from twice as many walkers by the ensembles' errors."""
        points = np.hstack([ensemble.points[: 2 * count] for ensemble in self._ensembles])
        approximate = sum(ensemble.target(ensemble.points[: 2 * count]) for ensemble in self._ensembles)
        with np.errstate(invalid="ignore"):
            log_weights = self.space(points) - approximate
        chosen = resample(log_weights, count, random)
        if not np.isfinite(log_weights[chosen]).all():
            raise NoFiniteLikelihood("too few points about the MAP have a finite likelihood. Narrow the priors.")
        return points[chosen]

    def explore_from(self, steps: Floats) -> None:
        """Explore again from steps of a chain that mixed too slowly, in natural units with shape (steps, walkers, k).

        Where its walkers stuck, the proposal is too thin or the surrogate is wrong.
        """
        step, walker = (self._random.randint(size, size=WARM_UP.points_from_chain) for size in steps.shape[:2])
        points = self.space.from_natural(np.unique(steps[step, walker], axis=0))
        for ensemble, axes in zip(self._ensembles, self.space.axes, strict=True):
            ensemble.explore_from(points[:, axes])

    def moves(self) -> list[tuple[Any, float]]:
        """Return emcee's moves, and their weights.

        Some always do without the surrogates, so that the chain can go where those are wrong. Differential evolution
        alone learns from the chain's other walkers, and so follows them to where no ensemble has been.
        """
        pairs = list(zip(self._ensembles, self.space.axes, strict=True))
        everything = np.arange(self.space.size)
        exact = [[(update, everything[axes][own]) for update, own in x.exact_updates()] for x, axes in pairs]
        exact_fraction = max((x.surrogate.exact_fraction for x in self._ensembles if x.surrogate), default=1.0)
        weighted = [(GibbsMove([*chain(*exact)]), exact_fraction), (emcee.moves.DEMove(), MOVES.evolution_weight)]
        if transitions := [ensemble.transition(axes) for ensemble, axes in pairs if ensemble.surrogate]:
            others = [updates for updates, x in zip(exact, self._ensembles, strict=True) if not x.surrogate]
            delayed = partial(delayed_acceptance, transitions), everything
            weighted.append((GibbsMove([delayed, *chain(*others)]), 1 - exact_fraction))
        return weighted

    def _are_coupled(self) -> bool:
        """Return whether the posterior is too far from the product of those of its subspaces.

        That happens where the noise that is fitted depends on the depth of a transit.
        """
        points = [ensemble.points[: 2 * WARM_UP.exact_values] for ensemble in self._ensembles]
        apart = np.sum([own.space(x) for own, x in zip(self.space.subspaces, points, strict=True)], axis=0)
        effort = max((x.surrogate.effort for x in self._ensembles if x.surrogate), default=1.0)
        with np.errstate(invalid="ignore"):
            return bool(scatter_of(self.space(np.hstack(points)) - apart) > WARM_UP.max_coupling * effort**2)
