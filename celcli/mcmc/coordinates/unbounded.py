"""The posterior in the sampler's coordinates, which have no bounds."""

from collections.abc import Callable
from copy import copy

import numpy as np

from celcli.containers import Floats
from celcli.mcmc.coordinates.chart import Chart
from celcli.model.alike import AlikeOrbits, Mirrors
from celcli.model.parts.coordinates import FARTHEST, into_box, log_box_constant, out_of_box
from celcli.model.problem import Problem
from celcli.optimise.maximise import FIRST_SCALE, measure_scale
from celcli.optimise.objective import Posterior


class Unbounded:
    """Each coordinate of the `Chart` in units of its deviation at `theta`, and logarithmic within one of a bound.

    A logit or a probit of the whole prior would bend the ridges that are straight; this leaves them so.
    Orbits that are alike keep the places that they have in `theta`, and a process its sign.
    """

    def __init__(self, problem: Problem, theta: Floats) -> None:
        self._theta, self._alike, self._priors = theta, AlikeOrbits(problem.model), problem.model.priors
        self._mirrors = Mirrors(problem.model)
        self._chart = chart = Chart(Posterior(problem), theta)
        best = chart.from_priors(self._priors.to_coordinates(theta[None]), margin=1.0)[0]
        scale = measure_scale(chart, best, FIRST_SCALE * chart.stride)[0]
        self._unit = 2.0 ** np.round(np.log2(scale))  # so that another CPU's rounding gives the same
        self._size = (chart.high - chart.low) / self._unit
        self.low, self.high = np.full(len(scale), -FARTHEST), self._size + FARTHEST
        self.stride, self.folded = chart.stride / self._unit, chart.folded
        self._log_constant = chart.log_constant + log_box_constant(self._size) + np.log(self._unit).sum()

    @property
    def posterior(self) -> Posterior:
        return self._chart.posterior

    def __call__(self, points: Floats) -> Floats:
        x, log_jacobian = self._to_priors(points)
        if self._alike:
            log_jacobian[~self._alike.is_in_order(self._priors.to_natural(x), self._theta)] = -np.inf
        if self._mirrors:
            log_jacobian[(self._mirrors.signs_like(x, self._theta) < 0).any(axis=-1)] = -np.inf
        return self.posterior(x) + log_jacobian

    def through(self, surrogate: Callable[[Floats], Floats]) -> "Unbounded":
        """With this in the place of ln L."""
        other = copy(self)
        other._chart = copy(self._chart)
        other._chart.posterior = self.posterior.through(surrogate)
        return other

    def to_natural(self, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The parameters, and the log posterior density in natural units, of points with these values."""
        x, log_jacobian = self._to_priors(points)
        return self._priors.to_natural(x), values - log_jacobian + self._priors.log_jacobian(x)

    def with_log_prior(self, points: Floats) -> tuple[Floats, Floats]:
        """The parameters, and the independent priors' normalised density in these coordinates, of any labelling."""
        x, log_jacobian = self._to_priors(points)
        return self._priors.to_natural(x), self._priors.log_marginals(x) + log_jacobian + self._log_constant

    def from_natural(self, theta: Floats, margin: float = 1e-10) -> Floats:
        """What lies within `margin` deviations of a bound is moved that far inside."""
        chart = self._chart
        x = chart.from_priors(self._priors.to_coordinates(theta.reshape(-1, len(self._size))), margin)
        return out_of_box((x - chart.low) / self._unit, (chart.high - x) / self._unit, margin).reshape(theta.shape)

    def _to_priors(self, points: Floats) -> tuple[Floats, Floats]:
        """Also the log of the Jacobian, up to a constant."""
        inside, log_jacobian = into_box(points.reshape(-1, len(self._size)), self._size)
        x, more = self._chart.to_priors(self._chart.low + self._unit * inside)
        return x.reshape(points.shape), (log_jacobian + more).reshape(points.shape[:-1])
