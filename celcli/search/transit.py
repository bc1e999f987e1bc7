"""Transits, by a filter matched to the noise model (Jenkins 2002) and folded at every period."""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import USUAL_DURATIONS, Box, Ranges
from celcli.runtime import counted
from celcli.search.periodogram import local_maxima, sinusoid_basis
from celcli.search.residuals import Residuals
from celcli.solver.builds import load_core

_SOLAR_DURATION = 0.075  # days, for a period of one day; it grows as the cube root
_DURATION_SHARES = np.array([0.28, 0.44, 0.7, 1.1, 1.7, 2.7])
_STEPS = 4  # of the folded grid, in a duration
_INGRESS = 0.15  # of the duration
_MOST_CELLS, _MOST_WORK = 4e6, 2e8  # of the grid; and that times the periods in whole cells, for one duration
_TRIED = 12  # places at which the noise's response to a dip is worked out
_REFINED, _CANDIDATES = 10, 4
_LONGER = np.geomspace(1, 10, 32)  # durations tried beside the best, in steps of half an ingress
_MOST_IMPOSTORS = 3
_LONE, _LONGEST_GLITCH = 0.8, 30  # one event's share of the signal; and points
_HARMONICS, _FEWEST_TURNS, _CLEARLY = 8, 5, 1.3  # the last, times the power of the dip
_FLAT = 0.3  # the rise above the median, over the fall below it
_DETECTED = 40.0  # in power: about the most that noise reaches
_HOPELESS = 0.5  # of the best signal over noise, before either is refined
_BEHIND = 0.7  # of the best signal over noise: a weaker dip could not catch up in the fit


class Folds(NamedTuple):
    """The best dip of one duration at each period. `power` is the square of its signal over the noise."""

    duration: float
    period: Floats
    epoch: Floats
    power: Floats


def find_transits(data: Residuals, ranges: Ranges) -> list[Box]:
    """The strongest dips at distinct periods, strongest first.

    A dip that is only part of a wave is the star's, and a short one that never returns may be a glitch. The search is
    made again without them. The lone dip is offered only if nothing else is then found.
    """
    if len(data.time) < 4 or not data.value.any():
        return []
    boxes = fallback = _strongest(data, ranges)
    if 1.1 * ranges["period"][0] > min(ranges["period"][1], data.scales.span / 2):
        return boxes
    for _ in range(_MOST_IMPOSTORS):
        if not boxes or boxes[0].power < _DETECTED:
            break
        if (glitch := _glitch_behind(data, boxes[0])) is not None:
            boxes = _strongest(data := data.less(glitch), ranges)
        elif (wave := _wave_behind(data, boxes[0])) is not None:
            boxes = fallback = _strongest(data := data.less(wave), ranges)
        else:
            return [box for box in boxes if _glitch_behind(data, box) is None and _wave_behind(data, box) is None]
    return [box for box in fallback if _wave_behind(data, box) is None] or fallback


def _glitch_behind(data: Residuals, box: Box) -> Floats | None:
    """The excess of each point about the dip's strongest event, if its other events show nothing."""
    cycle = np.rint((data.time - box.epoch) / box.period)
    since = data.time - box.epoch - cycle * box.period
    dip, event = _dip(since, box.duration, data.exposures), (cycle - cycle[0]).astype(np.intp)
    signal = np.bincount(event, -np.sign(data.scales.per_flux) * dip * data.solved)
    is_near = (event == signal.argmax()) & (np.abs(since) < box.duration + data.exposures)
    if signal.max() < _LONE * signal.sum() or not 0 < is_near.sum() <= _LONGEST_GLITCH:
        return None
    points = np.equal.outer(np.arange(len(dip)), np.flatnonzero(is_near)).astype(float)
    return points @ np.linalg.lstsq(data.whiten(points), data.white, rcond=1e-6)[0]


def _wave_behind(data: Residuals, box: Box) -> Floats | None:
    """A Fourier series at the dip's period, or at a part of it, if that fits far better than the dip."""
    best, wave = _CLEARLY * box.power + 4 * _HARMONICS, None
    for period in box.period / np.arange(1, 4):
        if period * _FEWEST_TURNS < data.scales.span:
            white = data.whiten(
                series := sinusoid_basis(data.time - data.scales.middle, np.arange(1, _HARMONICS + 1) / period)
            )
            weights = np.linalg.lstsq(white.T @ white, data.white @ white, rcond=1e-12)[0]
            if (power := np.square(white @ weights).sum()) > best:
                best, wave = power, series @ weights
    if wave is None:
        return None
    # An eclipse that is longer than the dip, or has a second, is such a series too. But it is flat between.
    lowest, usual, highest = np.quantile(wave * np.sign(data.scales.per_flux), [0.01, 0.5, 0.99])
    return wave if highest - usual > _FLAT * (usual - lowest) else None


