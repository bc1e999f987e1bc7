"""The shape of an objective at its maximum: the last Newton steps, and the Laplace approximation there."""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.lags import SUB_PEAK_CADENCES, lags_of
from celcli.model.model import Model
from celcli.optimise.maximise import Optimum, measure_scale
from celcli.optimise.objective import Objective
from celcli.optimise.settings import LOCAL

_ON_BOUND = 1e-3  # in scales: a point so near to a bound is on it
# Limits on the eigenvalues of a precision matrix, which is about 1 along each axis.
_MIN_CURVATURE = 1e-10
_MIN_CURVATURE_IN_A_STEP = 1e-6
_MAX_CURVATURE = 1e3  # beyond it lies a cliff, whose rounding would swamp the other axes
_STEP_FRACTIONS = 0.4 ** np.arange(8)  # of a Newton step, which are all tried at once
_BLOCK = 4096  # entries of the Hessian at once
_SCAN_POINTS = 129  # along a lag
_MAX_SCANS = 12


class LaplaceApproximation(NamedTuple):
    """A maximum and the curvature there, in the coordinates of its objective."""

    point: Floats
    value: float  # the log density there
    scale: Floats  # about one standard deviation along each axis, with the others held fixed
    bound: Integers  # -1 on the lower bound, 1 on the upper, else 0
    precision: Floats  # minus the Hessian, in units of `scale`

    def sigmas(self) -> Floats:
        """Return each parameter's marginal standard deviation. Those on a bound are held there, and get NaN."""
        is_inside = self.bound == 0
        precision = _positive_definite(self.precision[np.ix_(is_inside, is_inside)])
        sigma = np.full(len(self.point), np.nan)
        sigma[is_inside] = np.sqrt(np.diag(np.linalg.inv(precision)))
        return sigma * self.scale


def laplace_approximation(objective: Objective, optimum: Optimum, enough: float = 0.0) -> LaplaceApproximation:
    """Return the maximum near `optimum`, and the curvature there.

    Newton's method finishes what L-BFGS-B leaves along a narrow ridge. A step that gains less than `enough` in log
    density is the last.
    """
    point, value, scale = optimum
    if not len(point):
        return LaplaceApproximation(point, value, scale, np.empty(0, np.intp), np.empty((0, 0)))
    for _ in range(LOCAL.max_newton_steps):
        scale, _gain = measure_scale(objective, point, scale)
        gradient, precision = _derivatives(objective, point, scale)
        step = _newton_step(gradient, precision, active_bounds(objective, point, scale)) * scale
        trials = np.clip(point + np.outer(_STEP_FRACTIONS, step), objective.low, objective.high)
        values = objective(trials)
        gain = values.max() - value
        if gain > 0:
            point, value = trials[np.argmax(values)], float(values.max())
        if gain < max(LOCAL.min_newton_gain, enough):
            break
    return LaplaceApproximation(point, value, scale, active_bounds(objective, point, scale), precision)


def covariance(laplace: LaplaceApproximation, widest: Floats) -> Floats:
    """Return the covariance that the curvature implies, with no standard deviation over `widest`, of shape (k,)."""
    precision = _positive_definite(laplace.precision) + np.diag((laplace.scale / widest) ** 2)
    return np.linalg.inv(precision) * np.outer(laplace.scale, laplace.scale)


def with_lag_widths(objective: Objective, laplace: LaplaceApproximation, model: Model) -> LaplaceApproximation:
    """Return the approximation with the width of each lag of a rough process taken from a scan along that lag.

    Under a process with no derivative the likelihood has a kink wherever two series' times meet, so its curvature says
    nothing of the peak's width. Such a lag is made independent of the other parameters. The objective's stride along
    it must be a quarter of its prior.
    """
    scale, precision = laplace.scale.copy(), laplace.precision.copy()
    for lag in lags_of(model):
        is_smooth = all(leaf.part.has_derivative for leaf in lag.term.walk())
        if is_smooth or not np.isfinite(laplace.value):
            continue
        prior_width = 4 * objective.stride[lag.slot]
        fraction_of_prior = SUB_PEAK_CADENCES * lag.cadence / np.ptp(model.limits()[lag.slot])
        scale[lag.slot] = _scanned_sigma(objective, laplace.point, lag.slot, prior_width * fraction_of_prior)
        precision[lag.slot, :] = 0
        precision[:, lag.slot] = 0
        precision[lag.slot, lag.slot] = 1
    return laplace._replace(scale=scale, precision=precision)


