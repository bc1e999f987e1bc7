"""The first two stages of a fit: clip the points as `data.clip` says, and find the MAP on those that are left."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from celcli.analysis.outliers import gross_outliers, outliers, possible_eclipses, possible_transits
from celcli.analysis.settings import CLIPPING
from celcli.analysis.solution import Solution, by_name, rough
from celcli.containers import Floats, Integers, Mask
from celcli.data.options import AUTO_CLIP, Clip
from celcli.data.series import LightCurve
from celcli.findings import Caution, Finding
from celcli.model.problem import Problem
from celcli.optimise.background import plainest
from celcli.optimise.multistart import fit_background, rough_optimum
from celcli.posterior.maximum import find_map


def clipped_fit(whole: Problem, clips: Mapping[str, Clip], seed: int, starts: int | None) -> Solution:
    """Return the MAP on the points that are not clipped. `clips` has the limit for the series of each entry.

    Under `auto` a model of noise alone finds the flares, so that no search is misled by them. The whole model then
    judges every point anew, as the first takes the edges of a transit for flares too.
    """
    limits = [clips.get(series.entry) for series in whole.curve.series]
    gross = gross_outliers(whole, limits)
    dropped = gross
    problem = _without(whole, dropped)
    noise = plainest(problem) if AUTO_CLIP in limits else problem
    if noise is not problem:
        automatic = [limit if limit == AUTO_CLIP else None for limit in limits]
        theta = rough_optimum(noise, seed, 1, ())
        _, _, dropped = _clip_and_refit(
            noise.on(whole.curve), theta, automatic, dropped, gross, possible_eclipses(whole)
        )
        problem = _without(whole, dropped)

    background = fit_background(problem, seed)
    fit = find_map(problem, seed, starts, background=background)
    if not clips:
        return Solution(problem, fit, background, seed)

    cleaner, theta, now_dropped = _clip_and_refit(whole, fit.theta, limits, dropped, gross)
    if (now_dropped != dropped).any():
        problem = cleaner
        if background and AUTO_CLIP in limits:  # the searches saw no flares, so they need not be made again
            again = find_map(problem, seed, 0, also_from=[theta, *fit.secondary[: CLIPPING.secondary_modes]])
            fit = replace(again, starts=fit.starts, starts_at_best=fit.starts_at_best)
            background = background.on(problem.curve)
        else:
            fit = find_map(problem, seed, starts, also_from=[theta])
            background = None
    return Solution(whole.on(_with_account(problem.curve, whole.curve, limits)), fit, background, seed)


def clipped_anew(
    solution: Solution, whole: LightCurve, clips: Mapping[str, Clip], spares_dips: bool = False
) -> Solution:
    """Return a rough fit on those points of `whole` that its own model leaves, whichever model clipped them before.

    With `spares_dips`, only plain flares are clipped, as other points may show a transit that is yet to be found.
    """
    if not clips:
        return solution
    limits = [clips.get(series.entry) for series in whole.series]
    problem, dropped = solution.problem.on(whole), ~whole.is_in(solution.problem.curve)
    theta = solution.fit.theta
    spared = possible_transits(problem, theta) if spares_dips else np.zeros(len(whole), dtype=bool)
    gross = gross_outliers(problem, limits) & ~spared
    cleaner, theta, _ = _clip_and_refit(problem, theta, limits, dropped & ~spared, gross, spared)
    if np.array_equal(whole.is_in(cleaner.curve), ~dropped):
        return solution
    curve = _with_account(cleaner.curve, whole, limits)
    return solution.refit(solution.spec, rough(), curve=curve, guesses=[by_name(problem, theta)])


def _without(whole: Problem, dropped: Mask) -> Problem:
    return whole.on(whole.curve.without(dropped, "clipped")) if dropped.any() else whole


def _clip_and_refit(
    whole: Problem, theta: Floats, limits: Sequence[Clip], dropped: Mask, gross: Mask, spared: Mask | None = None
) -> tuple[Problem, Floats, Mask]:
    """Drop points and refit until that settles. Return the problem on those left, its best values, and the dropped.

    `theta` is the best without the points that are `dropped`. Only `auto` takes any back, and never the `gross`.
    The `spared` are never dropped.
    """
    is_auto = np.array([limit == AUTO_CLIP for limit in limits])[whole.curve.series_index]
    problem = _without(whole, dropped)
    for _ in range(CLIPPING.max_rounds):
        now_dropped = outliers(whole, theta, limits, dropped & ~is_auto | gross, spared)
        is_changed = now_dropped != dropped
        if not is_changed[~is_auto].any() and is_changed.mean() < CLIPPING.settled_fraction:
            sigmas = np.abs(problem.leave_one_out(theta))[now_dropped[~dropped]]
            if sigmas.max(initial=0) < CLIPPING.harmless_sigma:
                break
        dropped = now_dropped
        problem = _without(whole, dropped)
        theta = rough_optimum(problem, 0, 0, [theta])
    return problem, theta, dropped


def _with_account(curve: LightCurve, whole: LightCurve, limits: Sequence[Clip]) -> LightCurve:
    """Return the clipped curve with a note of what was clipped, and a warning for each series that lost much."""
    totals = np.bincount(whole.series_index)
    counts = totals - np.bincount(curve.series_index)
    notes = curve.notes
    if note := "; ".join(_notes(curve, limits, counts, totals)):
        notes = (*notes, note)
    warnings = list(curve.warnings)
    for series, limit, count, total in zip(curve.series, limits, counts, totals, strict=True):
        heavy = CLIPPING.heavy_auto_fraction if limit == AUTO_CLIP else CLIPPING.heavy_fraction
        if count > heavy * total:
            where = f" in {series.name}" if curve.is_named else ""
            message = f"{count} of {total} points{where} were clipped; raise data.clip, or add a term"
            warnings.append(Finding(Caution.HEAVY_CLIPPING, message))
    return replace(curve, notes=notes, warnings=tuple(warnings))


def _notes(curve: LightCurve, limits: Sequence[Clip], counts: Integers, totals: Integers) -> Iterator[str]:
    """Yield what each limit clipped, given the number of clipped points and of all points in each series."""
    for limit in dict.fromkeys(filter(None, limits)):
        series = [index for index, other in enumerate(limits) if other == limit]
        each = [f"{counts[index]} in {curve.series[index].name}" for index in series if counts[index]]
        where = f" ({', '.join(each)})" if each and curve.is_named else ""
        clipped = f"clipped {counts[series].sum()} of {totals[series].sum()} points"
        if limit != AUTO_CLIP:
            yield f"{clipped}, over {limit:g} sigma from the model{where}"
        elif each:
            yield f"{clipped}{where} as flares or glitches; `clip: off` keeps them"
