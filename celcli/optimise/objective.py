"""The function that is optimised: a problem's posterior in its priors' coordinates."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any, Protocol

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.components import Columns, copies_of, views_of
from celcli.model.ephemeris import sinusoidal_periods
from celcli.model.model import Model
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.problem import Problem


class Objective(Protocol):
    """A log density in a box. It takes points of shape (count, k), and returns a value for each."""

    low: Floats  # (k,) the lower corner of the box
    high: Floats  # (k,) its upper corner
    stride: Floats  # (k,) a long step on each axis

    def __call__(self, points: Floats) -> Floats: ...


class Posterior:
    """ln L plus the log prior, in the coordinates that the priors are stated in. Its maximum is the MAP.

    Without `use_prior` the priors are only bounds, and its maximum is the maximum likelihood. A stride is a quarter
    of a prior's width, and at most a factor of e under a logarithmic prior.
    """

    def __init__(self, problem: Problem, use_prior: bool = True) -> None:
        self.problem = problem
        self.priors = problem.model.priors
        self.use_prior = use_prior
        self.low, self.high = self.priors.low, self.priors.high
        self.stride = np.minimum(self.priors.width / 4, np.where(self.priors.is_log, 1.0, np.inf))
        self.log_likelihood: Callable[[Floats], Floats] = problem.log_likelihood  # of natural values

    def through(self, surrogate: Callable[[Floats], Floats]) -> "Posterior":
        """Return this posterior with `surrogate`, a function of natural values, in the place of ln L."""
        other = copy(self)
        other.log_likelihood = surrogate
        return other

    def __call__(self, points: Floats) -> Floats:
        return self.log_likelihood(self.priors.to_natural(points)) + self.log_prior(points)

    def log_prior(self, points: Floats) -> Any:
        """Return the log density of the prior at one point or at each of several, or 0 without `use_prior`."""
        return self.priors.log_density(points) if self.use_prior else 0.0


class PeakMass(Posterior):
    """The posterior times the usual width of a peak at each place, so that its highest peak is the most probable.

    It is the posterior in coordinates that make the peaks about equally wide. The peaks of a sinusoid are so in
    frequency, which gives a period of a year 365 times the probability of an equally high alias near a day. Within one
    peak the factor hardly varies, and leaves the optimum where it is.
    """

    def __init__(self, problem: Problem, use_prior: bool = True) -> None:
        super().__init__(problem, use_prior)
        self._log_width = PeakWidths(problem.model)

    def log_prior(self, points: Floats) -> Any:
        if not (self.use_prior and self._log_width.vary):
            return super().log_prior(points)
        return super().log_prior(points) + self._log_width(self.priors.to_natural(points))


class PeakWidths:
    """The log of the usual width of a peak in the priors' coordinates, up to a constant, for any natural values."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._periods = sinusoidal_periods(model)
        views = (view for copies in copies_of(model.means).values() for view in views_of(copies))
        widths = ((view[0], view[0].part.log_peak_width(view[0].slots, model.priors.each)) for view in views)
        # Views that give one width, by one function, count once.
        self._parts = list({(mean.origin, width): (mean, width) for mean, width in widths if width}.values())
        self.vary = bool(self._periods or self._parts)

    def __call__(self, theta: Floats) -> Any:
        columns = self._model.columns(theta)
        total = sum(log_width(mean.values(columns)) for mean, log_width in self._parts)
        for slot in self._periods:
            period = np.maximum(theta[..., slot], 1e-100)
            in_log_period = period / (period + self._model.scales.span)  # it stops growing once a cycle fills the data
            total = total + np.log(in_log_period if self._model.priors.is_log[slot] else in_log_period * period)
        return total


class Reparameterised:
    """A posterior under some changes of coordinates. As an objective, it takes points of shape (count, k).

    Where two changes of coordinates would take the same parameter, the first is used.
    """

    def __init__(self, posterior: Posterior, offered: Iterable[Reparameterisation]) -> None:
        self.posterior = posterior
        self._model, self._priors = posterior.problem.model, posterior.priors
        self.low, self.high, self.stride = posterior.low.copy(), posterior.high.copy(), posterior.stride.copy()
        changes: list[Reparameterisation] = []
        self.changes = changes  # those that are used
        for change in offered:
            if not any(set(change.slots) & set(earlier.slots) for earlier in changes):
                changes.append(change)
                self.low[change.slots] = change.low
                self.high[change.slots] = change.high
                self.stride[change.slots] = change.stride
        self._independent = [change for change in changes if not change.reads_others]
        self._dependent = [change for change in changes if change.reads_others]
        self.log_constant = sum(change.log_constant for change in changes)  # left out of the log of the Jacobian

    def __call__(self, points: Floats) -> Floats:
        x, log_jacobian = self.to_priors(points)
        return self.posterior(x) + log_jacobian

    def to_priors(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the points in the priors' coordinates, and the log of the Jacobian, which is -inf outside them."""
        x, log_jacobian = points.copy(), np.zeros(len(points))
        with np.errstate(all="ignore"):
            for change in self._independent:
                log_jacobian += change.to_priors(points, x, ())
            for change in self._dependent:
                log_jacobian += change.to_priors(points, x, self._columns(x))
        return x, log_jacobian

    def from_priors(self, x: Floats, margin: float) -> Floats:
        """Invert `to_priors`. What lies on a soft edge of its prior moves inside by `margin` of that edge's width."""
        points, columns = x.copy(), self._columns(x)
        for change in (*self._independent, *self._dependent):
            change.from_priors(x, points, columns, margin)
        return points

    def _columns(self, x: Floats) -> Columns:
        return self._model.columns(self._priors.to_natural(x)) if self._dependent else ()


class Slice:
    """An objective along some of its axes through a point, within `radius` strides of that point."""

    def __init__(self, objective: Objective, point: Floats, axes: Integers, radius: float = np.inf) -> None:
        self._objective = objective
        self._point = point
        self._axes = axes
        self.stride = objective.stride[axes]
        self.low = np.maximum(objective.low[axes], point[axes] - radius * self.stride)
        self.high = np.minimum(objective.high[axes], point[axes] + radius * self.stride)

    def __call__(self, points: Floats) -> Floats:
        if len(self._axes) == len(self._point):
            return self._objective(points)
        whole_points = np.tile(self._point, (len(points), 1))
        whole_points[:, self._axes] = points
        return self._objective(whole_points)


def value_at(objective: Objective, point: Floats) -> float:
    """Return the log density at one point, of shape (k,)."""
    return float(objective(point[None])[0])
