"""Hundreds of walkers that explore the stand-in before the chain starts, and teach its moves. None is a sample.

They go in rounds. After each, the proposal is fitted to them anew, and a few exact values correct the stand-in.
"""

from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.coordinates.unbounded import Unbounded
from celcli.mcmc.densities.optima import from_curvature
from celcli.mcmc.densities.proposal import Proposal, fit_proposal, patched
from celcli.mcmc.guided import Guide, GuidedMove, metropolis
from celcli.mcmc.moves import BlendedMove, steps_among
from celcli.model.surrogate.likelihood import Surrogate, has_surrogate, nonlinear_slots
from celcli.model.surrogate.whittle import Resolution
from celcli.posterior.fit import Fit
from celcli.runtime import counted

# `python -m benchmarks guiding` varies these.
LEAST_WORK = 2e5  # of a likelihood, as `Problem.work` counts it: under this the exact one is as quick
_RESOLUTION = Resolution(frequency=0.2, spectrum=0.2)
_SCOUTS, _SWEEPS, _ROUNDS = 768, 8, 10
_COMPONENTS = 8
_COVERED = 2.5  # in log density: the rounds end when the proposal is no thinner than this for 99% of the scouts
_CHECKS, _REMEMBERED = 32, 320  # exact values in a round, and in a correction
_SURPRISE = 1.5  # in ln L: the scouts that a correction moves by more are checked too
_TRIES, _STEPS = 14, 1.5  # of a guided move
_LIGHT_WORK, _MOST_EFFORT = 2e5, 5.0  # past the first, both grow as the root of the work, up to this factor
# The share of moves that are made on the exact posterior; at 1 the stand-in is given up. It goes by the spread of the
# miss, over the root of the effort: the dearer the likelihood, the poorer a stand-in that is still worth its cost.
_MISSES, _EXACT_SHARES = (0.05, 0.5, 0.8), (0.02, 0.15, 1.0)

_FOLLOWED = 8  # scouts whose spectra the bins follow
_ALONG_AN_AXIS = 0.3  # of the scouts' steps
_DRAW_SHARE = 0.6  # of the exact moves
_MOST_PARAMETERS = 60  # for so many scouts to show their shape


def send_scouts(objective: Unbounded, fit: Fit, walkers: int, random: np.random.RandomState) -> "Scouts | None":
    """None where a stand-in would save nothing, or proves poor."""
    problem = objective.posterior.problem
    is_worthwhile = problem.work >= LEAST_WORK and len(problem.names) <= _MOST_PARAMETERS and walkers <= _SCOUTS // 2
    if not (is_worthwhile and has_surrogate(problem)) or nonlinear_slots(problem):
        return None
    try:
        scouts = Scouts(objective, fit, random)
    except NoFiniteLikelihood:
        return None
    return scouts if scouts.is_of_use else None


