"""The integral, by importance sampling from a mixture that learns until it fits (Cappé and others 2008).

Every draw is weighed against the whole mixture (Owen and Zhou 2000), so regions may overlap. The answer rests only on
the draws made after the mixture last changed.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.integrate.draws import Draws
from celcli.integrate.evidence import USUAL_PRECISION
from celcli.integrate.finding import Finder
from celcli.integrate.integrand import Integrand
from celcli.integrate.loose import FromPrior
from celcli.integrate.region import Region
from celcli.mcmc.densities.mixture import log_sum
from celcli.runtime import report

# `python -m benchmarks.accuracy.evidence numbers` varies these.
_FLOOR = 0.15  # of the draws, shared among the regions whatever they have yielded
_LEAST_DRAWS = 0.01  # of those that the work allows, lest a tail be missed
_FOR_PEAKS = 4.0  # so many times as many more where they all come from the loose regions, whose tails are longest

_WORK = 2e11  # that is allowed at the usual precision: about half a minute
_FEWEST_CALLS = 100_000  # that are allowed, however dear
_REGION_WORK = 10_000  # of one region's density at one point
_BATCH = 2048
_FOR_LESSONS, _TOO_HEAVY = 1 / 3, 0.05  # of the work; and of the sum: one such draw calls for a later lesson too
_ANNEALED = 1000, 128, 1024  # the calls allowed for each walker that is annealed; and the fewest and most walkers
_LESSONS, _PATIENCE = 12, 1.5  # after each lesson, so many times as many draws come before the next
_BLAMED, _SURPRISES = 0.1, 3  # the share of the variance for which a region learns; and new climbs in one lesson
_REMEMBERED, _NEEDLESS = 16_384, 3e-4  # past draws that set the shares; and a share for which a mode is dropped


class Integral(NamedTuple):
    log_value: float
    error: float
    theta: Floats  # samples of the posterior, in one labelling
    weights: Floats  # theirs, which add up to 1


def integrate(integrand: Integrand, rivals: Floats | None, aim: float, random: np.random.RandomState) -> Integral:
    """Until the error is `aim`, or the work is too much. `rivals` are optima; with None, nothing is climbed to."""
    finder = Finder(integrand, random)
    if rivals is not None:
        finder.about(rivals)
    finder.anneal(int(np.clip(_allowed(integrand, 1) / _ANNEALED[0], *_ANNEALED[1:])))
    mixture, draws, lessons = _Mixture(integrand, finder, random), Draws(len(integrand.best)), 0
    effort, spent, deadline = max((USUAL_PRECISION / aim) ** 2, 1.0), 0.0, 1.0  # the last two in shares of the work
    while spent < deadline:
        report("integrating", spent / deadline * 100, 100, "% of the work allowed")
        before, allowed = integrand.calls, effort * _allowed(integrand, len(mixture.regions))
        mixture.draw(draws)
        lacking, patience = draws.count * ((draws.error / aim) ** 2 - 1), _BATCH * _PATIENCE**lessons
        least = _LEAST_DRAWS * allowed / effort * (1 + _FOR_PEAKS * mixture.loose_share)
        if lessons and lacking <= 0 and draws.count >= least:
            if (unseen := mixture.unseen(draws)) < aim / 2:
                break
            lacking = np.inf
        is_slow = lacking > 8 * patience and draws.count >= patience and lessons < _LESSONS
        if not lessons or (is_slow and spent < (1 if draws.heaviest > _TOO_HEAVY else _FOR_LESSONS)):
            mixture.learn(draws)
            draws, lessons = Draws(len(integrand.best)), lessons + 1
            deadline = max(spent + (integrand.calls - before) / allowed + 1 - _FOR_LESSONS, 1.0)
        spent += (integrand.calls - before) / allowed
    else:
        unseen = mixture.unseen(draws)
    return Integral(draws.log_mean + integrand.labelling.log_copies, draws.error + unseen, draws.theta, draws.shares)


def _allowed(integrand: Integrand, regions: int) -> float:
    return max(_WORK / (integrand.work + regions * _REGION_WORK), _FEWEST_CALLS)


class _Mixture:
    """Its first region is the prior, so that no weight is without bound (Hesterberg 1995)."""

    def __init__(self, integrand: Integrand, finder: Finder, random: np.random.RandomState) -> None:
        self._integrand, self._finder, self._random, self._past = integrand, finder, random, list[Draws]()
        prior = Region(integrand, None, [FromPrior(integrand.priors, range(len(integrand.best)))])
        self.regions = [prior, *finder.regions]
        self._share(np.r_[1e-3, np.exp(np.subtract(finder.masses, max(finder.masses, default=0.0)))])

    @property
    def loose_share(self) -> float:
        return float(self._shares @ [bool(region.loose) for region in self.regions])

    def draw(self, into: Draws) -> None:
        counts = self._random.multinomial(_BATCH, self._shares)
        drawn = [region.draw(self._random, n) for region, n in zip(self.regions, counts, strict=True) if n]
        theta, inside = map(np.concatenate, zip(*drawn, strict=True))
        is_finite = np.isfinite(heights := self._integrand(theta, inside))
        theta = theta[is_finite]
        into.add(_BATCH, theta, heights[is_finite], log_sum(self._log_ratios(theta)), self._random)

    def learn(self, draws: Draws) -> None:
        """The regions whose draws vary most learn, and a draw that weighs far too much is climbed from."""
        if not len(draws.theta):
            return
        ratios, blame = self._log_ratios(draws.theta), draws.shares * np.exp(draws.log_weights - draws.log_largest)
        belonging, blame = np.exp(ratios - log_sum(ratios)), blame / blame.sum()
        is_heavy = draws.log_weights > draws.log_mean + 2
        for index, region in enumerate(self.regions):
            if belonging[index] @ blame > _BLAMED:
                own = np.flatnonzero(is_heavy & (belonging.argmax(axis=0) == index))
                region.learn(self._random, draws.theta[own[: region.size // 8]])
        for place in np.argsort(-blame)[:_SURPRISES]:
            if blame[place] > _BLAMED / 2 and (mode := self._finder.add_mode(draws.theta[place])):
                mode.learn(self._random, draws.theta[[place]])
                self.regions.append(mode)
        self._past.append(draws)
        aims = self._best_shares()
        is_kept = (aims > _NEEDLESS) | [bool(x.loose) or len(self._past) < 2 for x in self.regions]
        self.regions = list(compress(self.regions, is_kept))
        self._share(aims[is_kept])

    def unseen(self, draws: Draws) -> float:
        """The share of the posterior that lies where a draw would weigh more than any has. Walkers get there."""
        ratios, found = self._log_ratios(draws.theta), 0.0
        for region, mass in zip(self.regions, np.exp(ratios - log_sum(ratios)) @ draws.shares, strict=True):
            if mass > 0.05 and len(region.walkers):
                for _ in range(3):
                    region.sweep(self._random)
                found += mass * np.mean(region.heights - log_sum(self._log_ratios(region.walkers)) > draws.log_largest)
        return float(found)

    def _best_shares(self) -> Floats:
        """Those under which the draws of all lessons would vary least (Douc and others 2007)."""
        theta, heights, masses = (
            np.concatenate([getattr(x, key) for x in self._past]) for key in ("theta", "heights", "log_masses")
        )
        priority = masses + self._random.standard_exponential(len(masses))
        kept = np.argsort(-priority)[:_REMEMBERED]
        masses = np.maximum(masses[kept], priority[kept[-1]] if len(kept) == _REMEMBERED else -np.inf)
        ratios = np.array([region.log_ratio(theta[kept]) for region in self.regions])
        costs = masses + heights[kept] - ratios.max(axis=0)
        ratios, costs = np.exp(ratios - ratios.max(axis=0)), np.exp(costs - costs.max())
        shares = np.full(len(ratios), 1 / len(ratios))
        for _ in range(40):
            shares *= np.sqrt(ratios @ (costs / (shares @ ratios + 1e-100) ** 2)) + 1e-100
            shares /= shares.sum()
        return shares

    def _share(self, aims: Floats) -> None:
        """A loose region may yet find what none has seen, so its floor is higher."""
        floors = np.array([1.0 + 3 * (bool(x.loose) and x is not self.regions[0]) for x in self.regions])
        self._shares = (1 - _FLOOR) * aims / aims.sum() + _FLOOR * floors / floors.sum()

    def _log_ratios(self, theta: Floats) -> Floats:
        if not len(theta):
            return np.empty((len(self.regions), 0))
        return np.log(self._shares)[:, None] + [region.log_ratio(theta) for region in self.regions]
