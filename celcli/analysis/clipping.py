"""The MAP on the points that `data.clip` leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.analysis.outliers import gross_outliers, outliers
from celcli.containers import Floats, Mask
from celcli.data.options import AUTO_CLIP, Clip
from celcli.data.series import LightCurve
from celcli.findings import Caution, Finding
from celcli.model.problem import Problem
from celcli.optimise.background import Background, plainest
from celcli.optimise.multistart import fit_background, rough_optimum
from celcli.posterior.fit import Fit
from celcli.posterior.maximum import find_map

_ROUNDS = 10  # a ceiling on the refits
# When `auto` changes its mind on under this share of the points, none of them so many deviations out, the fit stands.
_SETTLED, _HARMLESS = 0.002, 5.0
_RIVALS_CLIMBED = 4
_HEAVY = {False: 0.1, True: 0.2}  # of a series: past it the model is in doubt. Flares with their tails take more


class Solution(NamedTuple):
    problem: Problem
    fit: Fit
    background: Background | None


def solve(problem: Problem, clips: Mapping[str, Clip], seed: int, starts: int | None) -> Solution:
    """`clips` has the limit for the series of each entry that is clipped.

    Under `auto` a model of noise alone finds the flares, so that no search is misled by them. The whole model then
    judges every point anew, as the first takes the edges of a transit for flares too.
    """
    limits, whole = [clips.get(series.entry) for series in problem.curve.series], problem
    dropped = gross = gross_outliers(whole, limits)
    problem = _less(whole, dropped)
    if AUTO_CLIP in limits and (plain := plainest(problem)) is not problem:
        automatic = [limit if limit == AUTO_CLIP else None for limit in limits]
        dropped = _clipped(plain.on(whole.curve), rough_optimum(plain, seed, 1, ()), automatic, dropped, gross)[2]
        problem = _less(whole, dropped)
    background = fit_background(problem, seed)
    fit = find_map(problem, seed, starts, background=background)
    if not clips:
        return Solution(problem, fit, background)
    cleaner, theta, now = _clipped(whole, fit.theta, limits, dropped, gross)
    if (now != dropped).any():
        problem = cleaner
        if background and AUTO_CLIP in limits:
            again = find_map(problem, seed, 0, also_from=[theta, *fit.secondary[:_RIVALS_CLIMBED]])
            fit = replace(again, starts=fit.starts, starts_at_best=fit.starts_at_best)
        else:
            fit, background = find_map(problem, seed, starts, also_from=[theta]), None
    return Solution(whole.on(_described(problem.curve, whole.curve, limits)), fit, background)


def _less(whole: Problem, dropped: Mask) -> Problem:
    return whole.on(whole.curve.without(dropped, "clipped")) if dropped.any() else whole


def _clipped(
    whole: Problem, theta: Floats, limits: Sequence[Clip], dropped: Mask, gross: Mask
) -> tuple[Problem, Floats, Mask]:
    """Drop points, refit, and repeat. `theta` is the best without those `dropped`. Only `auto` takes any back."""
    is_auto = np.array([limit == AUTO_CLIP for limit in limits])[whole.curve.series_index]
    problem = _less(whole, dropped)
    for _ in range(_ROUNDS):
        now = outliers(whole, theta, limits, dropped & ~is_auto | gross)
        is_changed = now != dropped
        is_slight = not is_changed[~is_auto].any() and is_changed.mean() < _SETTLED
        if is_slight and np.abs(problem.leave_one_out(theta))[now[~dropped]].max(initial=0) < _HARMLESS:
            break
        dropped, problem = now, _less(whole, now)
        theta = rough_optimum(problem, 0, 0, [theta])
    return problem, theta, dropped


def _described(curve: LightCurve, whole: LightCurve, limits: Sequence[Clip]) -> LightCurve:
    totals = np.bincount(whole.series_index)
    counts, notes, warnings = totals - np.bincount(curve.series_index), [], []
    for limit in dict.fromkeys(filter(None, limits)):
        own = [index for index, other in enumerate(limits) if other == limit]
        where = ", ".join(f"{counts[x]} in {curve.series[x].name}" for x in own if counts[x] and curve.is_named)
        share = f"{counts[own].sum()} of {totals[own].sum()} points" + f" ({where})" * bool(
            where and limit == AUTO_CLIP
        )
        if limit != AUTO_CLIP:
            notes.append(f"clipped {share}, over {limit:g} sigma from the model" + f" ({where})" * bool(where))
        elif counts[own].any():
            notes.append(f"clipped {share} as flares or glitches; `clip: off` keeps them")
    for series, rule, count, total in zip(curve.series, limits, counts, totals, strict=True):
        if count > _HEAVY[rule == AUTO_CLIP] * total:
            share = f"{count} of {total} points" + f" in {series.name}" * curve.is_named
            warnings.append(Finding(Caution.HEAVY_CLIPPING, f"{share} were clipped; raise data.clip, or add a term"))
    return replace(
        curve, notes=(*curve.notes, *["; ".join(notes)] * bool(notes)), warnings=(*curve.warnings, *warnings)
    )
