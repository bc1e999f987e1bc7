"""The best mean under fixed noise, by the Levenberg-Marquardt method on the whitened residuals.

It suits a mean whose posterior is a long, thin and curved valley. The damping is even over the priors' widths, and each
step is corrected for the valley's bend (Transtrum and Sethna 2012).
"""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.optimise.maximise import derivatives_along_axes
from celcli.optimise.objective import Posterior, Reparameterised, Slice
from celcli.optimise.settings import LEAST_SQUARES


class Linearisation(NamedTuple):
    """The Gauss-Newton approximation of a log density about a point, along some axes."""

    jacobian: Floats  # (points, axes): of the whitened mean
    prior_slope: Floats  # (axes,)
    precision: Floats  # (axes, axes): minus the approximate Hessian, with the prior's

    @property
    def scale(self) -> Floats:
        """The standard deviation along each axis, with the others held fixed."""
        return np.diag(self.precision) ** -0.5


class LeastSquares:
    """A posterior along some axes of its mean, with the noise and all else as at `point`.

    Points are in the priors' coordinates. Steps are taken in the coordinates that the parts declare, and a
    `Linearisation` is in those. They leave the maximum where it is, as their Jacobian is left out.
    """

    def __init__(self, posterior: Posterior, point: Floats, axes: Integers) -> None:
        problem, priors = posterior.problem, posterior.priors
        model, theta = problem.model, priors.to_natural(point)
        self._posterior, self._axes = posterior, axes
        self._noise = problem.process(theta)
        self._linear = problem.mean.linear(range(len(model.series)))

        changes = [x for mean in model.means for x in mean.part.least_squares_coordinates(mean.slots, priors)]
        self._space = Reparameterised(posterior, [x for x in changes if set(x.slots) <= set(axes.tolist())])
        self._start = self._space.from_priors(point[None], 0.0)[0]
        self._low, self._high, self._stride = (x[axes] for x in (self._space.low, self._space.high, self._space.stride))
        self._scale = LEAST_SQUARES.first_scale * self._stride

    def maximise(self, tolerance: float, max_steps: int) -> tuple[Floats, Linearisation | None]:
        """Return the best point, and the last linearisation. There is none if the start has no finite density."""
        settings = LEAST_SQUARES
        current = np.clip(self._start[self._axes], self._low, self._high)
        residuals, values = self._evaluate(current[None])
        residual, value = residuals[:, 0], values[0]
        damping, linear = settings.first_damping, None
        for _ in range(max_steps if np.isfinite(value) else 0):
            linear = self._linearise(current, residual)
            gradient = residual @ linear.jacobian + linear.prior_slope
            if self._step(linear, current, gradient, 0.0) @ gradient / 2 < tolerance:
                break
            for _ in range(settings.max_attempts):
                dampings = damping * np.array(settings.damping_factors)
                trials, residuals, values = self._try_steps(linear, current, gradient, dampings)
                if values.max() > value:
                    break
                damping *= settings.damping_factors[-1] / settings.damping_factors[0]
            best = int(np.argmax(values))
            gain = values[best] - value
            if not gain > 0:
                break
            current, residual, value = trials[best], residuals[:, best], values[best]
            damping = max(dampings[best % len(dampings)], settings.min_damping)
            if gain < tolerance / 3 and (best % len(dampings) or damping == settings.min_damping):
                break
        return self._to_priors(current[None])[0], linear

    def covariance(self) -> Floats:
        """Return the covariance along the axes at the start, in the priors' coordinates, as if there were no bounds."""
        current = self._start[self._axes]
        residual = self._evaluate(current[None])[0][:, 0]
        self._linearise(current, residual)  # which finds the right length for the differences
        linear = self._linearise(current, residual)
        scales = np.outer(linear.scale, linear.scale)
        step = self._differences(current)
        moved = self._to_priors(current + np.eye(len(step) + 1, len(step), k=-1) * step)[:, self._axes]
        change = moved[1:] - moved[0]
        is_circle = self._posterior.priors.is_circle[self._axes]
        derivative = np.where(is_circle, (change + 180) % 360 - 180, change) / step[:, None]
        return derivative.T @ (np.linalg.inv(linear.precision * scales) * scales) @ derivative

    def _try_steps(
        self, linear: Linearisation, current: Floats, gradient: Floats, dampings: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the points, residuals and values of a step at each damping, and then of each with its correction.

        The correction is a second step with the same Jacobian, against the residuals that the first did not predict.
        """
        steps = np.array([self._step(linear, current, gradient, damping) for damping in dampings])
        residuals, values = self._evaluate(current + steps)
        predicted = gradient - linear.prior_slope - steps @ (linear.jacobian.T @ linear.jacobian)
        errors = np.nan_to_num(residuals.T @ linear.jacobian - predicted)
        corrected = [
            current + step + self._step(linear, current + step, error, damping)
            for step, error, damping in zip(steps, errors, dampings, strict=True)
        ]
        second_residuals, second_values = self._evaluate(np.array(corrected))
        return (
            np.vstack([current + steps, corrected]),
            np.hstack([residuals, second_residuals]),
            np.r_[values, second_values],
        )

    def _step(self, linear: Linearisation, current: Floats, gradient: Floats, damping: float) -> Floats:
        """Return the damped Newton step within the bounds. An axis that it would take past one is held there."""
        scale = linear.scale
        matrix = (linear.precision + np.diag(damping / self._stride**2)) * np.outer(scale, scale)
        step, is_free = np.zeros(len(current)), np.ones(len(current), dtype=bool)
        lowest, highest = (self._low - current) / scale, (self._high - current) / scale
        while is_free.any():
            pull = (gradient * scale - matrix[:, ~is_free] @ step[~is_free])[is_free]
            step[is_free] = np.linalg.solve(matrix[np.ix_(is_free, is_free)], pull)
            excess = np.maximum(lowest - step, step - highest) / (np.abs(step) + 1e-300)
            if not excess.max() > 0:
                break
            first = np.argmax(excess)  # the bound that the step meets first
            step[first], is_free[first] = np.clip(step[first], lowest[first], highest[first]), False
        return step * scale

    def _linearise(self, current: Floats, residual: Floats) -> Linearisation:
        """Return the linearisation by forward differences, and keep its scale for the next."""
        settings = LEAST_SQUARES
        step = self._differences(current)
        jacobian = np.nan_to_num((residual[:, None] - self._evaluate(current + np.diag(step))[0]) / step, copy=False)

        slope, curvature = derivatives_along_axes(self._prior_along_axes(), current, settings.longest * self._stride)
        slope, curvature = (np.nan_to_num(x, posinf=0.0, neginf=0.0) for x in (slope, curvature))
        precision = jacobian.T @ jacobian
        floor = np.maximum(settings.min_damping / self._stride**2, settings.min_eigenvalue * np.diag(precision))
        linear = Linearisation(jacobian, slope, precision + np.diag(np.maximum(-curvature, floor)))
        self._scale = linear.scale
        return linear

    def _differences(self, current: Floats) -> Floats:
        """Return the step of a forward difference along each axis, or of a backward one beside a bound."""
        length = np.minimum(LEAST_SQUARES.difference * self._scale, LEAST_SQUARES.longest * self._stride)
        length = np.maximum(length, 4 * np.spacing(np.abs(current)))
        return np.where(current + length > self._high, current - length, current + length) - current

    def _prior_along_axes(self) -> Slice:
        return Slice(_Prior(self._space), self._start, self._axes)

    def _to_priors(self, points: Floats) -> Floats:
        """Return whole points in the priors' coordinates, from values along the axes."""
        whole = np.tile(self._start, (len(points), 1))
        whole[:, self._axes] = np.clip(points, self._low, self._high)
        return self._space.to_priors(whole)[0]

    def _evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the whitened residuals as (points of data, count), and the log densities less a constant."""
        problem = self._posterior.problem
        x = self._to_priors(points)
        thetas = self._posterior.priors.to_natural(x)
        slots, design = self._linear
        columns = problem.model.columns(thetas)
        weights = np.reshape([columns[slot] + np.zeros(len(x)) for slot in slots], (len(slots), len(x)))
        means = problem.mean.nonlinear_at_data(thetas)
        means += design @ weights
        residuals = self._noise.whiten(np.subtract(problem.curve.value[:, None], means, out=means))
        values = self._posterior.log_prior(x) - np.einsum("nc,nc->c", residuals, residuals) / 2
        return residuals, np.where(np.isfinite(values) & problem.is_in_domain(thetas), values, -np.inf)


class _Prior:
    """The log prior as an objective in other coordinates, without their Jacobian."""

    def __init__(self, space: Reparameterised) -> None:
        self._space = space
        self.low, self.high, self.stride = space.low, space.high, space.stride

    def __call__(self, points: Floats) -> Floats:
        return self._space.posterior.log_prior(self._space.to_priors(points)[0]) + np.zeros(len(points))
