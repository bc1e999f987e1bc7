"""From one start to a local maximum, by L-BFGS-B (Byrd and others 1995) with differences laid across the lanes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from celcli.containers import Floats
from celcli.optimise.objective import Objective

# `make bench ARGS=tuning` shows what half of each, and twice it, would do.
_STEP = 3e-5  # of a gradient, in deviations: its bias and its rounding then both stay near 1e-5
_CURVATURE_STEP = 0.05  # in deviations
_SCALE_FALL, _SCALE_RISE = 10, 300  # an axis whose scale changes by more is measured again
_ROUNDS, _ITERATIONS = 12, 30  # fresh starts of L-BFGS-B, and its steps before the axes are scaled anew
_MEMORY = 30  # of L-BFGS-B, in steps
_LAST_SLOPE, _REACH = 1.0, 3.0  # in ln L and in deviations: so near a known optimum, a climb would end on it
# A climb is given up if it is so far behind the best, in ln L, and its last steps gained under a share of that.
FAR_BEHIND, _LAST_STEPS, _CATCHING_UP = 10.0, 4, 0.05
_SCAN_POINTS = 6  # across each prior
FIRST_SCALE = 1e-2  # of a stride: the guess at a deviation, where there is no better


class Optimum(NamedTuple):
    point: Floats
    value: float
    scale: Floats  # about one deviation along each axis, the others held still


def maximise(
    objective: Objective,
    start: Floats,
    tolerance: float,
    known: Sequence[Optimum] = (),
    *,
    scans: bool = True,
    scale: Floats | None = None,
) -> Optimum:
    """Climb until a fresh start of L-BFGS-B gains less than `tolerance`, or a `known` optimum is in reach.

    Its own verdict is not trusted: it reports success after a step that lands on -inf. Without `scans` it stays
    on the slope where it starts. `scale` is a guess at the optimum's.
    """
    point = np.clip(start, objective.low, objective.high)
    value, scale = float(objective(point[None])[0]), FIRST_SCALE * objective.stride if scale is None else scale
    if not np.isfinite(value) or not len(point):
        return Optimum(point, value, scale)
    for _ in range(_ROUNDS):
        scale, promise = measure_scale(objective, point, scale)
        before, is_lost = value, False
        if promise > tolerance / 100:
            point, value, is_lost = _run(objective, Optimum(point, value, scale), tolerance, known)
        if reached := in_reach(known, point, value):
            return reached
        if value - before < tolerance or is_lost:
            before = value if is_lost else before
            point, value = _scan(objective, point, value) if scans else (point, value)
            if value - before < tolerance or (is_lost and _is_lost(known, value, before)):
                break
    return Optimum(point, value, scale)


def measure_scale(objective: Objective, point: Floats, guess: Floats) -> tuple[Floats, float]:
    """Each axis's deviation from its curvature, and the gain that a Newton step on each promises."""
    scale = guess
    for _ in range(6):
        step = np.maximum(_CURVATURE_STEP * scale, 8 * np.spacing(np.abs(point)))
        # Three points on each axis, moved inwards where a bound is in the way.
        shift = np.where(point + step > objective.high, -1, np.where(point - step < objective.low, 1, 0))
        near, far = np.where(shift, shift, 1) * step, np.where(shift, 2 * shift, -1) * step
        values = objective(np.vstack([point, point + np.diag(near), point + np.diag(far)]))
        with np.errstate(all="ignore"):
            first, second = (values[1:].reshape(2, -1) - values[0]) / [near, far]
            curvature = 2 * (second - first) / (far - near)
            slope = first - curvature * near / 2
            slope[(shift * slope < 0) & ((point == objective.low) | (point == objective.high))] = 0
            # Where there is little curvature, keep the first step within a stride.
            firmness = np.maximum(np.abs(curvature), np.abs(slope) / objective.stride)
            found = np.where(np.isfinite(firmness), np.minimum(firmness**-0.5, objective.stride), scale / 20)
        is_settled = np.all((found > scale / _SCALE_FALL) & (found < scale * _SCALE_RISE))
        scale = found
        if is_settled:
            break
    return scale, float(np.sum(np.nan_to_num(slope * scale, nan=1.0, posinf=1.0, neginf=1.0) ** 2)) / 2


