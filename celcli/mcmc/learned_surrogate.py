"""The surrogate likelihood of a subspace, which improves as the warm-up finds more of the posterior.

Points are in the subspace's sampling coordinates.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats
from celcli.errors import NoFiniteLikelihood
from celcli.mcmc.settings import DELAYED_ACCEPTANCE, WARM_UP
from celcli.mcmc.space import Subspace, is_worth_a_surrogate
from celcli.model.surrogate.likelihood import Surrogate, nonlinear_slots
from celcli.model.surrogate.reduced_order import ReducedOrder
from celcli.model.surrogate.settings import REDUCED_ORDER
from celcli.posterior.adaptive import PosteriorProposal, laplace_proposal
from celcli.posterior.population import resample


class LearnedSurrogate(ABC):
    """`target` is the posterior under the surrogate, and `error` the scatter of that about the exact one.

    `effort`, from 1 up, says how much work on the surrogate one exact likelihood is worth.
    """

    is_cheap: ClassVar[bool]  # whether it costs no more than the exact likelihood of a few hundred points

    def __init__(self, subspace: Subspace) -> None:
        self._problem, self._space, self._fit = subspace.problem, subspace.space, subspace.fit
        relative_work = self._problem.work / DELAYED_ACCEPTANCE.base_work
        self.effort = float(np.clip(np.sqrt(relative_work), 1, DELAYED_ACCEPTANCE.max_effort))
        self.target, self.error = self._space, 0.0

    @property
    def exact_fraction(self) -> float:
        """The fraction of the chain's updates that should do without it. At 1 it is of no use."""
        settings = DELAYED_ACCEPTANCE
        return float(np.interp(self.error / np.sqrt(self.effort), settings.errors, settings.exact_fractions))

    @abstractmethod
    def begin(self, proposal: PosteriorProposal, random: RandomState) -> None:
        """Learn from draws about each mode."""

    @abstractmethod
    def learn_from(self, points: Floats, checked: int) -> None:
        """Learn from these walkers, of which the first so many get exact values."""


class _OfNoise(LearnedSurrogate):
    """The Whittle likelihood, corrected by a regression on the latest exact values."""

    is_cheap = True

    def __init__(self, subspace: Subspace) -> None:
        super().__init__(subspace)
        self._checked_thetas = np.empty((0, len(self._fit.theta)))
        self._exact_values = np.empty(0)
        self._rounds = 0
        self._surrogate = self._anchored(self._fit.secondary)
        self.target = self._space.through(self._surrogate)

    def begin(self, proposal: PosteriorProposal, random: RandomState) -> None:
        """Give each mode exact values, lest the surrogate undervalue one and the walkers leave it."""
        count, by_mode = WARM_UP.exact_values, []
        for peak in (peak.widened() for peak in proposal.each_peak()):
            drawn = peak.draw(random, 16 * count)
            chosen = resample(self.target(drawn) - peak.log_density(drawn), 4 * count, random)
            by_mode.append(drawn[random.permutation(chosen)])
        self._surrogate = self._anchored(self._space.to_natural(np.vstack([points[:3] for points in by_mode])))
        checked = [points[: count // 2 + count // len(by_mode)] for points in by_mode]
        self.error = self._correct_at(np.vstack(checked))

    def learn_from(self, points: Floats, checked: int) -> None:
        """Correct it, and again at any walkers that this has moved far. Now and then its bins are chosen anew."""
        self._rounds += 1
        if self._rounds % 3 == 2:
            self._surrogate = self._anchored(self._space.to_natural(points[: WARM_UP.followed_walkers]))
        before = self.target(points)
        self.error = self._correct_at(points[:checked])
        with np.errstate(invalid="ignore"):
            change = self.target(points) - before
            surprise = np.abs(change - np.median(change))
        if surprise.max() > WARM_UP.surprise:
            self._correct_at(points[np.argsort(-surprise)[: WARM_UP.exact_values // 2]])

    def _correct_at(self, points: Floats) -> float:
        """Take exact values at these points, correct it, and return the scatter that it has at such points.

        The latest earlier values count too, unless they lie far below these: their large errors would mislead.
        """
        thetas = self._space.to_natural(points)
        values = self._problem.log_likelihood(thetas)
        is_relevant = self._exact_values > np.median(values) - WARM_UP.remembered_depth
        latest = slice(-WARM_UP.remembered_values, None)
        self._checked_thetas = np.vstack([self._checked_thetas[is_relevant], thetas])[latest]
        self._exact_values = np.r_[self._exact_values[is_relevant], values][latest]
        corrected, errors = self._surrogate.with_ridge_correction(self._checked_thetas, self._exact_values)
        self.target = self._space.through(corrected)
        return scatter_of(errors[-len(points) :]) if np.isfinite(errors).any() else np.inf

    def _anchored(self, thetas: Floats) -> Surrogate:
        """Return a surrogate that is exact at the MAP, and whose bins follow the spectra of these parameters too."""
        anchors = np.vstack([self._fit.theta, thetas])
        return Surrogate(self._problem, anchors, self._fit.log_likelihood, WARM_UP.resolution)


class _OfMeans(LearnedSurrogate):
    """The reduced-order likelihood, whose basis is drawn anew from the walkers whenever it fails them."""

    is_cheap = False

    def begin(self, proposal: PosteriorProposal, random: RandomState) -> None:
        self._draw_basis(proposal.draw(random, REDUCED_ORDER.curves))

    def learn_from(self, points: Floats, checked: int) -> None:
        self.error = self._error_at(points[:checked])
        if self.error > WARM_UP.good_enough:
            self._draw_basis(points)
            self.error = self._error_at(points[-WARM_UP.exact_values :])

    def _draw_basis(self, points: Floats) -> None:
        thetas = self._space.to_natural(points)
        self.target = self._space.through(
            ReducedOrder(self._problem, self._fit.theta, self._fit.log_likelihood, thetas)
        )

    def _error_at(self, points: Floats) -> float:
        with np.errstate(invalid="ignore"):
            return scatter_of(self._space(points) - self.target(points))


def scatter_of(errors: Floats) -> float:
    """Return the standard deviation of a Gaussian that has the mean absolute deviation of these errors in ln L."""
    errors = np.clip(np.nan_to_num(errors), -1e100, 1e100)
    return float(np.sqrt(np.pi / 2) * np.minimum(np.abs(errors - np.median(errors)), WARM_UP.hopeless).mean())


def first_proposal_and_surrogate(
    subspace: Subspace, random: RandomState
) -> tuple[PosteriorProposal, LearnedSurrogate | None]:
    """Return the proposal of the subspace's Laplace approximations, and the surrogate that serves it, if any does."""
    means = nonlinear_slots(subspace.problem)
    if is_worth_a_surrogate(subspace.problem) and len(means) in (0, len(subspace.slots)):
        try:
            surrogate = (_OfMeans if means else _OfNoise)(subspace)
            proposal = laplace_proposal(surrogate.target, subspace.fit)
            surrogate.begin(proposal, random)
            if surrogate.error < np.inf:
                return proposal, surrogate
        except NoFiniteLikelihood:
            pass
    return laplace_proposal(subspace.space, subspace.fit), None
