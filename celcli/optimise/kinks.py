"""The width of a lag's peak. A random walk's likelihood has a kink wherever two points pass, and so no curvature."""

import numpy as np

from celcli.containers import Floats
from celcli.model.model import Model
from celcli.model.structure.lags import lags_of
from celcli.optimise.curvature import LaplaceApproximation
from celcli.optimise.objective import Objective

TEETH = 3.0  # cadences: optima of a lag that are so near are one peak, split by the sampling
_POINTS, _TRIES = 129, 12
_EDGE = 6.0  # in ln L, under the top: the scan is widened until its ends are lower
_RESOLVED = 2.0  # steps in a deviation, under which it is narrowed


def over_kinks(objective: Objective, laplace: LaplaceApproximation, model: Model) -> LaplaceApproximation:
    """With each such lag's deviation taken from a scan along it. The objective's stride is a quarter of its prior."""
    scale, precision = laplace.scale.copy(), laplace.precision.copy()
    for lag in lags_of(model):
        if not all(leaf.part.has_derivative for leaf in lag.term.walk()) and np.isfinite(laplace.value):
            share = TEETH * lag.cadence / np.ptp(model.limits()[lag.slot])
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
