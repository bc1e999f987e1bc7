"""A population of walkers that each take Metropolis-Hastings steps, and the resampling of draws by their weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats, Integers
from celcli.posterior.proposal import Proposal

_BEST_STEP = 2.38  # for a Gaussian, over the root of twice the number of axes (ter Braak 2006)
# Each kind of step has a length, beside the best for a Gaussian, and moves a fraction of the axes. Short steps follow
# ridges that curve, and steps in a few axes cross flat stretches.
_KINDS_OF_STEP = np.array([[1.0, 1.0], [0.4, 1.0], [0.8, 0.3]])


@dataclass
class Population:
    """Walkers at `points`, of shape (count, k), under `target` raised to an inverse temperature.

    The warm-up of a chain, the inner steps of delayed acceptance, and the adaptation and the annealing for the evidence
    are all steps of such a population.
    """

    target: Callable[[Floats], Floats]
    points: Floats
    log_density: Floats  # of the target, at the points
    random: RandomState
    inverse_temperature: float = 1.0

    @classmethod
    def at(cls, target: Callable[[Floats], Floats], points: Floats, random: RandomState) -> "Population":
        """Return walkers at these points."""
        return cls(target, points, target(points), random)

    def __len__(self) -> int:
        return len(self.points)

    def step(self, trials: Floats, log_hastings: Floats | None = None) -> None:
        """Move each walker to its trial point, or leave it, by the Metropolis-Hastings rule.

        `log_hastings` is the log of the proposal's density for the way back over that for the way there, if the two
        differ. Where it is -inf or NaN, the target is not evaluated.
        """
        if log_hastings is None or (is_possible := log_hastings > -np.inf).all():
            log_density = self.target(trials)
        else:
            log_density = np.full(len(trials), -np.inf)
            log_density[is_possible] = self.target(trials[is_possible])
        with np.errstate(invalid="ignore"):
            log_ratio = self.inverse_temperature * (log_density - self.log_density)
            if log_hastings is not None:
                log_ratio += log_hastings
        self._accept(trials, log_density, log_ratio)

    def independence_step(self, proposal: Proposal, draws: int = 1) -> None:
        """Offer each walker one of so many fresh draws, chosen by their importance weights.

        That is the multiple-try form (Liu 2001) of Tierney's (1994) independence sampler.
        """
        count = len(self)
        drawn = proposal.draw(self.random, draws * count)
        log_density = self.target(drawn)
        log_weights = self.inverse_temperature * np.r_[self.log_density, log_density]
        log_weights = (log_weights - proposal.log_density(np.vstack([self.points, drawn]))).reshape(-1, count)
        (rows,) = resample(log_weights[1:], 1, self.random)
        there = np.logaddexp.reduce(log_weights[1:])
        log_weights[1 + rows, np.arange(count)] = -np.inf
        chosen = rows * count + np.arange(count)
        with np.errstate(invalid="ignore"):
            self._accept(drawn[chosen], log_density[chosen], there - np.logaddexp.reduce(log_weights))

    def _accept(self, trials: Floats, log_density: Floats, log_ratio: Floats) -> None:
        is_accepted = log_ratio + self.random.standard_exponential(len(trials)) > 0
        self.points = np.where(is_accepted[:, None], trials, self.points)
        self.log_density = np.where(is_accepted, log_density, self.log_density)

    def select(self, chosen: Integers) -> None:
        """Keep these walkers, each as often as it is listed."""
        self.points, self.log_density = self.points[chosen], self.log_density[chosen]

    def trace(self, sweep: Callable[[], None], sweeps: int) -> tuple[Floats, Floats]:
        """Call `sweep` so many times, and return the points and log densities after each, with the sweeps first."""
        points, log_density = [], []
        for _ in range(sweeps):
            sweep()
            points.append(self.points)
            log_density.append(self.log_density)
        return np.array(points), np.array(log_density)


def resample(log_weights: Floats, count: int, random: RandomState) -> Integers:
    """Choose `count` draws by their importance weights, without replacement (Rubin 1988), along the first axis.

    The largest of the log weights plus Gumbel noise are such a choice, in the order in which it would be made.
    """
    keys = log_weights + random.gumbel(size=log_weights.shape)
    return keys.argmax(axis=0)[None] if count == 1 else np.argsort(-keys, axis=0)[:count]


def difference_steps(points: Floats, random: RandomState, count: int) -> Floats:
    """Return symmetric steps that are scaled differences of two of these points (ter Braak and Vrugt 2008)."""
    first, second = points[random.randint(len(points), size=(2, count))]
    length, fraction = _KINDS_OF_STEP[random.randint(len(_KINDS_OF_STEP), size=count)].T[:, :, None]
    lots = random.random_sample(first.shape)
    is_moved = lots <= np.maximum(fraction, lots.min(axis=1, keepdims=True))
    return length * _BEST_STEP / np.sqrt(2 * is_moved.sum(axis=1, keepdims=True)) * is_moved * (first - second)
