"""A star's light curve, its fold and its spectrum in about two kilobytes, which the survey's page draws."""

import base64
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from celcli.analysis.signals.kind import SignalKind, signals_of
from celcli.containers import Floats, Integers, Mask
from celcli.data.series import LightCurve
from celcli.model.answer import Answer
from celcli.model.lags import lags_of
from celcli.model.problem import Problem
from celcli.results.result import Result
from celcli.search.periodogram import Grid, transform
from celcli.solver import Response

# These are choices of drawing, made by eye. No result depends on them.
_DOTS = 300
_COLUMNS = 140
_PHASES = 48
_FREQUENCIES = 110
_LONGEST_GAP = 0.04  # of the span: a longer one is drawn as this long
_CLOSE = 2.5  # durations, on either side of a transit
_BEFORE = 0.25  # of a cycle, shown before the epoch
_MIN_CADENCES = 6  # in a cycle, for a running mean to mean anything
_STEADY_CYCLES = 8  # in a stretch that is folded alone
_MIN_STEADY_POINTS = 200  # in such a stretch
_SMEARED = 0.7  # the amplitude of the whole fold, over that of the usual stretch
_MAX_FREQUENCIES = 1 << 18
_NONE = np.empty((2, 0))


class Thumbnail(NamedTuple):
    """One small picture. Each of its layers has a row of x and a row of y."""

    title: str
    dots: Floats = _NONE  # the data
    trace: Floats = _NONE  # the data, joined up
    line: Floats = _NONE  # their means in bins, or a mark

    def packed(self) -> list[str]:
        """Return the title, then each layer's points as pairs of bytes in base 64. Stray dots go to the edge."""
        layers = [layer[:, np.isfinite(layer).all(axis=0)] for layer in (self.dots, self.trace, self.line)]
        every = np.hstack(layers)
        if not every.size:
            return [self.title, "", "", ""]
        heights = np.sort(layers[0][1])
        strays = len(heights) // 100
        held = np.r_[heights[strays : len(heights) - strays], layers[1][1], layers[2][1]]
        low = np.array([[every[0].min()], [held.min()]])
        size = np.array([[every[0].max()], [held.max()]]) - low
        fractions = (np.divide(x - low, size, out=np.full(x.shape, 0.5), where=size > 0) for x in layers)
        cells = (np.rint(255 * np.clip(x, 0, 1)).astype(np.uint8).T.tobytes() for x in fractions)
        return [self.title, *(base64.b64encode(x).decode() for x in cells)]


def thumbnails(result: Result) -> list[Thumbnail]:
    """Return a result's pictures, those of the answer first. Without its plug-in, it has the light curve alone."""
    curve, theta = result.curve, result.fit.theta
    model = result.description if result.plugin_trouble else result.problem.model
    parts = list(signals_of(model, theta, Answer(model, result.asked).parts).values())
    lead = parts[0][0] if parts else None
    series = _largest(curve, lead.series if lead else range(len(curve.series)))
    if result.plugin_trouble:
        return [_light_curve(curve, series)]
    problem = result.problem
    with np.errstate(all="ignore"):
        residual = problem.residual(theta)
        periodic = next((views for views in parts if views[0].period_slot is not None), [])
        pictures = [picture for signal in periodic for picture in _folds(problem, residual, signal)]
        pictures = pictures or list(_echoes(problem, theta, residual))
        if len(pictures) < 2:
            pictures.append(_spectrum(problem, residual, series, lead))
    return [*pictures[:3], _light_curve(curve, series)]


def _largest(curve: LightCurve, series: Sequence[int]) -> int:
    return max(series, key=lambda index: len(curve.series_rows[index]))


def _upright(curve: LightCurve, series: int) -> float:
    return -1.0 if curve.series[series].kind == "mag" else 1.0


def _titled(curve: LightCurve, series: int, words: str) -> str:
    return f"{curve.series[series].name}: {words}" if len(curve.series) > 1 else words


def _thinned(points: Floats) -> Floats:
    """Return a few hundred of the points, at random, as every so many could beat with a period."""
    return points[:, np.random.default_rng(0).permutation(points.shape[1])[:_DOTS]]


def _cells(x: Floats, count: int) -> Integers:
    """Return which of so many equal cells each value lies in, numbered without the empty ones."""
    cell = np.minimum((x - x.min()) * (count / (np.ptp(x) or 1.0)), count - 1).astype(np.intp)
    return (np.cumsum(np.bincount(cell) > 0) - 1)[cell]


def _means(points: Floats, count: int) -> Floats:
    if not points.size:
        return _NONE
    cell = _cells(points[0], count)
    return np.array([np.bincount(cell, row) for row in points]) / np.bincount(cell)


def _light_curve(curve: LightCurve, series: int) -> Thumbnail:
    """Return a series with its long gaps shortened: as dots if they are few, or else as each column's extremes."""
    rows = curve.series_rows[series]
    time = curve.time[rows]
    value = curve.value[rows] * _upright(curve, series)
    title = _titled(curve, series, f"{len(rows)} points over {np.ptp(time):.4g} d")
    x = np.cumsum(np.minimum(np.diff(time, prepend=time[0]), _LONGEST_GAP * np.ptp(time)))
    if len(rows) <= _DOTS:
        return Thumbnail(title, dots=np.array([x, value]))
    starts = np.flatnonzero(np.diff(_cells(x, _COLUMNS), prepend=-1))
    ends = np.column_stack([np.minimum.reduceat(value, starts), np.maximum.reduceat(value, starts)])
    is_falling = np.gradient(np.r_[ends.sum(axis=1), 0.0])[:-1] < 0
    ends[is_falling] = ends[is_falling, ::-1]
    return Thumbnail(
        title, trace=np.array([x[np.column_stack([starts, np.r_[starts[1:], len(x)] - 1]).ravel()], ends.ravel()])
    )


