"""Trust-region model management with a first-order corrected surrogate (Alexandrov and others 1998).

Each iteration corrects the surrogate to have the exact value and gradient at the current point, and maximises it within
a box around that point. The step is taken only if the exact posterior rises, and the box grows or shrinks by how well
the gain was predicted. So the iterations can come to rest only where the exact gradient vanishes.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.problem import Problem
from celcli.model.surrogate.likelihood import Surrogate, nonlinear_slots
from celcli.optimise.maximise import Optimum, gap_to_best, maximise_along
from celcli.optimise.objective import Posterior
from celcli.optimise.settings import LOCAL, SURROGATE


class Axes(NamedTuple):
    """A problem's free parameters, in two sets that are optimised apart.

    The surrogate is a sum of what the non-linear means add, which takes an exact likelihood, and of the rest.
    """

    nonlinear: Integers  # the parameters of the non-linear means
    cheap: Integers  # all the others

    @classmethod
    def of(cls, problem: Problem) -> "Axes":
        nonlinear = np.array(nonlinear_slots(problem), dtype=np.intp)
        return cls(nonlinear, np.setdiff1d(np.arange(len(problem.names)), nonlinear))


class Status(Enum):
    """How an iteration ended."""

    ADVANCED = auto()  # it took a step, and there may be more to gain
    CONVERGED = auto()  # less than the tolerance is left to gain
    FAR_BEHIND = auto()  # this optimum cannot come near the best that is known, so it is not worth more steps
    STALLED = auto()  # no step that the surrogate suggested raised the exact posterior


class TrustRegion:
    """The state of the method on its way from one start. Points are in the priors' coordinates."""

    def __init__(
        self, posterior: Posterior, axes: Axes, start: Optimum, tolerance: float, known: Sequence[Optimum]
    ) -> None:
        self._posterior = posterior
        self._axes = axes
        self._tolerance = tolerance
        self._known = known
        self._radius = 1.0  # in strides; it bounds the cheap axes only
        self.current = start  # with its exact log density

    def iterate(self, corrected: Posterior, gradient: Floats) -> Status:
        """Try to move `current`, given what `first_order_corrected` returns there."""
        current, tolerance = self.current, self._tolerance
        nonlinear_tolerance = max(tolerance, SURROGATE.nonlinear_tolerance)
        # This is about what Newton steps along the non-linear axes would gain.
        nonlinear_gain = float(np.square(gradient * current.scale)[self._axes.nonlinear].sum()) / 2

        for _ in range(SURROGATE.max_attempts):
            proposal = maximise_along(corrected, current, self._axes.cheap, tolerance, radius=self._radius, scans=False)
            if is_far_behind(self._known, current.value, proposal.value - current.value + nonlinear_gain):
                return Status.FAR_BEHIND
            if nonlinear_gain > nonlinear_tolerance:
                proposal = maximise_along(corrected, proposal, self._axes.nonlinear, nonlinear_tolerance, scans=False)
            predicted_gain = proposal.value - current.value
            if predicted_gain < tolerance:
                self.current = current._replace(scale=proposal.scale)
                return Status.CONVERGED

            trials, gains = self._line_search(proposal.point)
            actual_gain = gains[0]
            self._resize(proposal.point - current.point, predicted_gain, actual_gain)
            if gains.max() > 0:
                self.current = Optimum(trials[gains.argmax()], current.value + float(gains.max()), proposal.scale)
                was_small = predicted_gain < SURROGATE.last_gain * tolerance
                was_accurate = abs(actual_gain - predicted_gain) < tolerance
                return Status.CONVERGED if was_small and was_accurate else Status.ADVANCED
        return Status.STALLED

    def _line_search(self, proposal: Floats) -> tuple[Floats, Floats]:
        """Return the proposed point and others on the line to it, and the exact gain at each."""
        trials = proposal + np.outer(SURROGATE.shortenings, self.current.point - proposal)
        trials = np.clip(trials, self._posterior.low, self._posterior.high)
        return trials, self._posterior(trials) - self.current.value

    def _resize(self, step: Floats, predicted_gain: float, actual_gain: float) -> None:
        """Shrink the region after a step that was badly predicted, and double it after one that was well predicted."""
        if not actual_gain > SURROGATE.min_gain_ratio * predicted_gain:
            length = np.abs(step / self._posterior.stride)[self._axes.cheap].max(initial=0)
            self._radius = SURROGATE.shrink * length
        elif actual_gain > (1 - SURROGATE.min_gain_ratio) * predicted_gain:
            self._radius *= 2


def first_order_corrected(posterior: Posterior, surrogate: Surrogate, centre: Optimum) -> tuple[Posterior, Floats]:
    """Return the posterior under a surrogate that is corrected to have the exact value and gradient at `centre`.

    The exact gradient is returned too, with 0 along each axis where it leads out of bounds.
    """
    point = centre.point
    length = np.maximum(SURROGATE.gradient_step * centre.scale, 2 * np.spacing(np.abs(point)))
    step = np.where(point + length > posterior.high, -length, length)
    stencil = point + np.eye(len(point) + 1, len(point), k=-1) * step  # the centre, and then a step along each axis
    log_density = np.r_[centre.value, posterior(stencil[1:])]
    log_likelihood = log_density - posterior.log_prior(stencil)
    corrected = surrogate.with_first_order_correction(
        posterior.priors.to_natural(stencil), log_likelihood, posterior.stride
    )

    gradient = (log_density[1:] - centre.value) / step
    room_uphill = np.where(gradient > 0, posterior.high - point, point - posterior.low)
    return posterior.through(corrected), np.where(room_uphill < length, 0, gradient)


def is_far_behind(known: Sequence[Optimum], value: float, uncertainty: float) -> bool:
    """Return whether a log density is far below the best known optimum, even if it may yet rise by `uncertainty`."""
    return gap_to_best(known, value) > LOCAL.far_behind + SURROGATE.error_margin * uncertainty
