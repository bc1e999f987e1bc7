"""Which points lie too far from a model."""

from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.options import AUTO_CLIP, Clip
from celcli.model.problem import Problem
from celcli.runtime import counted

_PASSES = 30
_NEIGHBOURS = 3  # on each side, whose predictions an outlier spoils
_MOST = 0.25  # of a series: past it they are no outliers
# In deviations, for `clip: auto`. `python -m benchmarks design` varies the first two.
_FLARE, _TAIL, _GLITCH = 3.5, 1.0, 4.5
_GROSS, _RUN, _RUN_POINTS = 10.0, 0.2, (10, 100)  # in deviations; and the longest such run, in days and in points
_TO_SIGMA = 1.48  # from a median absolute deviation, for a Gaussian
_OF_AN_INDICATOR = 6.0  # in deviations: past the peaks of any spotted star, which are about a sinusoid's
_ALONE = 1.5  # a faint point beside another this faint may be a transit
_CLOSE = 0.05  # days: neighbours further off can show no flare's tail, nor that a point is alone


def gross_outliers(problem: Problem, limits: Sequence[Clip]) -> Mask:
    """Under `auto`, the points far from a running median. A run of them would bend any fit to itself.

    A model with a curved mean may be after just such a run, so it loses none. An indicator of activity is too sparse
    for a running median, so it is held against its plain one.
    """
    from scipy.ndimage import median_filter

    curve, found = problem.curve, np.zeros(len(problem.curve), dtype=bool)
    for index, (rows, limit) in enumerate(zip(curve.series_rows, limits, strict=True)):
        if limit == AUTO_CLIP and curve.series[index].is_indicator:
            excess = np.abs(curve.value[rows] - curve.medians[rows])
            size = np.hypot(_TO_SIGMA * np.median(excess), curve.error[rows])
            is_far = excess > _OF_AN_INDICATOR * size
            found[rows] = is_far & (is_far.mean() < _MOST)
        elif limit == AUTO_CLIP and all(mean.part.is_linear for mean in problem.model.means):
            scales, time, value = (
                problem.model.scales_of([index]),
                curve.time[rows],
                (curve.value - curve.medians)[rows],
            )
            reach = int(np.clip(_RUN / scales.cadence, *_RUN_POINTS))
            excess = np.abs(value - median_filter(value, 2 * reach + 1, mode="mirror"))
            size = np.hypot(max(np.quantile(excess, 0.9), scales.noise), curve.error[rows])
            ends = time[np.clip(np.arange(len(time)) + np.array([[-reach], [reach]]), 0, len(time) - 1)]
            found[rows] = (excess > _GROSS * size) & (np.ptp(ends, axis=0) < 5 * _RUN)
    return found


def outliers(problem: Problem, theta: Floats, limits: Sequence[Clip], dropped: Mask) -> Mask:
    """Those `dropped` already, and the further ones. `limits` has `data.clip` for each series.

    Each point is compared with its prediction from the others that are kept.
    """
    curve, residual, dropped = problem.curve, problem.residual(theta), dropped.copy()
    is_flare = np.zeros(len(curve), dtype=bool)
    for _ in counted(range(_PASSES), _PASSES, "clipping", "passes"):
        process = problem.process(theta, ignored=dropped)
        score, count = process.solve(residual) / np.sqrt(process.inverse_diagonal()), dropped.sum()
        for index, (rows, limit) in enumerate(zip(curve.series_rows, limits, strict=True)):
            if limit == AUTO_CLIP:
                sign = np.sign(problem.model.scales_of([index]).per_flux) * curve.series[index].is_photometry
                found, is_flare[rows] = _flares(curve.time[rows], score[rows], sign, dropped[rows], is_flare[rows])
            else:
                found = _worst(np.abs(score[rows])) & (np.abs(score[rows]) > (limit or np.inf))
            if np.mean(found | dropped[rows]) <= _MOST:
                dropped[rows] |= found
        if dropped.sum() == count:
            break
    return dropped


def _worst(size: Floats) -> Mask:
    """An outlier pulls its neighbours' predictions off too, so each pass drops only the worst of a group."""
    return size >= np.lib.stride_tricks.sliding_window_view(np.pad(size, _NEIGHBOURS), 2 * _NEIGHBOURS + 1).max(axis=1)


def _flares(time: Floats, score: Floats, sign: float, dropped: Mask, is_flare: Mask) -> tuple[Mask, Mask]:
    """Bright points with the tails that follow them, and lone faint ones; and which points are now taken for flares.

    `sign` is that of a brightening, or 0 for what is not light.
    """
    score = score * (sign or 1) / max(_TO_SIGMA * np.median(np.abs(score[~dropped])), 1e-3)
    is_close = np.diff(time) < _CLOSE
    is_top = _worst(np.abs(score))
    tail = np.r_[False, is_flare[:-1] & is_close] & (score > _TAIL)
    bright = (sign != 0) & ~dropped & ((is_top & (score > _FLARE)) | tail)
    # Under a smooth model a lone faint point makes its neighbours look bright, and a dip does not.
    faint = np.pad(score < -_ALONE * (sign != 0) - 1e300 * (sign == 0), 1)
    is_seen = np.r_[False, is_close] | np.r_[is_close, False] | (sign == 0)
    lone = is_top & (np.abs(score) > _GLITCH) & ~faint[:-2] & ~faint[2:] & is_seen
    return bright | lone, is_flare | bright
