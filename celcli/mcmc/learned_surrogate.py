"""The surrogate likelihood of a subspace, which exact values correct as the warm-up finds more of the posterior."""

import numpy as np

from celcli.containers import Floats
from celcli.mcmc.settings import DELAYED_ACCEPTANCE, WARM_UP
from celcli.mcmc.space import Subspace
from celcli.model.surrogate.likelihood import Surrogate


class LearnedSurrogate:
    """`target` is the posterior under the surrogate, and `error` the scatter of that about the exact one.

    `effort`, from 1 up, says how much work on the surrogate one exact likelihood is worth. Points are in the subspace's
    sampling coordinates. Raises NoFiniteLikelihood if no surrogate can be made.
    """

    def __init__(self, subspace: Subspace) -> None:
        self._problem, self._space, self._fit = subspace.problem, subspace.space, subspace.fit
        relative_work = self._problem.work / DELAYED_ACCEPTANCE.base_work
        self.effort = float(np.clip(np.sqrt(relative_work), 1, DELAYED_ACCEPTANCE.max_effort))
        self.error = 0.0
        self._checked_thetas = np.empty((0, len(self._fit.theta)))
        self._exact_values = np.empty(0)
        self._surrogate = self._anchored(self._fit.secondary)
        self.target = self._space.through(self._surrogate)

    @property
    def exact_fraction(self) -> float:
        """The fraction of the chain's updates that should do without it. At 1 it is of no use."""
        settings = DELAYED_ACCEPTANCE
        return float(np.interp(self.error / np.sqrt(self.effort), settings.errors, settings.exact_fractions))

    def resolve(self, points: Floats) -> None:
        """Choose bins that follow the spectra of these points too. They take effect with the next correction."""
        self._surrogate = self._anchored(self._space.to_natural(points))

    def correct_at(self, points: Floats) -> None:
        """Take exact values at these points, and correct the surrogate by them and by the latest earlier ones."""
        thetas, latest = self._space.to_natural(points), slice(-WARM_UP.remembered_values, None)
        self._checked_thetas = np.vstack([self._checked_thetas, thetas])[latest]
        self._exact_values = np.r_[self._exact_values, self._problem.log_likelihood(thetas)][latest]
        corrected, self.error = self._surrogate.with_ridge_correction(self._checked_thetas, self._exact_values)
        self.target = self._space.through(corrected)

    def learn_from(self, points: Floats) -> None:
        """Correct it at the first of these points, and then at any others that the correction has moved far."""
        before = self.target(points)
        self.correct_at(points[: WARM_UP.exact_values])
        with np.errstate(invalid="ignore"):
            change = self.target(points) - before
            surprise = np.abs(change - np.median(change))
        if surprise.max() > WARM_UP.surprise:
            self.correct_at(points[np.argsort(-surprise)[: WARM_UP.exact_values // 2]])

    def _anchored(self, thetas: Floats) -> Surrogate:
        """Return a surrogate that is exact at the MAP, and whose bins follow the spectra of these parameters too."""
        anchors = np.vstack([self._fit.theta, thetas])
        return Surrogate(self._problem, anchors, self._fit.log_likelihood, WARM_UP.resolution)
