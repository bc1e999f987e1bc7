"""Removing flares and outliers against the fitted model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from celcli.arrays import Floats
from celcli.model.problem import Problem
from celcli.optimise.fit import Fit
from celcli.optimise.multistart import optimise

_ROUNDS, _PASSES = 10, 30  # ceilings on the refits, and on the passes between two
_NEIGHBOURS = 3  # on each side, whose predictions an outlier spoils
_HEAVY, _MOST = 0.1, 0.25  # of the points: past the first the model is in doubt, past the second they are no outliers


def clip(problem: Problem, fit: Fit, sigmas: Mapping[str, float], seed: int, starts: int | None) -> tuple[Problem, Fit]:
    """Drop points too far from the model, refit, and repeat; then search afresh on what is left.

    `sigmas` has the limit for the series of each entry that is clipped.
    """
    totals = np.bincount(problem.curve.series_index)
    limits = [sigmas.get(series.entry, np.inf) for series in problem.curve.series]
    for _ in range(_ROUNDS):
        cleaner = _without_outliers(problem, fit.theta, limits, (1 - _MOST) * totals.astype(float))
        if cleaner is problem:
            break
        problem = cleaner
        fit = optimise(problem, seed, 0, also_from=[fit.theta])
    curve, counts = problem.curve, totals - np.bincount(problem.curve.series_index)
    if counts.any():
        fit = optimise(problem, seed, starts, also_from=[fit.theta])
    notes, warnings = [], []
    for limit in sorted(set(limits) - {np.inf}):
        own = np.flatnonzero(np.equal(limits, limit))
        where = ", ".join(f"{counts[x]} in {curve.series[x].name}" for x in own if counts[x] and curve.is_named)
        share = f"{counts[own].sum()} of {totals[own].sum()} points"
        notes.append(f"clipped {share}, over {limit:g} sigma from the model" + f" ({where})" * bool(where))
    for series, dropped, total in zip(curve.series, counts, totals, strict=True):
        if dropped > _HEAVY * total:
            share = f"{dropped} of {total} points" + f" in {series.name}" * curve.is_named
            warnings.append(f"heavy clipping: {share} were clipped; raise data.clip, or add a term")
    curve = replace(curve, notes=(*curve.notes, "; ".join(notes)), warnings=(*curve.warnings, *warnings))
    return Problem(problem.model.spec, curve, problem.threads), fit


def _without_outliers(problem: Problem, theta: Floats, limits: Sequence[float], fewest: Floats) -> Problem:
    for _ in range(_PASSES):
        size, drop = np.abs(problem.leave_one_out(theta)), np.zeros(len(problem.curve), dtype=bool)
        for rows, limit, least in zip(problem.curve.series_rows, limits, fewest, strict=True):
            # An outlier pulls its neighbours' predictions off too, so each pass drops only the worst of a group.
            windows = np.lib.stride_tricks.sliding_window_view(np.pad(size[rows], _NEIGHBOURS), 2 * _NEIGHBOURS + 1)
            own = (size[rows] > limit) & (size[rows] >= windows.max(axis=1))
            drop[rows] = own & (len(rows) - own.sum() >= least)
        if not drop.any():
            break
        problem = Problem(problem.model.spec, problem.curve.without(drop, "clipped"), problem.threads)
    return problem