def _strongest(data: Residuals, ranges: Ranges) -> list[Box]:
    found = [
        Box(folds.power[i], folds.period[i], folds.epoch[i], folds.duration, 0.0)
        for folds in fold_transits(data, ranges)
        for i in local_maxima(folds.power)[:_REFINED]
    ]
    found = _distinct(found, data.scales.span)[:_REFINED]
    refined = [_refined(data, box, ranges) for box in found if box.power >= _HOPELESS**2 * found[0].power]
    boxes = _distinct([box for box in refined if box.depth > 0], data.scales.span)[:_CANDIDATES]
    boxes = sorted((_widened(data, box, ranges) if box.power > _DETECTED else box for box in boxes), reverse=True)
    return [box for box in boxes if box.power >= _BEHIND**2 * boxes[0].power]


def fold_transits(data: Residuals, ranges: Ranges) -> Iterator[Folds]:
    """For each octave of period, and each duration that suits it.

    From one period to the next the last transit drifts by a share of a duration, as on Ofir's (2014) grid.
    """
    scales = data.scales
    shortest = max(ranges["period"][0], min(4 * scales.cadence, ranges["period"][1]))
    longest = max(min(ranges["period"][1], 2 * scales.span), shortest)
    folds = []
    for low, high in pairwise(np.geomspace(shortest, longest, 2 + int(math.log2(longest / shortest)))):
        finest = max(scales.span / _MOST_CELLS, math.sqrt(scales.span * (high - low) / _MOST_WORK))
        usual = np.maximum(
            _SOLAR_DURATION * math.sqrt(low * high) ** (1 / 3) * _DURATION_SHARES, min(scales.cadence, 0.05)
        )
        for duration in np.unique(np.minimum(np.maximum(np.clip(usual, *_durations(ranges)), 2 * finest), low / 3)):
            folds.append(((low, high), duration, max(duration / _STEPS, min(finest, low / 4))))
    for fold in counted(folds, len(folds), "searching", "folds"):
        yield _fold(data, *fold)


def _durations(ranges: Ranges) -> tuple[float, float]:
    return ranges.get("duration", USUAL_DURATIONS)


def _dip(since: Floats, duration: float, exposures: Floats) -> Floats:
    """A trapezium with a depth of 1. Under smooth noise the weight lies on its sides, so they must slope."""
    side = np.hypot(_INGRESS * duration, exposures)
    width = (1 - _INGRESS) * duration
    return np.clip((width / 2 - np.abs(since)) / side + 0.5, 0, np.minimum(width / side, 1))