class Scouts:
    """All points are in the sampler's coordinates. `miss` is the spread of the corrected stand-in about ln L."""

    def __init__(self, objective: Unbounded, fit: Fit, random: np.random.RandomState) -> None:
        self._objective, self._problem, self._fit, self._random = objective, objective.posterior.problem, fit, random
        self._thetas, self._exact, self.miss = np.empty((0, len(fit.theta))), np.empty(0), 0.0
        self._effort = float(np.clip(np.sqrt(self._problem.work / _LIGHT_WORK), 1, _MOST_EFFORT))
        self._guide = objective.through(self._anchored(fit.secondary))
        self._optima = optima = from_curvature(self._guide, fit).mixture
        # Each optimum is checked, lest the stand-in undervalue one and the scouts leave it.
        each = [self._drawn(optima.only(index).widened(), 4 * _CHECKS) for index in range(len(optima.shares))]
        self._stand_in = self._anchored(self._natural(np.vstack([points[:3] for points in each])))
        self._check(np.vstack([points[: _CHECKS // 2 + _CHECKS // len(each)] for points in each]))
        self._proposal: Proposal = optima.widened()
        self._points = self._visited = self._drawn(self._proposal, _SCOUTS)
        self._explore()

    @property
    def is_of_use(self) -> bool:
        return self._exact_share < 1

    @property
    def _exact_share(self) -> float:
        return float(np.interp(self.miss / np.sqrt(self._effort), _MISSES, _EXACT_SHARES))

    def first_walkers(self, count: int, random: np.random.RandomState) -> Floats:
        """The best of twice as many by the stand-in's miss, which makes them nearly draws from the posterior."""
        points = self._points[: 2 * count]
        with np.errstate(invalid="ignore"):
            log_weight = self._objective(points) - self._guide(points) + random.gumbel(size=len(points))
        chosen = np.argsort(-log_weight)[:count]
        if not np.isfinite(log_weight[chosen]).all():
            raise NoFiniteLikelihood("too few points about the MAP have a finite likelihood. Narrow the priors.")
        return points[chosen]

    def learn(self, window: Floats) -> None:
        """From steps of the chain that mixed too slowly. Where its walkers stuck, the guide is likely to be wrong."""
        points = window.reshape(-1, window.shape[2])
        points = np.unique(points[self._random.randint(len(points), size=4 * _CHECKS)], axis=0)
        self._check(points)
        self._points = np.vstack([self._points[len(points) :], points])
        self._explore()

    def moves(self) -> list[tuple[Any, float]]:
        """Some are always exact, so that the chain can go where the stand-in is wrong."""
        guide, share, effort = Guide(self._guide, self._proposal, self._visited), self._exact_share, self._effort
        usual = float(np.median(self._guide(self._points) - self._proposal.log_density(self._points)))
        return [
            (GuidedMove(guide, round(_TRIES * effort), round(_STEPS * effort)), 1 - share),
            (BlendedMove(self._proposal, self._visited, usual, _DRAW_SHARE), share),
        ]

    def _explore(self) -> None:
        for count in counted(range(_ROUNDS), _ROUNDS, "exploring", "rounds"):
            window, heights = self._sweep()
            self._points, self._visited = window[-1], window.reshape(-1, window.shape[2])
            usual, highest = np.quantile(heights.ravel() - self._proposal.log_density(self._visited), [0.5, 0.99])
            fitted = fit_proposal(window, self._optima, self._random, _COMPONENTS)
            self._proposal = patched(fitted, window, heights)
            if count % 3 == 1:
                self._stand_in = self._anchored(self._natural(self._points[:_FOLLOWED]))
            self._check(self._points[self._random.choice(_SCOUTS, _CHECKS, replace=False)])
            change = self._guide(self._points) - heights[-1]
            if (change := np.abs(change - np.median(change))).max() > _SURPRISE:
                self._check(self._points[np.argsort(-change)[: _CHECKS // 2]])
            if highest - usual < _COVERED or self.miss == np.inf:
                break

    def _sweep(self) -> tuple[Floats, Floats]:
        """Each scout draws and steps by turns. Return every other place of the later sweeps, and the heights there."""
        guide, proposal, random = self._guide, self._proposal, self._random
        point, height, window, heights = self._points, guide(self._points), [], []
        for _ in range(_SWEEPS):
            drawn = proposal.draw(random, _SCOUTS)
            old, new = proposal.log_density(np.vstack([point, drawn])).reshape(2, -1)
            point, height = metropolis(guide, point, height, drawn, random, old - new)
            point, height = metropolis(guide, point, height, point + self._steps(point), random)
            window.append(point)
            heights.append(height)
        kept = slice(_SWEEPS // 3 | 1, None, 2)
        return np.array(window[kept]), np.array(heights[kept])

    def _steps(self, points: Floats) -> Floats:
        """Some go far along one axis, to find the plateaus that no scout has yet."""
        random, (count, size) = self._random, points.shape
        axis, (lot, other_lot) = random.randint(size, size=count), random.random_sample((2, count))
        length = 2 * np.where(lot < 0.5, points.std(axis=0)[axis], self._guide.stride[axis])
        along = np.eye(size)[axis] * (length * random.standard_normal(count))[:, None]
        return np.where(other_lot[:, None] < _ALONG_AN_AXIS, along, steps_among(points, random, count))

    def _anchored(self, others: Floats) -> Surrogate:
        return Surrogate(self._problem, np.vstack([self._fit.theta, others]), self._fit.log_likelihood, _RESOLUTION)

    def _natural(self, points: Floats) -> Floats:
        return self._objective.to_natural(points, np.zeros(1))[0]

    def _drawn(self, proposal: Proposal, count: int) -> Floats:
        """Thinned from more by their importance weights, and then shuffled."""
        drawn = proposal.draw(self._random, 4 * count)
        log_weight = self._guide(drawn) - proposal.log_density(drawn) + self._random.gumbel(size=len(drawn))
        if np.isfinite(log_weight).sum() < count:
            raise NoFiniteLikelihood("the stand-in is seldom finite.")
        return drawn[self._random.permutation(np.argsort(-log_weight)[:count])]

    def _check(self, points: Floats) -> None:
        thetas = self._natural(points)
        self._thetas = np.vstack([self._thetas, thetas])[-_REMEMBERED:]
        self._exact = np.r_[self._exact, self._problem.log_likelihood(thetas)][-_REMEMBERED:]
        corrected, self.miss = self._stand_in.corrected(self._thetas, self._exact)
        self._guide = self._objective.through(corrected)
