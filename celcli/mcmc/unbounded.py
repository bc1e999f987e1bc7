"""The posterior in the sampler's coordinates, which have no bounds."""

from collections.abc import Callable, Iterable
from copy import copy

import numpy as np

from celcli.arrays import Floats
from celcli.model.problem import Problem
from celcli.optimise.maximise import FIRST_SCALE, measure_scale
from celcli.optimise.objective import Posterior
from celcli.solver.builds import load_core

_FARTHEST = 30.0  # past a bound, where exp(-30) of a deviation is all that is left


class Unbounded:
    """Each prior's coordinate in units of its deviation at `theta`, and logarithmic within one of a bound.

    A logit or a probit of the whole prior would bend the ridges that are straight; this leaves them so.
    `walls` hold the parameter in a slot between two natural values, within its prior.
    """

    def __init__(self, problem: Problem, theta: Floats, walls: Iterable[tuple[int, float, float]] = ()) -> None:
        self._walls, self._into_box = list(walls), load_core().into_box
        self.posterior = posterior = Posterior(problem)
        self._priors = priors = problem.model.priors
        scale = measure_scale(posterior, priors.to_coordinates(theta), FIRST_SCALE * posterior.stride)[0]
        self._unit = 2.0 ** np.round(np.log2(scale))  # so that another CPU's rounding gives the same
        self._size = (priors.high - priors.low) / self._unit
        self.low, self.high = np.full(len(scale), -_FARTHEST), self._size + _FARTHEST
        self.stride = posterior.stride / self._unit

    def __call__(self, points: Floats) -> Floats:
        bounded, log_jacobian = self._to_bounded(points)
        values = self.posterior(bounded) + log_jacobian
        for slot, low, high in self._walls:
            natural = self._priors.to_natural(bounded)[:, slot]
            values[(natural < low) | (natural > high)] = -np.inf
        return values

    def through(self, stand_in: Callable[[Floats], Floats]) -> "Unbounded":
        """With this in the place of ln L."""
        other = copy(self)
        other.posterior = self.posterior.through(stand_in)
        return other

    def to_natural(self, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The parameters, and the log posterior density in natural units, of points with these values."""
        bounded, log_jacobian = self._to_bounded(points)
        return self._priors.to_natural(bounded), values - log_jacobian + self._priors.log_jacobian(bounded)

    def from_natural(self, theta: Floats, margin: float = 1e-10) -> Floats:
        """What lies within `margin` deviations of a bound is moved that far inside."""
        x = self._priors.to_coordinates(theta)
        above, below = (np.maximum(gap / self._unit, margin) for gap in (x - self._priors.low, self._priors.high - x))
        return above + np.log(np.expm1(-above) / np.expm1(-below))

    def _to_bounded(self, points: Floats) -> tuple[Floats, Floats]:
        """Also the log of the Jacobian, up to a constant."""
        flat = np.ascontiguousarray(points, dtype=float).reshape(-1, len(self._size))
        self._into_box(flat, self._size, inside := np.empty(flat.shape), log_jacobian := np.empty(len(flat)))
        return self._priors.low + self._unit * inside.reshape(points.shape), log_jacobian.reshape(points.shape[:-1])
