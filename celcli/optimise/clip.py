"""Removing flares and outliers against the fitted model."""

from dataclasses import replace

import numpy as np

from celcli.arrays import Floats
from celcli.model.problem import Problem
from celcli.optimise.fit import Fit
from celcli.optimise.multistart import optimise

_ROUNDS, _PASSES = 10, 30  # ceilings on the refits, and on the passes between two
_NEIGHBOURS = 3  # on each side, whose predictions an outlier spoils
_HEAVY, _MOST = 0.1, 0.25  # of the points: past the first the model is in doubt, past the second they are no outliers


def clip(problem: Problem, fit: Fit, sigmas: float, seed: int, starts: int | None) -> tuple[Problem, Fit]:
    """Drop points over `sigmas` from the model, refit, and repeat; then search afresh on what is left."""
    total, fewest = len(problem.curve), (1 - _MOST) * len(problem.curve)
    for _ in range(_ROUNDS):
        cleaner = _without_outliers(problem, fit.theta, sigmas, fewest)
        if cleaner is problem:
            break
        problem = cleaner
        fit = optimise(problem, seed, 0, also_from=[fit.theta])
    dropped = total - len(problem.curve)
    if dropped:
        fit = optimise(problem, seed, starts, also_from=[fit.theta])
    curve = problem.curve
    curve = replace(
        curve, notes=(*curve.notes, f"clipped {dropped} of {total} points, over {sigmas:g} sigma from the model")
    )
    if dropped > _HEAVY * total:
        warning = f"heavy clipping: {dropped} of {total} points were clipped; raise data.clip, or add a term"
        curve = replace(curve, warnings=(*curve.warnings, warning))
    return Problem(problem.model.spec, curve, problem.threads), fit


def _without_outliers(problem: Problem, theta: Floats, sigmas: float, fewest: float) -> Problem:
    """An outlier pulls its neighbours' predictions off too, so each pass drops only the worst of a group."""
    for _ in range(_PASSES):
        size = np.abs(problem.leave_one_out(theta))
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(size, _NEIGHBOURS), 2 * _NEIGHBOURS + 1)
        drop = (size > sigmas) & (size >= windows.max(axis=1))
        if not drop.any() or len(size) - drop.sum() < fewest:
            break
        problem = Problem(problem.model.spec, problem.curve.without(drop, "clipped"), problem.threads)
    return problem
