"""The search for transits, by a filter matched to the noise model (Jenkins 2002) and folded at every period.

The template is a trapezium. Its *power* is the square of its signal-to-noise ratio, which is the fall in chi-squared.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import USUAL_DURATIONS, Box, Ranges
from celcli.runtime import counted
from celcli.search.matched_filter import MatchedFilter
from celcli.search.periodogram import local_maxima, sinusoid_basis
from celcli.search.residuals import Residuals
from celcli.search.settings import TRANSIT_SEARCH, TransitSearchSettings
from celcli.solver.builds import load_core

_SOLAR_DURATION = 0.075  # days, of a central transit at a period of one day; it grows as the cube root
_DAMPING = 1e-12  # for a false alarm's columns, as the sampling may alias one harmonic onto another


class Folds(NamedTuple):
    """The best transit of one duration at each period."""

    duration: float
    period: Floats
    epoch: Floats
    power: Floats


def find_transits(data: Residuals, ranges: Ranges) -> list[Box]:
    """Return the strongest transits at distinct periods, strongest first.

    A detection that is only part of a smooth variation is the star's, and a short one that never returns may be a
    glitch. The search is made again without them. The lone event is offered only if nothing else is then found.

    A transit that fills much of the data has become the model of the noise, which then hides it. So where there may be
    only one, and none is detected, the strongest under white noise comes first.
    """
    if len(data.time) < 4 or not data.value.any():
        return []
    boxes = strongest_transits(data, ranges)
    shortest, longest = ranges["period"]
    if 1.1 * shortest > min(longest, data.scales.span / 2):  # the period is known, or there may be only one transit
        if boxes and boxes[0].power >= TRANSIT_SEARCH.detection_power:
            return boxes
        return [*strongest_transits(data.under_white_noise(), ranges)[:1], *boxes]
    fallback = boxes
    for _ in range(TRANSIT_SEARCH.max_false_alarms):
        if not boxes or boxes[0].power < TRANSIT_SEARCH.detection_power:
            break
        if (glitch := _glitch_behind(data, boxes[0])) is not None:
            data = data.less(glitch)
            boxes = strongest_transits(data, ranges)
        elif (variability := _variability_behind(data, boxes[0])) is not None:
            data = data.less(variability)
            boxes = fallback = strongest_transits(data, ranges)
        else:
            return [x for x in boxes if _glitch_behind(data, x) is None and _variability_behind(data, x) is None]
    return [box for box in fallback if _variability_behind(data, box) is None] or fallback


def fold_transits(
    data: Residuals, ranges: Ranges, rows: slice = slice(None), settings: TransitSearchSettings | None = None
) -> Iterator[Folds]:
    """Yield the periodogram of these rows for each octave of period, and each duration that suits it.

    From one period to the next, the last transit drifts by a fraction of a duration, as on Ofir's (2014) grid.
    """
    settings = settings or TRANSIT_SEARCH
    scales = data.scales
    span = scales.span if rows == slice(None) else float(np.ptp(data.time[rows]))
    min_period, max_period = ranges["period"]
    shortest = max(min_period, min(4 * scales.cadence, max_period))
    longest = max(min(max_period, 2 * span), shortest)
    folds = []
    for low, high in pairwise(np.geomspace(shortest, longest, 2 + int(math.log2(longest / shortest)))):
        min_step = max(span / settings.max_cells, math.sqrt(span * (high - low) / settings.max_work))
        durations = _SOLAR_DURATION * math.sqrt(low * high) ** (1 / 3) * np.array(settings.duration_factors)
        durations = np.maximum(durations, min(scales.cadence, 0.05))
        durations = np.clip(durations, *_allowed_durations(ranges))
        durations = np.minimum(np.maximum(durations, 2 * min_step), low / 3)
        for duration in np.unique(durations):
            step = max(duration / settings.cells_per_duration, min(min_step, low / 4))
            folds.append(((low, high), duration, step))
    for periods, duration, step in counted(folds, len(folds), "searching", "folds"):
        yield _fold(data, rows, periods, duration, step)


def strongest_transits(data: Residuals, ranges: Ranges, settings: TransitSearchSettings | None = None) -> list[Box]:
    """Return the periodogram's best peaks, refined and strongest first, without asking if they are false alarms."""
    settings = settings or TRANSIT_SEARCH
    folds = _folds_about_a_stretch(data, ranges, settings) or fold_transits(data, ranges, settings=settings)
    peaks = _peaks(folds, data.scales.span)

    fitter = _BoxFitter(data, ranges)
    refined: list[Box] = []
    for peak in peaks:
        # The folded power can be far too high at an end of the data. So the best peak rules out weaker ones only as
        # far as an exact fit has confirmed its power.
        confirmed = min(peaks[0].power, max((box.power for box in refined), default=0.0))
        if peak.power < settings.min_snr_to_refine**2 * confirmed:
            break
        refined.append(fitter.refined(peak))
    boxes = _distinct([box for box in refined if box.depth > 0], data.scales.span, settings.candidates)
    boxes = [fitter.widened(box) if box.power > settings.detection_power else box for box in boxes]
    boxes.sort(reverse=True)
    return [box for box in boxes if box.power >= settings.min_snr_to_offer**2 * boxes[0].power]


