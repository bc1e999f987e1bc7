"""From one start to a local top of a surface, by L-BFGS-B with differences laid across the lanes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from celcli.arrays import Floats
from celcli.optimise.objective import Surface

_STEP = 3e-5  # of a gradient, in deviations: its bias and its rounding then both stay near 1e-5
_ROUNDS = 12
_ITERATIONS = 30  # before the axes are scaled anew
_LAST_SLOPE = 1.0  # in ln L


class Top(NamedTuple):
    point: Floats
    value: float
    scale: Floats  # about one deviation along each axis, the others held still


def climb(surface: Surface, start: Floats, tolerance: float, known: Sequence[Top] = ()) -> Top:
    """Climb until a fresh start of L-BFGS-B gains less than `tolerance`, or a `known` top is in reach.

    Its own verdict is not trusted: it reports success after a step that lands on -inf.
    """
    point = np.clip(start, surface.low, surface.high)
    value, scale = float(surface(point[None])[0]), 1e-2 * surface.stride
    if not np.isfinite(value) or not len(point):
        return Top(point, value, scale)
    for _ in range(_ROUNDS):
        scale, promise = measure_scale(surface, point, scale)
        before = value
        if promise > tolerance / 100:
            point, value = _run(surface, Top(point, value, scale), tolerance, known)
        if reached := _in_reach(known, point, value):
            return reached
        if value - before < tolerance:
            point, value = _scan(surface, point, value)
            if value - before < tolerance:
                break
    return Top(point, value, scale)


def measure_scale(surface: Surface, point: Floats, guess: Floats) -> tuple[Floats, float]:
    """Each axis's deviation from its curvature, and the gain that a Newton step on each promises."""
    scale = guess
    for _ in range(6):
        step = np.maximum(0.05 * scale, 8 * np.spacing(np.abs(point)))
        # Three points on each axis, moved inwards where a bound is in the way.
        shift = np.where(point + step > surface.high, -1, np.where(point - step < surface.low, 1, 0))
        near, far = np.where(shift, shift, 1) * step, np.where(shift, 2 * shift, -1) * step
        values = surface(np.vstack([point, point + np.diag(near), point + np.diag(far)]))
        with np.errstate(all="ignore"):
            first, second = (values[1:].reshape(2, -1) - values[0]) / [near, far]
            curvature = 2 * (second - first) / (far - near)
            slope = first - curvature * near / 2
            slope[(shift * slope < 0) & ((point == surface.low) | (point == surface.high))] = 0
            # Where there is little curvature, keep the first step within a stride.
            firmness = np.maximum(np.abs(curvature), np.abs(slope) / surface.stride)
            found = np.where(np.isfinite(firmness), np.minimum(firmness**-0.5, surface.stride), scale / 20)
        is_settled = np.all((found > scale / 10) & (found < scale * 300))
        scale = found
        if is_settled:
            break
    return scale, float(np.sum(np.nan_to_num(slope * scale, nan=1.0, posinf=1.0, neginf=1.0) ** 2)) / 2


def _in_reach(known: Sequence[Top], point: Floats, value: float) -> Top | None:
    """The top whose last slope this point is on. Most of a climb's steps would be spent there."""
    for top in known:
        if 0 <= top.value - value < _LAST_SLOPE and np.all(np.abs(point - top.point) < 3 * top.scale):
            return top
    return None


def _run(surface: Surface, start: Top, tolerance: float, known: Sequence[Top]) -> tuple[Floats, float]:
    origin, scale = start.point, start.scale
    size = np.maximum(_STEP * scale, 2 * np.spacing(np.abs(origin)))
    stencil = np.eye(len(origin) + 1, len(origin), k=-1)
    best, top = origin, start.value

    def descent(scaled: Floats) -> tuple[float, Floats]:
        nonlocal best, top
        point = np.minimum(np.maximum(origin + scaled * scale, surface.low), surface.high)
        step = np.where(point + size > surface.high, point - size, point + size) - point
        values = surface(point + stencil * step)
        if not np.isfinite(values[0]):
            return start.value - top + 10.0, np.zeros(len(point))  # worse, so the line search steps back
        if values[0] > top:
            best, top = point, float(values[0])
        slope = (values[0] - values[1:]) / step * scale
        if not np.isfinite(slope).all():
            backwards = surface(np.clip(point - np.diag(step), surface.low, surface.high))
            slope = np.where(np.isfinite(slope), slope, (backwards - values[0]) / step * scale)
            slope[~np.isfinite(slope)] = 0
        return start.value - values[0], slope

    def stop_in_reach(_: Floats) -> None:
        if _in_reach(known, best, top):
            raise StopIteration

    minimize(
        descent,
        np.zeros(len(origin)),
        jac=True,
        callback=stop_in_reach,
        method="L-BFGS-B",
        bounds=Bounds((surface.low - origin) / scale, (surface.high - origin) / scale),
        options={
            "maxiter": _ITERATIONS + 2 * len(origin),
            "maxcor": 30,
            "ftol": tolerance / 300,
            "gtol": tolerance / 10,
        },
    )
    return best, top


def _scan(surface: Surface, point: Floats, value: float) -> tuple[Floats, float]:
    """Try long steps along each axis. They cross the plateau where a term has faded to nothing."""
    size = len(point)
    targets = np.vstack([np.linspace(surface.low, surface.high, 6), point + np.outer([-1, 1, 3], surface.stride)])
    targets = np.clip(targets, surface.low, surface.high)
    trials = np.where(np.eye(size, dtype=bool), targets[:, None, :], point).reshape(-1, size)
    values = surface(trials).reshape(-1, size)
    best = targets[np.argmax(values, axis=0), np.arange(size)]
    gains = values.max(axis=0) - value
    if gains.max() <= 1e-9:
        return point, value
    # Take the best move alone, or with the next best, and so on, whichever gains most.
    rank = np.argsort(np.argsort(-gains))
    together = np.where(rank <= np.arange(np.sum(gains > 1e-9))[:, None], best, point)
    values = surface(together)
    return together[np.argmax(values)], float(values.max())
