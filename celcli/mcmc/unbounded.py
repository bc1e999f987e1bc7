"""The posterior in the sampler's coordinates, which have no bounds."""

from collections.abc import Callable
from copy import copy

import numpy as np

from celcli.arrays import Floats
from celcli.mcmc.chart import Chart
from celcli.model.alike import AlikeOrbits
from celcli.model.problem import Problem
from celcli.optimise.maximise import FIRST_SCALE, measure_scale
from celcli.optimise.objective import Posterior
from celcli.solver.builds import load_core

_FARTHEST = 30.0  # past a bound, where exp(-30) of a deviation is all that is left


class Unbounded:
    """Each coordinate of the `Chart` in units of its deviation at `theta`, and logarithmic within one of a bound.

    A logit or a probit of the whole prior would bend the ridges that are straight; this leaves them so.
    Orbits that are alike keep the places that they have in `theta`.
    """

    def __init__(self, problem: Problem, theta: Floats) -> None:
        self._into_box = load_core().into_box
        self._theta, self._alike, self._priors = theta, AlikeOrbits(problem.model), problem.model.priors
        self._chart = chart = Chart(Posterior(problem), theta)
        scale = measure_scale(
            chart, chart.from_priors(self._priors.to_coordinates(theta), 1.0), FIRST_SCALE * chart.stride
        )[0]
        self._unit = 2.0 ** np.round(np.log2(scale))  # so that another CPU's rounding gives the same
        self._size = (chart.high - chart.low) / self._unit
        self.low, self.high = np.full(len(scale), -_FARTHEST), self._size + _FARTHEST
        self.stride = chart.stride / self._unit

    @property
    def posterior(self) -> Posterior:
        return self._chart.posterior

    def __call__(self, points: Floats) -> Floats:
        x, log_jacobian = self._to_priors(points)
        if self._alike:
            log_jacobian[~self._alike.is_in_order(self._priors.to_natural(x), self._theta)] = -np.inf
        return self.posterior(x) + log_jacobian

    def through(self, stand_in: Callable[[Floats], Floats]) -> "Unbounded":
        """With this in the place of ln L."""
        other = copy(self)
        other._chart = copy(self._chart)
        other._chart.posterior = self.posterior.through(stand_in)
        return other

    def to_natural(self, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The parameters, and the log posterior density in natural units, of points with these values."""
        x, log_jacobian = self._to_priors(points)
        return self._priors.to_natural(x), values - log_jacobian + self._priors.log_jacobian(x)

    def from_natural(self, theta: Floats, margin: float = 1e-10) -> Floats:
        """What lies within `margin` deviations of a bound is moved that far inside."""
        x = self._chart.from_priors(self._priors.to_coordinates(theta.reshape(-1, len(self._size))), margin).reshape(
            theta.shape
        )
        above, below = (np.maximum(gap / self._unit, margin) for gap in (x - self._chart.low, self._chart.high - x))
        return above + np.log(np.expm1(-above) / np.expm1(-below))

    def _to_priors(self, points: Floats) -> tuple[Floats, Floats]:
        """Also the log of the Jacobian, up to a constant."""
        flat = np.ascontiguousarray(points, dtype=float).reshape(-1, len(self._size))
        self._into_box(flat, self._size, inside := np.empty(flat.shape), log_jacobian := np.empty(len(flat)))
        x, more = self._chart.to_priors(self._chart.low + self._unit * inside)
        return x.reshape(points.shape), (log_jacobian + more).reshape(points.shape[:-1])