def _peaks(periodogram: Iterable[Folds], span: float) -> list[Box]:
    """Return the highest peaks at distinct periods, the highest first."""
    count, peaks = TRANSIT_SEARCH.refined, []
    for folds in periodogram:
        for index in local_maxima(folds.power)[:count]:
            peaks.append(Box(folds.power[index], folds.period[index], folds.epoch[index], folds.duration, 0.0))
    return _distinct(peaks, span, count)


def _folds_about_a_stretch(data: Residuals, ranges: Ranges, settings: TransitSearchSettings) -> list[Folds]:
    """Return the periodogram only about the peaks of one short stretch of the data, if that shows a sure period.

    The work of a fold goes as the square of the span, however few the points are. Otherwise the list is empty.
    """
    length = settings.max_stretch_fraction * data.scales.span
    first_rows = np.r_[0, np.flatnonzero(np.diff(data.time) > length) + 1]
    fullest = np.add.reduceat(data.precision, first_rows).argmax()
    rows = slice(first_rows[fullest], np.r_[first_rows, len(data.time)][fullest + 1])
    span = float(np.ptp(data.time[rows]))
    if not 2 * ranges["period"][0] < span < length:
        return []
    peaks = _peaks(fold_transits(data, ranges, rows, settings), span)
    if not peaks or peaks[0].power < settings.sure_power or peaks[0].period > span / 2:
        return []
    folds = []
    for peak in peaks:
        if peak.power > settings.min_snr_to_refine**2 * peaks[0].power and peak.period < span / 2:
            low, high = np.clip(peak.period * (1 + np.array([-1, 1]) * peak.duration / span), *ranges["period"])
            step = max(peak.duration / settings.cells_per_duration, data.scales.span / settings.max_cells)
            folds.append(_fold(data, slice(None), (low, high), peak.duration, step))
    return folds


def _distinct(boxes: list[Box], span: float, count: int) -> list[Box]:
    """Return the strongest box at each of so many periods, strongest first."""
    kept: list[Box] = []
    for box in sorted(boxes, reverse=True):
        if len(kept) < count and not any(_is_same_period(box, other, span) for other in kept):
            kept.append(box)
    return kept


def _is_same_period(one: Box, other: Box, span: float) -> bool:
    """Return whether two periods are very near. The fit finds the rest of an alias family by itself."""
    tolerance = max(3 * max(one.duration, other.duration) / span, 0.01)
    return abs(math.log(one.period / other.period)) < tolerance


def _allowed_durations(ranges: Ranges) -> tuple[float, float]:
    return ranges.get("duration", USUAL_DURATIONS)


def trapezium(from_middle: Floats, duration: float | Floats, exposures: Floats, ingress: float | None = None) -> Floats:
    """Return a transit of depth 1, as a positive number, at these times from its middle.

    Under smooth noise the filter's weight lies on the ingress and the egress, so they must slope. `ingress` is a
    fraction of the duration, and by default a planet's.
    """
    ingress = ingress or TRANSIT_SEARCH.ingress
    slope = np.hypot(ingress * duration, exposures)
    width = (1 - ingress) * duration  # at half the depth
    return np.clip((width / 2 - np.abs(from_middle)) / slope + 0.5, 0, np.minimum(width / slope, 1))


def dimming(data: Residuals) -> Floats:
    """Return each point's weight in the matched filter's signal, with the sign that makes a transit's positive."""
    return -np.sign(data.scales.per_flux) * data.solved


def _from_nearest_transit(time: Floats, box: Box) -> Floats:
    """Return the time since the middle of the nearest transit."""
    return (time - box.epoch + box.period / 2) % box.period - box.period / 2


