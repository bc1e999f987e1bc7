"""From one start to a local maximum, by L-BFGS-B (Byrd and others 1995).

Gradients are finite differences, whose points are evaluated in one call, across the solver's lanes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from celcli.containers import Floats, Integers
from celcli.optimise.objective import Objective, Slice, value_at
from celcli.optimise.settings import LOCAL

FIRST_SCALE = 1e-2  # in strides: the guess at a standard deviation, where there is no better
_MAX_SCALE_MEASUREMENTS = 6
_WALL_PENALTY = 10.0  # how far below its best value L-BFGS-B is told that a point of -inf lies
_ROUNDING = 1e-9  # a smaller gain in log density is none


class Optimum(NamedTuple):
    """A local maximum of an objective, or the best point so far on the way to one."""

    point: Floats
    value: float  # the log density there
    scale: Floats  # about one standard deviation along each axis, with the others held fixed

    def along(self, axes: Integers) -> "Optimum":
        """Return this optimum as one of a `Slice` along these axes."""
        return Optimum(self.point[axes], self.value, self.scale[axes])

    def updated(self, axes: Integers, of_slice: "Optimum") -> "Optimum":
        """Return this optimum moved to that of a `Slice` through it along these axes."""
        point, scale = self.point.copy(), self.scale.copy()
        point[axes] = of_slice.point
        scale[axes] = of_slice.scale
        return Optimum(point, of_slice.value, scale)


def maximise(
    objective: Objective,
    start: Floats,
    tolerance: float,
    known: Sequence[Optimum] = (),
    *,
    scans: bool = True,
    scale: Floats | None = None,
) -> Optimum:
    """Return the local maximum that `start` leads to.

    L-BFGS-B is restarted until a run gains less than `tolerance` in log density. Its own test of convergence is not
    trusted, as it reports success after a step that lands on -inf. The search ends early if it comes near one of the
    `known` optima, which is then returned, or if it is too far behind them to catch up.

    With `scans`, long steps along each axis are tried before it ends; without, it stays in the basin of its start.
    `scale` is a guess at the optimum's.
    """
    point = np.clip(start, objective.low, objective.high)
    value = value_at(objective, point)
    if scale is None:
        scale = FIRST_SCALE * objective.stride
    if not np.isfinite(value) or not len(point):
        return Optimum(point, value, scale)

    for _ in range(LOCAL.max_restarts):
        previous_value = value
        was_given_up = False
        scale, predicted_gain = measure_scale(objective, point, scale)
        if predicted_gain > tolerance / 100:
            run = _LbfgsRun(objective, Optimum(point, value, scale), known)
            point, value = run.maximise(tolerance)
            was_given_up = run.was_given_up
        if reached := in_reach(known, point, value):
            return reached

        if was_given_up:
            previous_value = value  # only what a scan gains can save it
        if value - previous_value < tolerance:
            if scans:
                point, value = _scan_axes(objective, point, value)
            if value - previous_value < tolerance or (was_given_up and _is_hopeless(known, value, previous_value)):
                break
    return Optimum(point, value, scale)


def maximise_along(
    objective: Objective,
    start: Optimum,
    axes: Integers,
    tolerance: float,
    known: Sequence[Optimum] = (),
    *,
    radius: float = np.inf,
    scans: bool = True,
) -> Optimum:
    """Return what `maximise` finds along these axes alone, within `radius` strides of the start."""
    section = Slice(objective, start.point, axes, radius)
    known_in_section = [optimum.along(axes) for optimum in known]
    optimum = maximise(section, start.point[axes], tolerance, known_in_section, scans=scans, scale=start.scale[axes])
    return start.updated(axes, optimum)


def measure_scale(objective: Objective, point: Floats, guess: Floats) -> tuple[Floats, float]:
    """Return each axis's standard deviation from its curvature, and the gain that Newton steps on them all predict.

    The differences need a step of about the right length, so a scale that is far from `guess` is measured again.
    """
    scale = guess
    for _ in range(_MAX_SCALE_MEASUREMENTS):
        slope, curvature = derivatives_along_axes(objective, point, LOCAL.curvature_step * scale)
        with np.errstate(all="ignore"):
            # Where there is little curvature, keep the first step within a stride.
            precision = np.maximum(np.abs(curvature), np.abs(slope) / objective.stride)
            # Where the step met a wall of -inf, try a much shorter one.
            measured = np.where(np.isfinite(precision), np.minimum(precision**-0.5, objective.stride), scale / 20)
        is_settled = np.all((measured > scale / LOCAL.max_scale_fall) & (measured < scale * LOCAL.max_scale_rise))
        scale = measured
        if is_settled:
            break
    scaled_slope = np.nan_to_num(slope * scale, nan=1.0, posinf=1.0, neginf=1.0)
    return scale, float(np.sum(scaled_slope**2)) / 2


def derivatives_along_axes(objective: Objective, point: Floats, step: Floats) -> tuple[Floats, Floats]:
    """Return the first and the second derivative along each axis. A slope that leads out of the box is 0."""
    step = np.maximum(step, 8 * np.spacing(np.abs(point)))
    # Three points on each axis, moved inwards where a bound is in the way.
    inwards = np.where(point + step > objective.high, -1, np.where(point - step < objective.low, 1, 0))
    near = np.where(inwards, inwards, 1) * step
    far = np.where(inwards, 2 * inwards, -1) * step
    values = objective(np.vstack([point, point + np.diag(near), point + np.diag(far)]))
    with np.errstate(all="ignore"):
        near_slope, far_slope = (values[1:].reshape(2, -1) - values[0]) / [near, far]
        curvature = 2 * (far_slope - near_slope) / (far - near)
        slope = near_slope - curvature * near / 2
        is_on_bound = (point == objective.low) | (point == objective.high)
        slope[is_on_bound & (inwards * slope < 0)] = 0
    return slope, curvature


def in_reach(known: Sequence[Optimum], point: Floats, value: float) -> Optimum | None:
    """Return the known optimum that this point is just below, if there is one.

    A run from here would end on it, and would spend most of its steps on that last stretch.
    """
    for optimum in known:
        is_just_below = 0 <= optimum.value - value < LOCAL.basin_depth
        if is_just_below and np.all(np.abs(point - optimum.point) < LOCAL.basin_radius * optimum.scale):
            return optimum
    return None


def gap_to_best(known: Sequence[Optimum], value: float) -> float:
    """Return how far this log density is below the best known optimum, or -inf if none is known."""
    return max((optimum.value for optimum in known), default=-np.inf) - value


def _is_hopeless(known: Sequence[Optimum], value: float, earlier_value: float) -> bool:
    """Return whether a run is far behind the best optimum, and has closed little of the gap since `earlier_value`."""
    gap = gap_to_best(known, value)
    return gap > LOCAL.far_behind and value - earlier_value < LOCAL.min_catch_up * gap


class _LbfgsRun:
    """One run of SciPy's L-BFGS-B, which keeps the best point that it meets.

    SciPy minimises, so it is given the loss in log density since the start. Its variables are the offsets from the
    start, in units of the start's scale.
    """

    def __init__(self, objective: Objective, start: Optimum, known: Sequence[Optimum]) -> None:
        self._objective = objective
        self._start = start
        self._known = known
        count = len(start.point)
        self._step = np.maximum(LOCAL.gradient_step * start.scale, 2 * np.spacing(np.abs(start.point)))
        self._stencil = np.eye(count + 1, count, k=-1)  # no step, and then one along each axis
        self._best_point, self._best_value = start.point, start.value
        self._history = [-np.inf] * LOCAL.recent_iterations  # the best value after each iteration
        self.was_given_up = False

    def maximise(self, tolerance: float) -> tuple[Floats, float]:
        """Run L-BFGS-B, and return the best point and its log density."""
        origin, scale = self._start.point, self._start.scale
        minimize(
            self._loss_and_gradient,
            0 * origin,
            jac=True,
            callback=self._after_iteration,
            method="L-BFGS-B",
            bounds=Bounds((self._objective.low - origin) / scale, (self._objective.high - origin) / scale),
            options={
                "maxiter": LOCAL.iterations + 2 * len(origin),
                "maxcor": LOCAL.memory,
                "ftol": tolerance / 300,
                "gtol": tolerance / 10,
            },
        )
        return self._best_point, self._best_value

    def _loss_and_gradient(self, offset: Floats) -> tuple[float, Floats]:
        """Return the loss and its gradient, by forward differences, or backward ones beside a bound or a wall."""
        objective, start = self._objective, self._start
        point = np.minimum(np.maximum(start.point + offset * start.scale, objective.low), objective.high)
        step = np.where(point + self._step > objective.high, point - self._step, point + self._step) - point
        values = objective(point + self._stencil * step)
        value = values[0]
        if not np.isfinite(value):
            # A finite loss that is worse than the best makes the line search step back.
            return start.value - self._best_value + _WALL_PENALTY, np.zeros(len(point))
        if value > self._best_value:
            self._best_point, self._best_value = point, float(value)

        gradient = (value - values[1:]) / step * start.scale
        if not np.isfinite(gradient).all():
            backward_values = objective(np.clip(point - np.diag(step), objective.low, objective.high))
            gradient = np.where(np.isfinite(gradient), gradient, (backward_values - value) / step * start.scale)
            gradient[~np.isfinite(gradient)] = 0
        return start.value - value, gradient

    def _after_iteration(self, _offset: Floats) -> None:
        """Stop the run if it cannot catch up with the known optima, or has all but reached one."""
        self.was_given_up = _is_hopeless(self._known, self._best_value, self._history[-LOCAL.recent_iterations])
        self._history.append(self._best_value)
        if self.was_given_up or in_reach(self._known, self._best_point, self._best_value):
            raise StopIteration


def _scan_axes(objective: Objective, point: Floats, value: float) -> tuple[Floats, float]:
    """Try long steps along each axis, and return the best point and its log density.

    Such steps can leave a zero-amplitude mode, where a term has no effect and so the gradient shows no way out.
    """
    count = len(point)
    across_prior = np.linspace(objective.low, objective.high, LOCAL.scan_points)
    strides_away = point + np.outer([-1, 1, 3], objective.stride)
    targets = np.clip(np.vstack([across_prior, strides_away]), objective.low, objective.high)
    # Each trial takes one axis to one of its targets: (targets, axes, k).
    trials = np.where(np.eye(count, dtype=bool), targets[:, None, :], point)
    values = objective(trials.reshape(-1, count)).reshape(-1, count)
    best_targets = targets[np.argmax(values, axis=0), np.arange(count)]
    gains = values.max(axis=0) - value
    if gains.max() <= _ROUNDING:
        return point, value

    # Take the best move alone, or with the next best, and so on, whichever gains most.
    rank = np.argsort(np.argsort(-gains))
    is_moved = rank <= np.arange(np.sum(gains > _ROUNDING))[:, None]
    combined = np.where(is_moved, best_targets, point)
    values = objective(combined)
    return combined[np.argmax(values)], float(values.max())