def active_bounds(objective: Objective, point: Floats, scale: Floats) -> Integers:
    """Return -1 for each axis on which the point is at its lower bound, 1 at its upper, and else 0."""
    is_low = point - objective.low < _ON_BOUND * scale
    is_high = objective.high - point < _ON_BOUND * scale
    return is_high.astype(np.intp) - is_low


def _newton_step(gradient: Floats, precision: Floats, bound: Integers) -> Floats:
    """Return Newton's step in units of the scale. An axis whose gradient presses it against its bound stays there."""
    can_move = bound * gradient <= 0
    reduced = _positive_definite(precision[np.ix_(can_move, can_move)], _MIN_CURVATURE_IN_A_STEP)
    step = np.zeros(len(gradient))
    step[can_move] = np.linalg.solve(reduced, gradient[can_move])
    return step


def _derivatives(objective: Objective, point: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Return the gradient and minus the Hessian in units of `scale`, by central differences inside the box."""
    count = len(point)
    step = LOCAL.hessian_step * scale
    centre = np.clip(point, objective.low + step, objective.high - step)
    rows, columns = np.tril_indices(count)
    is_diagonal = rows == columns
    up, down = _changes_along_pairs(objective, centre, step, rows, columns)
    with np.errstate(invalid="ignore"):
        gradient = (up - down)[is_diagonal] / (2 * LOCAL.hessian_step)
        # The second difference along two axes together is the sum of their own, and twice the mixed one.
        second = up + down
        along_one = second[is_diagonal]
        mixed = (second - along_one[rows] - along_one[columns]) / 2
        entries = np.where(is_diagonal, second, mixed) / LOCAL.hessian_step**2

    # Beside a wall of -inf, take the axis as it was scaled, and as independent of the others.
    entries = np.where(np.isfinite(entries), entries, -1.0 * is_diagonal)
    gradient = np.where(np.isfinite(gradient), gradient, 0)
    hessian = np.empty((count, count))
    hessian[rows, columns] = entries
    hessian[columns, rows] = entries
    gradient_at_point = gradient + hessian @ ((point - centre) / scale)
    return gradient_at_point, -hessian


def _changes_along_pairs(
    objective: Objective, centre: Floats, step: Floats, rows: Integers, columns: Integers
) -> tuple[Floats, Floats]:
    """Return how the log density changes one step up, and one step down, each pair of axes together.

    The pairs are `rows[i]` and `columns[i]`. Where those are one axis, it takes a single step.
    """
    axes = np.arange(len(centre))
    changes = np.empty((2, len(rows)))
    for first in range(0, len(rows), _BLOCK):
        block = slice(first, first + _BLOCK)
        moves = step * ((axes == rows[block, None]) | (axes == columns[block, None]))
        values = objective(np.vstack([centre, centre + moves, centre - moves]))
        with np.errstate(invalid="ignore"):
            changes[:, block] = (values[1:] - values[0]).reshape(2, -1)
    return changes[0], changes[1]


def _positive_definite(matrix: Floats, floor: float = _MIN_CURVATURE) -> Floats:
    """Return the symmetric matrix with its eigenvalues made positive, and kept within limits."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * np.clip(np.abs(eigenvalues), floor, _MAX_CURVATURE)) @ vectors.T


def _scanned_sigma(objective: Objective, point: Floats, slot: int, half_width: float) -> float:
    """Return the root mean square distance from `point` under the density along one axis.

    The scan begins at `half_width` to each side. It is widened until it holds the peak, and then narrowed until it
    resolves it.
    """
    was_narrowed = False
    for _ in range(_MAX_SCANS):
        low = max(point[slot] - half_width, objective.low[slot])
        high = min(point[slot] + half_width, objective.high[slot])
        points = np.tile(point, (_SCAN_POINTS, 1))
        points[:, slot] = np.linspace(low, high, _SCAN_POINTS)
        log_density = objective(points)

        offsets = points[:, slot] - point[slot]
        spacing = offsets[1] - offsets[0]
        weights = np.exp(log_density - log_density.max())
        sigma = float(np.sqrt(np.average(offsets**2, weights=weights) + spacing**2 / 12))

        at_ends = log_density[np.abs(offsets) > 2 * half_width / 3]
        if not was_narrowed and (at_ends > log_density.max() - LOCAL.lag_scan_depth).any():
            half_width *= 2
        elif sigma < LOCAL.lag_scan_resolution * spacing:
            half_width /= 3
            was_narrowed = True
        else:
            break
    return sigma