def _fold(data: Residuals, rows: slice, periods: tuple[float, float], duration: float, step: float) -> Folds:
    """Return the periodogram of one duration between two periods, by the fast folding algorithm on cells of `step`."""
    margin = duration + data.exposures.max() + 2 * step
    start = data.time[rows][0] - margin
    cells = int((np.ptp(data.time[rows]) + 2 * margin) / step) + 1
    min_bins, max_bins = (int(period / step) for period in periods)
    signal, variance = _single_transit_statistics(data, rows, duration, start, step, cells)
    scale = variance.max()  # which keeps them within the range of single precision
    statistics = np.zeros((cells + max_bins, 2), np.float32)
    statistics[:cells, 0] = signal / math.sqrt(scale)
    statistics[:cells, 1] = variance / scale

    # One pass gives the periods from a whole number of cells to the next: as many as there are cycles.
    fold = load_core().fold
    work = np.empty((2 * len(statistics), 2), np.float32)
    passes = []
    for bins in range(min_bins, max_bins + 1):
        cycles = -(-cells // bins)
        power = np.empty(cycles)
        phase = np.empty(cycles, np.intp)
        fold(statistics, bins, work, power, phase)
        passes.append((bins + np.arange(cycles) / max(cycles - 1, 1), phase, power))
    period_in_cells, phase, power = (np.concatenate(column) for column in zip(*passes, strict=True))

    # The nearest trial on each side is kept too, as a narrow prior may lie between two.
    first, last = np.searchsorted(period_in_cells, np.divide(periods, step))
    inside = slice(max(first - 1, 0), last + 1)
    period = step * period_in_cells[inside]
    first_epoch = start + step * phase[inside]
    central_epoch = first_epoch + period * np.rint((data.scales.middle - first_epoch) / period)
    return Folds(duration, np.clip(period, *periods), central_epoch, power[inside])


def _single_transit_statistics(
    data: Residuals, rows: slice, duration: float, start: float, step: float, cells: int
) -> tuple[Floats, Floats]:
    """Return the matched filter's signal and its variance, for one transit at each time of an even grid."""
    reach = math.ceil((duration + data.exposures.max()) / 2 / step)
    time, exposures, weights, precision = (x[rows] for x in (data.time, data.exposures, dimming(data), data.precision))
    exposures = exposures if np.ptp(exposures) else exposures[:1]
    nearest_cell = np.rint((time - start) / step).astype(np.intp)
    signal = np.zeros(cells)
    variance = np.zeros(cells)
    for shift in range(-reach, reach + 1):
        cell = nearest_cell + shift
        template = trapezium(time - start - cell * step, duration, exposures)
        signal += np.bincount(cell, template * weights, cells)
        variance += np.bincount(cell, template * template * precision, cells)
    return signal, variance * _correlation_factor(data, duration, reach * step)


def _correlation_factor(data: Residuals, duration: float, reach: float) -> float:
    """Return the filter's exact variance over that for independent points, from a few transits across the data.

    A transit touches no point that is more than `reach` days from its middle.
    """
    count = TRANSIT_SEARCH.calibration_transits
    epochs = np.quantile(data.time, (np.arange(count) + 0.5) / count, method="nearest")
    templates = np.zeros((len(data.time), count // 3))  # three to a column, as they lie far apart
    for index, epoch in enumerate(epochs):
        rows = slice(*np.searchsorted(data.time, [epoch - reach, epoch + reach]))
        column = index % templates.shape[1]
        templates[rows, column] += trapezium(data.time[rows] - epoch, duration, data.exposures[rows])
    white = data.whiten(templates).ravel()
    return white @ white / np.einsum("n,nc,nc", data.precision, templates, templates)


class _BoxFitter:
    """Exact fits of a periodic trapezium and an offset, to improve on what the folded grid gave."""

    def __init__(self, data: Residuals, ranges: Ranges) -> None:
        self._data = data
        self._ranges = ranges
        self._filter = MatchedFilter(data.white, data.whiten(np.ones((len(data.time), 1))))

    def refined(self, box: Box) -> Box:
        """Return the best box at a nearby period, epoch and duration."""
        step = box.duration / (2 * TRANSIT_SEARCH.cells_per_duration)
        periods = box.period * (1 + np.array([-2, 0, 2]) * step / self._data.scales.span)
        periods = np.unique(np.clip(periods, *self._ranges["period"]))
        epochs = box.epoch + step * np.array([-1, 0, 1])
        durations = box.duration * np.array([0.8, 1.0, 1.25])
        return self._best_of(box, list(product(periods, epochs, durations)))

    def widened(self, box: Box) -> Box:
        """Return the best of this box and longer ones at its period.

        A deep transit makes the noise model so smooth that the coarse durations may match only a part of it.
        """
        settings = TRANSIT_SEARCH
        data = self._data
        longest = min(_allowed_durations(self._ranges)[1], box.period / 3)
        factors = np.geomspace(1, settings.max_widening, settings.widening_steps)
        durations = np.unique(np.minimum(box.duration * factors, longest))

        # The folded signal is binned, so that each duration's best epoch is cheap to find.
        step = box.duration / (4 * settings.cells_per_duration)
        folded = _from_nearest_transit(data.time, box)
        is_near = np.abs(folded) < 1.5 * durations[-1]
        cells, cell_index = np.unique(np.rint(folded[is_near] / step), return_inverse=True)
        binned = np.bincount(cell_index, dimming(data)[is_near], len(cells))
        exposure = np.median(data.exposures, keepdims=True)
        trials = []
        for duration in durations:
            shifts = duration * np.linspace(-0.6, 0.6, 49)
            signal = trapezium(step * cells - shifts[:, None], duration, exposure) @ binned
            trials.append((box.period, box.epoch + shifts[signal.argmax()], duration))
        wider = self._best_of(box, trials)
        return max(box, wider, self.refined(wider))

    def _best_of(self, box: Box, trials: list[tuple[float, float, float]]) -> Box:
        """Return the best of these sets of a period, an epoch and a duration, all of which are near the box's."""
        data = self._data
        cycles = np.rint((data.time - box.epoch) / box.period)
        periods, epochs, durations = np.transpose(trials)
        drift = np.abs(periods - box.period).max() * np.abs(cycles).max()
        reach = (np.abs(epochs - box.epoch) + durations / 2).max() + drift + data.exposures.max()
        near = np.flatnonzero(np.abs(data.time - box.epoch - cycles * box.period) < reach)
        from_middle = data.time[near, None] - epochs - cycles[near, None] * periods
        templates = np.zeros((len(data.time), 1, len(trials)))
        templates[near, 0] = -data.scales.per_flux * trapezium(from_middle, durations, data.exposures[near, None])
        fits = self._filter.fit(data.whiten(templates))
        depths = np.maximum(fits.amplitudes[:, 0], 0)
        powers = np.where(depths > 0, fits.gain, 0.0)
        best = np.argmax(powers)
        return Box(powers[best], *trials[best], depths[best])


def _glitch_behind(data: Residuals, box: Box) -> Floats | None:
    """Return the excess of each point about the box's strongest event, if its other events show nothing."""
    cycle = np.rint((data.time - box.epoch) / box.period)
    from_middle = data.time - box.epoch - cycle * box.period
    event = (cycle - cycle[0]).astype(np.intp)
    signals = np.bincount(event, trapezium(from_middle, box.duration, data.exposures) * dimming(data))
    rows = np.flatnonzero((event == signals.argmax()) & (np.abs(from_middle) < box.duration + data.exposures))
    is_alone = signals.max() >= TRANSIT_SEARCH.glitch_fraction * signals.sum()
    if not is_alone or not 0 < len(rows) <= TRANSIT_SEARCH.max_glitch_points:
        return None
    one_for_each_point = np.equal.outer(np.arange(len(data.time)), rows).astype(float)
    return _best_combination(data, one_for_each_point)[0]


def _variability_behind(data: Residuals, box: Box) -> Floats | None:
    """Return a Fourier series at the box's period, its half or its third, if that fits far better than the box."""
    settings = TRANSIT_SEARCH
    orders = np.arange(1, settings.variability_harmonics + 1)
    power_to_beat = settings.variability_lead * box.power + 4 * len(orders)  # with 2 for each coefficient, as in AIC
    variability = None
    for period in box.period / np.arange(1, 4):
        if period * settings.variability_min_cycles < data.scales.span:
            fitted, power = _best_combination(data, sinusoid_basis(data.time - data.scales.middle, orders / period))
            if power > power_to_beat:
                variability, power_to_beat = fitted, power
    if variability is None:
        return None
    # An eclipse that is longer than the box, or has a secondary, is such a series too. But it is flat in between.
    faintest, median, brightest = np.quantile(variability * np.sign(data.scales.per_flux), [0.01, 0.5, 0.99])
    return variability if brightest - median > settings.variability_min_rise * (median - faintest) else None


def _best_combination(data: Residuals, columns: Floats) -> tuple[Floats, float]:
    """Return the sum of these columns that fits the data best, and its power."""
    fits = MatchedFilter(data.white).fit(data.whiten(columns)[:, :, None], damping=_DAMPING)
    return columns @ fits.amplitudes[0], fits.gain[0]
