"""The shape of an objective at its maximum: the last Newton steps, and the covariance."""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.lags import SUB_PEAK_CADENCES, lags_of
from celcli.model.model import Model
from celcli.optimise.maximise import Optimum, measure_scale
from celcli.optimise.objective import Objective

_STEP = 0.03  # in deviations
_ON_BOUND = 1e-3  # likewise
_FLATTEST = 1e-10  # curvature, against 1 along an axis
_SHARPEST = 1e3  # likewise; beyond it lies a cliff, whose rounding would swamp the other axes
_NEWTON_STEPS, _LEAST_GAIN = 8, 1e-4  # the second in ln L; `make bench ARGS=tuning` varies both
_BLOCK = 4096  # points at once


class LaplaceApproximation(NamedTuple):
    point: Floats
    value: float
    scale: Floats
    bound: Integers  # -1 on the lower bound, 1 on the upper, else 0
    precision: Floats  # minus the Hessian, in units of `scale`

    def deviations(self) -> Floats:
        """With the parameters on a bound held there; those get NaN."""
        free, out = self.bound == 0, np.full(len(self.point), np.nan)
        out[free] = np.sqrt(np.diag(np.linalg.inv(_positive(self.precision[np.ix_(free, free)]))))
        return out * self.scale


def laplace_approximation(objective: Objective, optimum: Optimum, enough: float = 0.0) -> LaplaceApproximation:
    """Newton's method finishes what L-BFGS-B leaves along a narrow ridge. A gain under `enough` ends it."""
    point, value, scale = optimum
    if not len(point):
        return LaplaceApproximation(point, value, scale, np.empty(0, np.intp), np.empty((0, 0)))
    for _ in range(_NEWTON_STEPS):
        scale = measure_scale(objective, point, scale)[0]
        slope, precision = _derivatives(objective, point, scale)
        bound = _bound_of(objective, point, scale)
        free = bound * slope <= 0
        step = np.zeros(len(point))
        step[free] = np.linalg.solve(_positive(precision[np.ix_(free, free)], 1e-6), slope[free]) * scale[free]
        trials = np.clip(point + np.outer(0.4 ** np.arange(8), step), objective.low, objective.high)
        values = objective(trials)
        gain = values.max() - value
        if gain > 0:
            point, value = trials[np.argmax(values)], float(values.max())
        if gain < max(_LEAST_GAIN, enough):
            break
    bound = _bound_of(objective, point, scale)
    return LaplaceApproximation(point, value, scale, bound, precision)


def _bound_of(objective: Objective, point: Floats, scale: Floats) -> Integers:
    is_low, is_high = point - objective.low < _ON_BOUND * scale, objective.high - point < _ON_BOUND * scale
    return is_high.astype(np.intp) - is_low


def _derivatives(objective: Objective, point: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The gradient and minus the Hessian in units of `scale`, by central differences inside the box."""
    size, step = len(point), _STEP * scale
    centre = np.clip(point, objective.low + step, objective.high - step)
    rows, columns = np.tril_indices(size)
    sums = np.empty(len(rows))  # of the values one step up and one down two axes together, or one
    slope = np.empty(size)
    for start in range(0, len(rows), _BLOCK):
        row, column = rows[start : start + _BLOCK], columns[start : start + _BLOCK]
        moves = step * ((np.arange(size) == row[:, None]) | (np.arange(size) == column[:, None]))
        values = objective(np.vstack([centre, centre + moves, centre - moves]))
        with np.errstate(invalid="ignore"):
            up, down = (values[1:] - values[0]).reshape(2, -1)
            sums[start : start + _BLOCK] = up + down
            slope[row[row == column]] = (up - down)[row == column] / (2 * _STEP)
    own, hessian = sums[rows == columns], np.empty((size, size))
    with np.errstate(invalid="ignore"):
        entries = np.where(rows == columns, sums, (sums - own[rows] - own[columns]) / 2) / _STEP**2
    # Beside a wall of -inf, take the axis as it was scaled, and independent.
    hessian[rows, columns] = hessian[columns, rows] = np.where(np.isfinite(entries), entries, -1.0 * (rows == columns))
    slope = np.where(np.isfinite(slope), slope, 0) + hessian @ ((point - centre) / scale)
    return slope, -hessian


def _positive(matrix: Floats, floor: float = _FLATTEST) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * np.clip(np.abs(eigenvalues), floor, _SHARPEST)) @ vectors.T


def covariance(laplace: LaplaceApproximation, widest: Floats) -> Floats:
    """The Gaussian that the curvature implies, no wider than `widest` along any axis."""
    precision = _positive(laplace.precision) + np.diag((laplace.scale / widest) ** 2)
    return np.linalg.inv(precision) * np.outer(laplace.scale, laplace.scale)


_POINTS, _TRIES = 129, 12
_EDGE = 6.0  # in ln L, under the top: the scan is widened until its ends are lower
_RESOLVED = 2.0  # steps in a deviation, under which it is narrowed


def with_lag_widths(objective: Objective, laplace: LaplaceApproximation, model: Model) -> LaplaceApproximation:
    """With each such lag's deviation taken from a scan along it. The objective's stride is a quarter of its prior."""
    scale, precision = laplace.scale.copy(), laplace.precision.copy()
    for lag in lags_of(model):
        if not all(leaf.part.has_derivative for leaf in lag.term.walk()) and np.isfinite(laplace.value):
            share = SUB_PEAK_CADENCES * lag.cadence / np.ptp(model.limits()[lag.slot])
            scale[lag.slot] = _spread(objective, laplace.point, lag.slot, 4 * objective.stride[lag.slot] * share)
            precision[lag.slot] = precision[:, lag.slot] = np.arange(len(scale)) == lag.slot
    return laplace._replace(scale=scale, precision=precision)


def _spread(objective: Objective, point: Floats, slot: int, reach: float) -> float:
    low, high, is_narrowed = objective.low[slot], objective.high[slot], False
    for _ in range(_TRIES):
        points = np.tile(point, (_POINTS, 1))
        points[:, slot] = np.linspace(max(point[slot] - reach, low), min(point[slot] + reach, high), _POINTS)
        heights, offsets = objective(points), points[:, slot] - point[slot]
        step = offsets[1] - offsets[0]
        spread = float(np.sqrt(np.average(offsets**2, weights=np.exp(heights - heights.max())) + step**2 / 12))
        if not is_narrowed and (heights[np.abs(offsets) > 2 * reach / 3] > heights.max() - _EDGE).any():
            reach *= 2
        elif spread < _RESOLVED * step:
            reach, is_narrowed = reach / 3, True
        else:
            break
    return spread
