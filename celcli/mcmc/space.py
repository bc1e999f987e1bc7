"""The space that a chain moves in: sets of parameters that are updated in turn, each in its own coordinates."""

import math
from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.mcmc.settings import WARM_UP
from celcli.model.problem import Problem
from celcli.model.surrogate.likelihood import has_surrogate
from celcli.model.symmetry import Symmetries
from celcli.posterior.coordinates import SamplingSpace
from celcli.posterior.fit import Fit


class Subspace:
    """The posterior of the parameters in `slots`, with all the others held at the MAP. It keeps the fit's labelling."""

    def __init__(self, whole: Problem, fit: Fit, slots: Integers) -> None:
        self.slots = slots
        others = np.setdiff1d(np.arange(len(whole.names)), slots)
        self.problem = whole.holding(fit.theta, others.tolist()) if len(others) else whole
        self.fit = fit.along(slots)
        self.symmetries = Symmetries(self.problem, self.fit.theta, self.fit.error)
        self.space = SamplingSpace(self.problem, self.fit.theta, self.symmetries)
        model, axes = self.problem.model, np.arange(len(slots))
        of_parts = [np.isin(axes, part.every_slot()) for part in model.components]
        self.parts = np.array([own for own in of_parts if own.any()])  # which axes each has
        self.kernel_axes = np.intersect1d(axes, [slot for term in model.terms for slot in term.every_slot()])


def is_worth_a_surrogate(problem: Problem) -> bool:
    """Return whether a surrogate likelihood suits the problem, and would save time."""
    return problem.work >= WARM_UP.min_work and len(problem.names) <= WARM_UP.max_parameters and has_surrogate(problem)


def split_slots(problem: Problem, is_held: Mask) -> list[Integers]:
    """Return the sets of parameters that are updated in turn, less those that are held.

    The noise has one kind of surrogate likelihood, and the non-linear means another. On so many points they hardly
    correlate, so there the noise is one set, and so is each mean that shares no parameter with another.
    """
    labels = np.zeros(len(is_held), np.intp)
    if is_worth_a_surrogate(problem):
        model = problem.model
        for label, mean in enumerate((mean for mean in model.means if not mean.part.is_linear), 1):
            slots = list(filter(model.is_free, mean.slots.values()))
            labels[np.isin(labels, labels[slots]) & (labels > 0)] = label
            labels[slots] = label
    return [np.flatnonzero((labels == label) & ~is_held) for label in np.unique(labels[~is_held])]


class ChainSpace:
    """The exact posterior, in the coordinates of some subspaces side by side. Any other parameter is held at the MAP.

    Called on points of shape (count, axes), it gives their log density. `axes` has the columns of each subspace.
    """

    def __init__(self, problem: Problem, fit: Fit, slots: Sequence[Integers]) -> None:
        self._problem, self._best = problem, fit.theta
        self.subspaces = [Subspace(problem, fit, own) for own in slots]
        ends = np.cumsum([len(own) for own in slots])
        self.axes = [slice(end - len(own), end) for own, end in zip(slots, ends, strict=True)]
        self.size = int(ends[-1])
        self._evaluated = self._invalid = 0

    def __call__(self, points: Floats) -> Floats:
        theta, log_prior = self._with_log_prior(points)
        log_likelihood = self._problem.log_likelihood(theta)
        self._evaluated += len(points)
        self._invalid += len(points) - int(np.count_nonzero(np.isfinite(log_likelihood)))
        return log_likelihood + log_prior

    def take_invalid_fraction(self) -> float:
        """Return the fraction of the points that have had no finite likelihood, since this was last asked."""
        fraction = self._invalid / max(self._evaluated, 1)
        self._evaluated = self._invalid = 0
        return fraction

    def to_natural(self, points: Floats) -> Floats:
        """Return all the parameters, of shape (count, k)."""
        return self._with_log_prior(points)[0]

    def with_log_posterior(self, points: Floats, log_density: Floats) -> tuple[Floats, Floats]:
        """Return the parameters of points (..., axes) that have this log density here, and their log posterior."""
        theta, log_prior = self._with_log_prior(points.reshape(math.prod(log_density.shape), -1))
        change = (self._problem.log_prior(theta) - log_prior).reshape(log_density.shape)
        return theta.reshape(*log_density.shape, -1), log_density + change

    def from_natural(self, theta: Floats) -> Floats:
        """Return the points that stand for these parameters, of shape (count, k), in the fit's labelling."""
        canonical = ((own, own.symmetries.canonical(theta[:, own.slots])) for own in self.subspaces)
        return np.hstack([own.space.from_natural(values) for own, values in canonical])

    def _with_log_prior(self, points: Floats) -> tuple[Floats, Floats]:
        theta, total = np.tile(self._best, (len(points), 1)), np.zeros(len(points))
        for own, axes in zip(self.subspaces, self.axes, strict=True):
            theta[:, own.slots], log_prior = own.space.with_canonical_prior(points[:, axes])
            total += log_prior
        return theta, total
