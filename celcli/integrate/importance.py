"""The integral, by adaptive importance sampling from a mixture of regions (Cappé and others 2008).

Every draw is weighed against the whole mixture (Owen and Zhou 2000), so regions may overlap. The answer rests only on
the draws made after the mixture last changed.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats
from celcli.integrate.draws import Draws, priority_sample
from celcli.integrate.evidence import USUAL_PRECISION
from celcli.integrate.fixed_proposals import PriorProposal
from celcli.integrate.integrand import Integrand
from celcli.integrate.region import Region
from celcli.integrate.region_search import RegionSearch
from celcli.integrate.settings import ANNEALING, IMPORTANCE
from celcli.posterior.mixture import log_sum
from celcli.posterior.modes import ModeSet
from celcli.runtime import report


class Integral(NamedTuple):
    """The log of an integral, its error, and weighted samples of the posterior in the canonical labelling."""

    log_value: float
    error: float
    theta: Floats  # (count, k)
    weights: Floats  # (count,), which add up to 1


def integrate(integrand: Integrand, modes: ModeSet | None, aim: float, random: RandomState) -> Integral:
    """Draw and adapt until the error in the log is `aim`, or the work allowed is spent.

    With no `modes`, the regions come from annealing alone.
    """
    search = RegionSearch(integrand, random)
    if modes:
        search.add_modes(modes)
    walkers = _allowed_calls(integrand, 1) / ANNEALING.calls_per_walker
    search.anneal(int(np.clip(walkers, ANNEALING.min_walkers, ANNEALING.max_walkers)))

    mixture = _RegionMixture(integrand, search, random)
    draws = Draws(len(integrand.best))
    effort = max((USUAL_PRECISION / aim) ** 2, 1.0)
    rounds = 0
    spent, deadline = 0.0, 1.0  # as fractions of the work allowed
    while spent < deadline:
        report("integrating", spent / deadline * 100, 100, "% of the work allowed")
        calls_before = integrand.calls
        usual_calls = _allowed_calls(integrand, len(mixture.regions))
        mixture.draw(draws)
        lacking = draws.count * ((draws.error / aim) ** 2 - 1)  # the draws that are still needed
        fewest = IMPORTANCE.min_draws * usual_calls * (1 + IMPORTANCE.fixed_draws * mixture.fixed_weight)
        if rounds and lacking <= 0 and draws.count >= fewest:
            unseen = mixture.unseen_mass(draws)
            if unseen < aim / 2:
                break
            lacking = np.inf

        must_adapt = _should_adapt(draws, rounds, lacking, spent)
        if must_adapt:
            mixture.adapt(draws)
            draws = Draws(len(integrand.best))
            rounds += 1
        spent += (integrand.calls - calls_before) / (effort * usual_calls)
        if must_adapt:
            deadline = max(spent + 1 - IMPORTANCE.adaptation_work, 1.0)
    else:
        unseen = mixture.unseen_mass(draws)
    log_value = draws.log_mean + integrand.symmetries.log_multiplicity
    return Integral(log_value, draws.error + unseen, draws.theta, draws.posterior_weights)


def _should_adapt(draws: Draws, rounds: int, lacking: float, spent: float) -> bool:
    """Return whether to hold an adaptation round: the first, or one that should save more draws than it discards."""
    if not rounds:
        return True
    patience = IMPORTANCE.batch * IMPORTANCE.patience**rounds
    is_slow = lacking > 8 * patience and draws.count >= patience
    latest = 1.0 if draws.heaviest > IMPORTANCE.too_heavy else IMPORTANCE.adaptation_work
    return is_slow and rounds < IMPORTANCE.max_rounds and spent < latest


def _allowed_calls(integrand: Integrand, regions: int) -> float:
    """Return the calls of the likelihood that the usual work allows, under a mixture of so many regions."""
    return max(IMPORTANCE.work / (integrand.work + regions * IMPORTANCE.region_work), IMPORTANCE.min_calls)


class _RegionMixture:
    """The importance density. Its first region is the prior, so that no weight is without bound (Hesterberg 1995)."""

    def __init__(self, integrand: Integrand, search: RegionSearch, random: RandomState) -> None:
        self._integrand, self._search, self._random = integrand, search, random
        self._earlier_draws: list[Draws] = []
        prior = Region(integrand, fixed=[PriorProposal(integrand.priors, range(len(integrand.best)))])
        self.regions = [prior, *search.regions]
        masses = np.exp(np.subtract(search.log_masses, max(search.log_masses, default=0.0)))
        self._set_weights(np.r_[1e-3, masses])

    @property
    def fixed_weight(self) -> float:
        """The weight of the regions that have fixed proposals."""
        return float(self._weights @ [bool(region.fixed) for region in self.regions])

    def draw(self, into: Draws) -> None:
        """Make one batch of draws, and add them to these."""
        counts = self._random.multinomial(IMPORTANCE.batch, self._weights)
        drawn = [region.draw(self._random, count) for region, count in zip(self.regions, counts, strict=True) if count]
        theta, is_valid = map(np.concatenate, zip(*drawn, strict=True))
        log_likelihood = self._integrand(theta, is_valid)
        is_finite = np.isfinite(log_likelihood)
        log_ratios = log_sum(self._log_ratios(theta[is_finite]))
        into.add(IMPORTANCE.batch, theta[is_finite], log_likelihood[is_finite], log_ratios, self._random)

    def adapt(self, draws: Draws) -> None:
        """Adapt the regions whose draws vary most, seek a new mode from each draw that weighs far too much, and
        weigh the regions anew.
        """
        if not len(draws.theta):
            return
        responsibility = self._responsibility(draws.theta)
        blame = draws.posterior_weights * np.exp(draws.log_weights - draws.log_largest)  # each one's variance
        blame /= blame.sum()
        is_heavy = draws.log_weights > draws.log_mean + 2
        for index, region in enumerate(self.regions):
            if responsibility[index] @ blame > IMPORTANCE.blame:
                missed = np.flatnonzero(is_heavy & (responsibility.argmax(axis=0) == index))
                region.adapt(self._random, draws.theta[missed[: region.size // 8]])
        for place in np.argsort(-blame)[: IMPORTANCE.max_new_modes]:
            if blame[place] > IMPORTANCE.blame / 2 and (new := self._search.add_mode(draws.theta[place])):
                new.adapt(self._random, draws.theta[[place]])
                self.regions.append(new)

        self._earlier_draws.append(draws)
        weights = self._best_weights()
        is_first_round = len(self._earlier_draws) == 1
        is_kept = (weights > IMPORTANCE.needless_weight) | [is_first_round or bool(x.fixed) for x in self.regions]
        self.regions = list(compress(self.regions, is_kept))
        self._set_weights(weights[is_kept])

    def unseen_mass(self, draws: Draws) -> float:
        """Return the fraction of the posterior where a draw would weigh more than any has. Walkers do get there."""
        unseen = 0.0
        for region, mass in zip(self.regions, self._responsibility(draws.theta) @ draws.posterior_weights, strict=True):
            if mass > 0.05 and region.walkers:
                for _ in range(3):
                    region.sweep()
                log_weights = region.walkers.log_density - log_sum(self._log_ratios(region.walkers.points))
                unseen += mass * np.mean(log_weights > draws.log_largest)
        return float(unseen)

    def _best_weights(self) -> Floats:
        """Return the regions' weights under which the draws of all rounds would vary least (Douc and others 2007)."""
        theta = np.vstack([draws.theta for draws in self._earlier_draws])
        log_likelihood = np.concatenate([draws.log_likelihood for draws in self._earlier_draws])
        log_masses = np.concatenate([draws.log_masses for draws in self._earlier_draws])
        kept, log_masses = priority_sample(log_masses, IMPORTANCE.remembered_draws, self._random)

        log_ratios = np.array([region.log_ratio(theta[kept]) for region in self.regions])
        log_costs = log_masses + log_likelihood[kept] - log_ratios.max(axis=0)
        ratios = np.exp(log_ratios - log_ratios.max(axis=0))
        costs = np.exp(log_costs - log_costs.max())
        weights = np.full(len(ratios), 1 / len(ratios))
        for _ in range(40):
            weights *= np.sqrt(ratios @ (costs / (weights @ ratios + 1e-100) ** 2)) + 1e-100
            weights /= weights.sum()
        return weights

    def _set_weights(self, wanted: Floats) -> None:
        """Give the regions these weights, of any sum, mixed with a defensive floor.

        A region with fixed proposals may yet find what none has seen, so its floor is higher.
        """
        floors = np.array([1.0, *(4.0 if region.fixed else 1.0 for region in self.regions[1:])])
        defensive = IMPORTANCE.defensive_weight
        self._weights = (1 - defensive) * wanted / wanted.sum() + defensive * floors / floors.sum()

    def _responsibility(self, theta: Floats) -> Floats:
        """Return each region's fraction of the density at each point, with shape (regions, count)."""
        log_ratios = self._log_ratios(theta)
        return np.exp(log_ratios - log_sum(log_ratios))

    def _log_ratios(self, theta: Floats) -> Floats:
        """Return the log of each region's weighted density over the prior's, with shape (regions, count)."""
        if not len(theta):
            return np.empty((len(self.regions), 0))
        return np.log(self._weights)[:, None] + [region.log_ratio(theta) for region in self.regions]