def _events(data: Residuals, duration: float, start: float, step: float, size: int) -> Floats:
    """The filter's signal and its variance for one dip at each time of a grid: (size, 2)."""
    reach = math.ceil((duration + data.exposures.max()) / 2 / step)
    nearest, pairs = np.rint((data.time - start) / step).astype(np.intp), np.zeros((size, 2))
    solved = -np.sign(data.scales.per_flux) * data.solved
    for cell in (nearest + shift for shift in range(-reach, reach + 1)):
        dip = _dip(data.time - start - cell * step, duration, data.exposures)
        pairs[:, 0] += np.bincount(cell, dip * solved, size)
        pairs[:, 1] += np.bincount(cell, dip * dip * data.precision, size)
    # That variance takes the points as independent. A few exact ones show what correlation makes of it.
    places = np.quantile(data.time, (np.arange(_TRIED) + 0.5) / _TRIED, method="nearest")
    dips = np.zeros((len(data.time), _TRIED // 3))  # three to a column, as they lie far apart
    for column, place in enumerate(places):
        rows = slice(*np.searchsorted(data.time, place + reach * step * np.array([-1, 1])))
        dips[rows, column % dips.shape[1]] += _dip(data.time[rows] - place, duration, data.exposures[rows])
    white = data.whiten(dips).ravel()
    pairs[:, 1] *= white @ white / np.einsum("n,nc,nc", data.precision, dips, dips)
    return pairs


def _fold(data: Residuals, periods: tuple[float, float], duration: float, step: float) -> Folds:
    margin = duration + data.exposures.max() + 2 * step
    start, cells = data.time[0] - margin, int((np.ptp(data.time) + 2 * margin) / step) + 1
    first, last = (int(period / step) for period in periods)
    pairs = np.zeros((cells + last, 2), np.float32)
    events = _events(data, duration, start, step, cells)
    pairs[:cells] = events / np.array([math.sqrt(size := events[:, 1].max()), size])
    work, fold, found = np.empty((2 * len(pairs), 2), np.float32), load_core().fold, []
    for bins in range(first, last + 1):
        rows = -(-cells // bins)
        power, phase = np.empty(rows), np.empty(rows, np.intp)
        fold(pairs, bins, work, power, phase)
        found.append((bins + np.arange(rows) / max(rows - 1, 1), phase, power))
    period, phase, power = (np.concatenate(column) for column in zip(*found, strict=True))
    # The nearest trial on each side is kept too, as a narrow prior may lie between two.
    inside = slice(
        max(np.searchsorted(period, periods[0] / step) - 1, 0), np.searchsorted(period, periods[1] / step) + 1
    )
    period, epoch = step * period[inside], start + step * phase[inside]
    central = epoch + period * np.rint((data.scales.middle - epoch) / period)
    return Folds(duration, np.clip(period, *periods), central, power[inside])


def _distinct(boxes: list[Box], span: float) -> list[Box]:
    kept: list[Box] = []
    for box in sorted(boxes, reverse=True):
        if not any(_is_same(box, other, span) for other in kept):
            kept.append(box)
    return kept


def _is_same(one: Box, other: Box, span: float) -> bool:
    """Periods that are very near, as the fit finds the rest of a row of aliases by itself."""
    return abs(math.log(one.period / other.period)) < max(3 * max(one.duration, other.duration) / span, 0.01)


def _refined(data: Residuals, box: Box, ranges: Ranges) -> Box:
    """The best nearby ephemeris and duration."""
    step = box.duration / (2 * _STEPS)
    periods = np.unique(np.clip(box.period * (1 + np.array([-2, 0, 2]) * step / data.scales.span), *ranges["period"]))
    trials = list(product(box.epoch + step * np.arange(-1, 2), box.duration * np.array([0.8, 1.0, 1.25])))
    return max(_best_of(data, box._replace(period=period), trials) for period in periods)


def _widened(data: Residuals, box: Box, ranges: Ranges) -> Box:
    """A deep transit makes the noise model so smooth that the coarse durations may match only a part of it."""
    durations = np.unique(np.minimum(box.duration * _LONGER, min(_durations(ranges)[1], box.period / 3)))
    step, folded = box.duration / (4 * _STEPS), _folded(data.time, box)
    near = np.abs(folded) < 1.5 * durations[-1]
    cells, cell = np.unique(np.rint(folded[near] / step), return_inverse=True)
    signal, trials = np.bincount(cell, -np.sign(data.scales.per_flux) * data.solved[near], len(cells)), []
    for duration in durations:
        shifts = duration * np.linspace(-0.6, 0.6, 49)
        matched = _dip(step * cells - shifts[:, None], duration, np.median(data.exposures, keepdims=True)) @ signal
        trials.append((box.epoch + shifts[matched.argmax()], duration))
    wider = _best_of(data, box, trials)
    return max(box, wider, _refined(data, wider, ranges))


def _folded(time: Floats, box: Box) -> Floats:
    """The time since the middle of the nearest dip."""
    return (time - box.epoch + box.period / 2) % box.period - box.period / 2


def _best_of(data: Residuals, box: Box, trials: list[tuple[float, float]]) -> Box:
    """Of these epochs and durations at the box's period, by generalised least squares with a level."""
    folded = _folded(data.time, box) + box.epoch
    reach = max(abs(epoch - box.epoch) + duration / 2 for epoch, duration in trials) + data.exposures.max()
    near, columns = np.flatnonzero(np.abs(folded - box.epoch) < reach), np.zeros((len(folded), 1 + len(trials)))
    columns[:, 0] = 1
    for column, (epoch, duration) in enumerate(trials, 1):
        columns[near, column] = -data.scales.per_flux * _dip(folded[near] - epoch, duration, data.exposures[near])
    white = data.whiten(columns)
    gram, signal = white.T @ white, data.white @ white
    shares = gram[0, 1:] / gram[0, 0]  # of the level, in each dip
    norm = np.sqrt(np.maximum(np.diag(gram)[1:] - shares * gram[0, 1:], 1e-14 * np.diag(gram)[1:])) + 1e-150
    ratio = np.maximum((signal[1:] - shares * signal[0]) / norm, 0)
    pick = np.argmax(ratio)
    return Box(ratio[pick] ** 2, box.period, *trials[pick], ratio[pick] / norm[pick])
