"""Which points lie too far from a model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats, Mask
from celcli.data.options import AUTO_CLIP, Clip
from celcli.model.parts.scales import Scales
from celcli.model.problem import Problem
from celcli.runtime import counted

_MAD_TO_SIGMA = 1.48  # from a median absolute deviation, for a Gaussian


@dataclass(frozen=True)
class OutlierSettings:
    """Settings of the clipping of outliers. `python -m benchmarks design` varies the two for flares."""

    max_passes: int = 30
    neighbours: int = 3  # on each side, whose predictions an outlier spoils
    max_fraction: float = 0.25  # of a series: past it they are no outliers
    # For `clip: auto`, against each point's prediction from the others.
    flare_sigma: float = 3.5  # a bright point beyond this is a flare
    flare_tail_sigma: float = 1.0  # the points that follow one are its tail while they lie beyond this
    glitch_sigma: float = 4.5  # a lone point of either sign beyond this is a glitch
    glitch_chance: float = 1e-4  # and in a short series, whose scatter is ill known, only if it is as unlikely as this
    faint_neighbour_sigma: float = 1.5  # a faint point beside another this faint may be a transit
    max_neighbour_gap: float = 0.05  # days: points further off can show no flare's tail, nor that a point is alone
    # For `clip: auto`, against a median before any fit.
    gross_sigma: float = 10.0
    max_run: float = 0.2  # days: the longest run of gross outliers, which is half the running median's window
    run_points: tuple[int, int] = (10, 100)  # the limits of that, in points
    indicator_sigma: float = 6.0  # past the peaks of any spotted star, which are about a sinusoid's
    # For `clip: auto`, before the search for a transit or an eclipse.
    eclipse_sigma: float = 5.0  # neighbouring points this far below a running median may be one
    eclipse_reach: float = 1.0  # days: half the window of that median
    # For `clip: auto`, while transits are counted.
    bright_sigma: float = 2.5  # only a point this far above a running median may be clipped
    transit_reach: float = 0.5  # days: half the window of that median


OUTLIERS = OutlierSettings()


def gross_outliers(problem: Problem, limits: Sequence[Clip]) -> Mask:
    """Return the points far from a running median, in each series whose entry in `limits` is `auto`.

    A run of them would bend any fit to itself. But a model with a non-linear mean may be after just such a run, so it
    loses none. An indicator of activity is too sparse for a running median, so it is held against its plain one.
    """
    curve = problem.curve
    value = curve.value - curve.medians
    has_linear_mean = all(mean.part.is_linear for mean in problem.model.means)
    is_outlier = np.zeros(len(curve), dtype=bool)
    for index, (rows, limit) in enumerate(zip(curve.series_rows, limits, strict=True)):
        if limit != AUTO_CLIP:
            continue
        if curve.series[index].is_indicator:
            is_outlier[rows] = _far_from_median(value[rows], curve.error[rows])
        elif has_linear_mean:
            scales = problem.model.scales_of([index])
            is_outlier[rows] = _far_from_running_median(curve.time[rows], value[rows], curve.error[rows], scales)
    return is_outlier


def possible_eclipses(problem: Problem) -> Mask:
    """Return the faint points that come in runs. A model of noise alone would clip its way through a deep eclipse."""
    curve = problem.curve
    is_in_run = np.zeros(len(curve), dtype=bool)
    if not all(mean.part.is_linear for mean in problem.model.means):
        for index, rows in enumerate(curve.series_rows):
            if curve.series[index].is_photometry:
                values, scales = (curve.value - curve.medians)[rows], problem.model.scales_of([index])
                is_in_run[rows] = depths_of_dips(values, scales, OUTLIERS.eclipse_reach) > 0
    return is_in_run


def possible_transits(problem: Problem, theta: Floats) -> Mask:
    """Return the photometry that is not plainly above a running median of the residuals.

    Until a transit is fitted, a model takes its points for glitches, and those on either side of it for flares.
    """
    residual, is_spared = problem.residual(theta), np.zeros(len(problem.curve), dtype=bool)
    for index, rows in enumerate(problem.curve.series_rows):
        if problem.curve.series[index].is_photometry:
            scales = problem.model.scales_of([index])
            brightening = -_dimming(residual[rows], scales, OUTLIERS.transit_reach)
            is_spared[rows] = brightening < OUTLIERS.bright_sigma * abs(scales.noise / scales.per_flux)
    return is_spared


def depths_of_dips(values: Floats, scales: Scales, reach: float) -> Floats:
    """Return how far under a running median each point in a run of faint ones is, in relative flux; 0 for the rest.

    `values` are one series of photometry, and `reach` is half the median's window in days.
    """
    dimming = _dimming(values, scales, reach)
    sigma = max(_MAD_TO_SIGMA * np.median(np.abs(dimming)), abs(scales.noise / scales.per_flux))
    is_faint = dimming > OUTLIERS.eclipse_sigma * sigma
    return dimming * (is_faint & (np.r_[False, is_faint[:-1]] | np.r_[is_faint[1:], False]))


def _dimming(values: Floats, scales: Scales, reach: float) -> Floats:
    """Return how far each value is under the median of those within `reach` days, in relative flux."""
    from scipy.ndimage import median_filter

    points = int(np.clip(reach / scales.cadence, OUTLIERS.run_points[0], len(values)))
    return (median_filter(values, 2 * points + 1, mode="mirror") - values) / scales.per_flux


def outliers(
    problem: Problem, theta: Floats, limits: Sequence[Clip], dropped: Mask, spared: Mask | None = None
) -> Mask:
    """Return the points that were `dropped` already, and the further outliers from the model at `theta`.

    `limits` has `data.clip` for each series. Each point is compared with its prediction from the others that are kept.
    None of the `spared` is an outlier.
    """
    curve = problem.curve
    residual = problem.residual(theta)
    dropped = dropped.copy()
    is_flare = np.zeros(len(curve), dtype=bool)
    for _ in counted(range(OUTLIERS.max_passes), OUTLIERS.max_passes, "clipping", "passes"):
        dropped_before = dropped.sum()
        process = problem.process(theta, ignored=dropped)
        sigmas = process.solve(residual) / np.sqrt(process.inverse_diagonal())  # the leave-one-out residuals
        for index, (rows, limit) in enumerate(zip(curve.series_rows, limits, strict=True)):
            if limit != AUTO_CLIP:
                is_new = _is_worst_nearby(sigmas[rows]) & (np.abs(sigmas[rows]) > (limit or np.inf))
            elif curve.series[index].is_photometry:
                brightness = np.sign(problem.model.scales_of([index]).per_flux) * _rescaled(sigmas[rows], dropped[rows])
                is_new_flare = _flares(curve.time[rows], brightness, is_flare[rows]) & ~dropped[rows]
                is_flare[rows] |= is_new_flare
                is_new = is_new_flare | _lone_glitches(curve.time[rows], brightness)
            else:
                is_new = _glitches(_rescaled(sigmas[rows], dropped[rows]))
            if spared is not None:
                is_new &= ~spared[rows]
            if np.mean(is_new | dropped[rows]) <= OUTLIERS.max_fraction:
                dropped[rows] |= is_new
        if dropped.sum() == dropped_before:
            break
    return dropped


def _far_from_median(from_median: Floats, error: Floats) -> Mask:
    """Return the points of an indicator that lie far from its median, unless they are too many to be outliers."""
    distance = np.abs(from_median)
    sigma = np.hypot(_MAD_TO_SIGMA * np.median(distance), error)
    is_far = distance > OUTLIERS.indicator_sigma * sigma
    return is_far & (is_far.mean() < OUTLIERS.max_fraction)


def _far_from_running_median(time: Floats, value: Floats, error: Floats, scales: Scales) -> Mask:
    """Return the points that lie far from a running median, where its window is short enough to follow the star."""
    from scipy.ndimage import median_filter

    reach = int(np.clip(OUTLIERS.max_run / scales.cadence, *OUTLIERS.run_points))
    distance = np.abs(value - median_filter(value, 2 * reach + 1, mode="mirror"))
    sigma = np.hypot(max(np.quantile(distance, 0.9), scales.noise), error)
    rows = np.arange(len(time))
    window_length = time[np.minimum(rows + reach, len(time) - 1)] - time[np.maximum(rows - reach, 0)]
    return (distance > OUTLIERS.gross_sigma * sigma) & (window_length < 5 * OUTLIERS.max_run)


def _rescaled(sigmas: Floats, dropped: Mask) -> Floats:
    """Return residuals in units of the robust scatter of those that are kept."""
    return sigmas / max(_MAD_TO_SIGMA * np.median(np.abs(sigmas[~dropped])), 1e-3)


def _is_worst_nearby(sigmas: Floats) -> Mask:
    """Return which residuals are the largest among their neighbours.

    An outlier pulls its neighbours' predictions off too, so each pass drops only the worst of a group.
    """
    distance = np.abs(sigmas)
    reach = OUTLIERS.neighbours
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(distance, reach), 2 * reach + 1)
    return distance >= windows.max(axis=1)


def _flares(time: Floats, brightness: Floats, is_flare: Mask) -> Mask:
    """Return the peaks of flares, and the next point in the tail of each known one. `brightness` is in sigmas."""
    is_peak = _is_worst_nearby(brightness) & (brightness > OUTLIERS.flare_sigma)
    follows_flare = np.r_[False, is_flare[:-1] & (np.diff(time) < OUTLIERS.max_neighbour_gap)]
    return is_peak | (follows_flare & (brightness > OUTLIERS.flare_tail_sigma))


def _glitches(sigmas: Floats) -> Mask:
    """Return the points that lie far out on either side."""
    from scipy.special import stdtrit

    # Their unit is a median absolute deviation, which is as uncertain as a standard deviation of 37% as many points.
    limit = max(OUTLIERS.glitch_sigma, -stdtrit(0.37 * len(sigmas), OUTLIERS.glitch_chance / 2))
    return _is_worst_nearby(sigmas) & (np.abs(sigmas) > limit)


def _lone_glitches(time: Floats, brightness: Floats) -> Mask:
    """Return the glitches in photometry whose neighbours show that they are no transit.

    Under a smooth model a lone faint point makes its neighbours look bright, and a transit does not.
    """
    is_close = np.diff(time) < OUTLIERS.max_neighbour_gap
    has_close_neighbour = np.r_[False, is_close] | np.r_[is_close, False]
    is_faint = brightness < -OUTLIERS.faint_neighbour_sigma
    has_faint_neighbour = np.r_[False, is_faint[:-1]] | np.r_[is_faint[1:], False]
    return _glitches(brightness) & has_close_neighbour & ~has_faint_neighbour