def _folds(problem: Problem, residual: Floats, signal: SignalKind) -> Iterator[Thumbnail]:
    """Yield a close view of each brief event of a periodic signal, and then its whole cycle."""
    curve = problem.curve
    series = _largest(curve, signal.series)
    rows = curve.rows_of(signal.series if signal.pools_series else [series])
    period, cycles, _ = signal.fold(series, curve.time[rows], curve.time[0])
    if signal.is_term:  # its own fit would make any period look right, so only what is slower is taken out
        value = residual[rows]
        if period > _MIN_CADENCES * problem.model.scales_of([series]).cadence:
            value = value - _running_mean(curve.time[rows], value, period)
    else:
        value = _less_the_rest(problem, residual, signal)[rows]
    value = value * _upright(curve, series)

    events = signal.close_views(series)
    for event in events:
        phase = _phase(cycles - event.phase)
        near = np.array([phase, value])[:, np.abs(phase) < _CLOSE * event.duration / period]
        yield _folded(_titled(curve, series, f"the {event.name}, {24 * event.duration:.2g} h long"), near, _PHASES // 2)

    points = np.array([_phase(cycles), value])
    words = f"{signal.fold_caption} on {period:.6g} d"
    steady = _steady_cycles(cycles, value) if signal.is_term else None
    if steady is not None:
        points = points[:, steady]
        words = f"{_STEADY_CYCLES} cycles {words}, as the pattern changes"
    yield _folded(words, points, 3 * _PHASES if events else _PHASES)


def _phase(cycles: Floats) -> Floats:
    return (cycles + _BEFORE) % 1 - _BEFORE


def _less_the_rest(problem: Problem, residual: Floats, signal: SignalKind) -> Floats:
    """Return the data less every part of the model but this part of the mean, given the data less the whole mean."""
    if problem.model.correlated_terms:
        process = problem.process(signal.theta)
        residual = process.noise() * process.solve(residual)
    return residual + problem.mean.parts(signal.theta)[signal.name]


def _steady_cycles(cycles: Floats, value: Floats) -> Mask | None:
    """Return the points of the few cycles that vary most, if all together fold flat, as where spots come and go."""
    _, block, count = np.unique(cycles // _STEADY_CYCLES, return_inverse=True, return_counts=True)
    harmonics = np.exp(2j * np.pi * np.outer(cycles, [1, 2])) * value[:, None]
    sums = np.zeros((len(count), 2), complex)
    np.add.at(sums, block, harmonics)
    is_full = count >= max(_MIN_STEADY_POINTS, count.max() / 2)
    amplitudes = np.where(is_full, np.linalg.norm(sums, axis=1) / count, 0)
    if amplitudes.any() and np.linalg.norm(harmonics.mean(axis=0)) < _SMEARED * np.median(amplitudes[amplitudes > 0]):
        return block == amplitudes.argmax()
    return None


def _running_mean(time: Floats, value: Floats, width: float) -> Floats:
    """Return the mean over a window, which holds none of a signal of that period. It stops at the ends of the data."""
    start = np.clip(time - width / 2, time[0], max(time[-1] - width, time[0]))
    first, last = np.searchsorted(time, start), np.searchsorted(time, start + width, side="right")
    sums = np.r_[0.0, np.cumsum(value)]
    return (sums[last] - sums[first]) / (last - first)


def _folded(title: str, points: Floats, bins: int) -> Thumbnail:
    return Thumbnail(title, dots=_thinned(points), line=_means(points, max(min(bins, points.shape[1] // 4), 1)))


def _echoes(problem: Problem, theta: Floats, residual: Floats) -> Iterator[Thumbnail]:
    """Yield the first echo, less its lag and over its gain, upon the series that it follows."""
    curve, columns = problem.curve, problem.model.columns(theta)
    for lag in lags_of(problem.model)[:1]:
        seen = []
        for index in lag.series, lag.reference:
            rows = curve.series_rows[index]
            response = lag.term.response(index, columns) or Response()
            value = residual[rows] * _upright(curve, lag.reference) / (response.gain or 1)
            seen.append(np.array([curve.time[rows] - (response.lag or 0), value]))
        title = _titled(curve, lag.series, f"moved back by {theta[lag.slot]:.4g} d")
        yield Thumbnail(title, dots=_thinned(seen[0]), line=_means(seen[1], _COLUMNS))


def _spectrum(problem: Problem, residual: Floats, series: int, signal: SignalKind | None) -> Thumbnail:
    """Return the periodogram of the residuals and the signal, on logarithmic axes, with a line at its frequency."""
    curve = problem.curve
    scales = problem.model.scales_of([series])
    mark = signal.marked_frequency if signal else None
    value = residual
    if signal and not signal.is_term:
        value = residual + problem.mean.parts(signal.theta)[signal.name]
    rows = curve.series_rows[series]
    step = 0.5 / scales.span
    highest = max(0.5 / scales.cadence, 2 * (mark or 0))
    grid = Grid(2 * step, step, int(np.clip(highest / step, 8, _MAX_FREQUENCIES)))
    amplitudes = transform(curve.time[rows] - scales.start, value[rows] - value[rows].mean(), grid)
    x, power = _means(np.array([np.log(grid.frequency), np.abs(amplitudes) ** 2]), _FREQUENCIES)
    title = _titled(curve, series, f"spectrum from {grid.first:.2g} to {grid.frequency[-1]:.3g} per day")
    line = np.log([[mark, mark], [power.min(), np.median(power)]]) if mark else _NONE
    return Thumbnail(title, trace=np.array([x, np.log(power)]), line=line)
