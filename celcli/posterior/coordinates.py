"""The sampling coordinates, which have no bounds and in which the posterior is near to a Gaussian.

Throughout this package and those above it, `theta` is in natural units, `x` is in the priors' coordinates, and `points`
are in the sampling coordinates.
"""

from collections.abc import Callable
from copy import copy

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.coordinates import FARTHEST, into_box, log_box_constant, out_of_box
from celcli.model.problem import Problem
from celcli.model.symmetry import Symmetries
from celcli.optimise.maximise import FIRST_SCALE, measure_scale
from celcli.optimise.objective import Posterior, Reparameterised
from celcli.posterior.reparameterisations import EpochPhase, reparameterisations

INSIDE = 0.3  # standard deviations: how far from a bound an optimisation starts


class SamplingSpace:
    """A posterior with each reparameterised axis in units of its width at `theta`, and logarithmic near a bound.

    A logit or a probit of the whole prior would bend the ridges that are straight; this leaves them so. Called on
    points of shape (count, k), it gives their log density. With `symmetries`, that is -inf unless they are canonical.
    """

    def __init__(self, problem: Problem, theta: Floats, symmetries: Symmetries | None = None) -> None:
        self._priors = problem.model.priors
        self._symmetries = symmetries if symmetries and symmetries.log_multiplicity else None
        posterior = Posterior(problem)
        self._bounded = bounded = Reparameterised(posterior, reparameterisations(posterior, theta))
        centre = bounded.from_priors(self._priors.to_coordinates(theta[None]), margin=1.0)[0]
        scale = measure_scale(bounded, centre, FIRST_SCALE * bounded.stride)[0]
        self._unit = 2.0 ** np.round(np.log2(scale))  # a power of 2, so that another CPU's rounding gives the same
        self._box = (bounded.high - bounded.low) / self._unit
        self._log_constant = bounded.log_constant + log_box_constant(self._box) + np.log(self._unit).sum()

        self.slots = np.arange(len(theta))  # the parameter of each axis
        # The epochs whose points each stand for every repeat.
        self.folded = [change.slots[0] for change in bounded.changes if isinstance(change, EpochPhase)]
        self.low = np.full(len(theta), -FARTHEST)
        self.high = self._box + FARTHEST
        self.stride = bounded.stride / self._unit

    @property
    def posterior(self) -> Posterior:
        return self._bounded.posterior

    def __call__(self, points: Floats) -> Floats:
        theta, log_prior = self.with_canonical_prior(points)
        return self.posterior.log_likelihood(theta) + log_prior

    def through(self, surrogate: Callable[[Floats], Floats]) -> "SamplingSpace":
        """Return the same space with a surrogate in the place of the log likelihood."""
        other = copy(self)
        other._bounded = copy(self._bounded)
        other._bounded.posterior = self.posterior.through(surrogate)
        return other

    def to_natural(self, points: Floats) -> Floats:
        """Return the parameters of points of any shape (..., k)."""
        return self._priors.to_natural(self._to_priors(points)[0])

    def with_canonical_prior(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the parameters, and what the log density here adds to ln L."""
        x, log_jacobian = self._to_priors(points)
        theta = self._priors.to_natural(x)
        if self._symmetries:
            log_jacobian[~self._symmetries.is_canonical(theta)] = -np.inf
        return theta, self._priors.log_density(x) + log_jacobian

    def with_log_prior(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the parameters, and the independent priors' normalised log density here, in any labelling."""
        x, log_jacobian = self._to_priors(points)
        return self._priors.to_natural(x), self._priors.log_marginals(x) + log_jacobian + self._log_constant

    def from_natural(self, theta: Floats, margin: float = 1e-10) -> Floats:
        """Invert `to_natural`. What lies within `margin` standard deviations of a bound is moved that far inside."""
        bounded = self._bounded
        inside = bounded.from_priors(self._priors.to_coordinates(theta.reshape(-1, len(self._box))), margin)
        above, below = (inside - bounded.low) / self._unit, (bounded.high - inside) / self._unit
        return out_of_box(above, below, margin).reshape(theta.shape)

    def _to_priors(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the points in the priors' coordinates, and the log of the Jacobian up to a constant."""
        inside, of_box = into_box(points.reshape(-1, len(self._box)), self._box)
        x, of_changes = self._bounded.to_priors(self._bounded.low + self._unit * inside)
        return x.reshape(points.shape), (of_box + of_changes).reshape(points.shape[:-1])