def in_reach(known: Sequence[Optimum], point: Floats, value: float) -> Optimum | None:
    """The optimum whose last slope this point is on. Most of a climb's steps would be spent there."""
    for optimum in known:
        if 0 <= optimum.value - value < _LAST_SLOPE and np.all(np.abs(point - optimum.point) < _REACH * optimum.scale):
            return optimum
    return None


def _is_lost(known: Sequence[Optimum], value: float, earlier: float) -> bool:
    behind = max((optimum.value for optimum in known), default=-np.inf) - value
    return behind > FAR_BEHIND and value - earlier < _CATCHING_UP * behind


def _run(
    objective: Objective, start: Optimum, tolerance: float, known: Sequence[Optimum]
) -> tuple[Floats, float, bool]:
    """The best point, its value, and whether the climb was given up."""
    origin, scale = start.point, start.scale
    size = np.maximum(_STEP * scale, 2 * np.spacing(np.abs(origin)))
    stencil = np.eye(len(origin) + 1, len(origin), k=-1)
    best, highest, heights, is_lost = origin, start.value, [-np.inf] * _LAST_STEPS, False

    def descent(scaled: Floats) -> tuple[float, Floats]:
        nonlocal best, highest
        point = np.minimum(np.maximum(origin + scaled * scale, objective.low), objective.high)
        step = np.where(point + size > objective.high, point - size, point + size) - point
        values = objective(point + stencil * step)
        if not np.isfinite(values[0]):
            return start.value - highest + 10.0, np.zeros(len(point))  # worse, so the line search steps back
        if values[0] > highest:
            best, highest = point, float(values[0])
        slope = (values[0] - values[1:]) / step * scale
        if not np.isfinite(slope).all():
            backwards = objective(np.clip(point - np.diag(step), objective.low, objective.high))
            slope = np.where(np.isfinite(slope), slope, (backwards - values[0]) / step * scale)
            slope[~np.isfinite(slope)] = 0
        return start.value - values[0], slope

    def stop_early(_: Floats) -> None:
        nonlocal is_lost
        is_lost = _is_lost(known, highest, heights[-_LAST_STEPS])
        heights.append(highest)
        if is_lost or in_reach(known, best, highest):
            raise StopIteration

    box = Bounds((objective.low - origin) / scale, (objective.high - origin) / scale)
    steps = _ITERATIONS + 2 * len(origin)
    options = {"maxiter": steps, "maxcor": _MEMORY, "ftol": tolerance / 300, "gtol": tolerance / 10}
    minimize(descent, 0 * origin, jac=True, callback=stop_early, method="L-BFGS-B", bounds=box, options=options)
    return best, highest, is_lost


def _scan(objective: Objective, point: Floats, value: float) -> tuple[Floats, float]:
    """Try long steps along each axis. They cross the plateau where a term has faded to nothing."""
    size = len(point)
    targets = np.vstack(
        [np.linspace(objective.low, objective.high, _SCAN_POINTS), point + np.outer([-1, 1, 3], objective.stride)]
    )
    targets = np.clip(targets, objective.low, objective.high)
    trials = np.where(np.eye(size, dtype=bool), targets[:, None, :], point).reshape(-1, size)
    values = objective(trials).reshape(-1, size)
    best = targets[np.argmax(values, axis=0), np.arange(size)]
    gains = values.max(axis=0) - value
    if gains.max() <= 1e-9:
        return point, value
    # Take the best move alone, or with the next best, and so on, whichever gains most.
    rank = np.argsort(np.argsort(-gains))
    together = np.where(rank <= np.arange(np.sum(gains > 1e-9))[:, None], best, point)
    values = objective(together)
    return together[np.argmax(values)], float(values.max())
