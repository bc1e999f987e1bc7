"""A star's light curve, its fold and its spectrum in about two kilobytes, which the survey's page draws."""

import base64
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.data.series import LightCurve
from celcli.model.answer import Answer
from celcli.model.components import Component, copies_of, series_of, views_of
from celcli.model.lags import lags_of
from celcli.model.parts.parameters import Observable
from celcli.model.problem import Problem
from celcli.results.result import Result
from celcli.search.periodogram import Grid, transform
from celcli.solver import Response

# These are choices of drawing, made by eye. No result depends on them.
_DOTS, _COLUMNS, _PHASES, _FREQUENCIES = 300, 140, 48, 110
_LONGEST_GAP = 0.04  # of the span: a longer one is drawn as this long
_CLOSE = 2.5  # durations, on either side of a transit
_BEFORE = 0.25  # of a cycle, shown before the epoch
_FEWEST_IN_A_TURN = 6  # cadences, for a running mean to mean anything
_TURNS, _FEWEST_STEADY = 8, 200  # in a stretch that is folded alone; and its points
_SMEARED = 0.7  # the size of the whole fold, over that of the usual stretch
_MOST_FREQUENCIES = 1 << 18
_NONE = np.empty((2, 0))


class Thumbnail(NamedTuple):
    """Each layer has a row of x and a row of y."""

    title: str
    dots: Floats = _NONE  # the data
    trace: Floats = _NONE  # the data, joined up
    line: Floats = _NONE  # their means in bins, or a mark

    def packed(self) -> list[str]:
        """The title, then each layer's points as pairs of bytes in base 64. Stray dots are drawn at the edge."""
        layers = [layer[:, np.isfinite(layer).all(axis=0)] for layer in (self.dots, self.trace, self.line)]
        every = np.hstack(layers)
        if not every.size:
            return [self.title, "", "", ""]
        heights = np.sort(layers[0][1])
        strays = len(heights) // 100
        held = np.r_[heights[strays : len(heights) - strays], layers[1][1], layers[2][1]]
        low = np.array([[every[0].min()], [held.min()]])
        size = np.array([[every[0].max()], [held.max()]]) - low
        shares = (np.divide(x - low, size, out=np.full(x.shape, 0.5), where=size > 0) for x in layers)
        cells = (np.rint(255 * np.clip(x, 0, 1)).astype(np.uint8).T.tobytes() for x in shares)
        return [self.title, *(base64.b64encode(x).decode() for x in cells)]


def thumbnails(result: Result) -> list[Thumbnail]:
    """Those of the answer come first. Without its plug-in, a result has the light curve alone."""
    curve, model = result.curve, result.description if result.plugin_trouble else result.problem.model
    parts = [views_of(x) for x in Answer(model, result.asked).parts.values()]
    lead = _largest(curve, series_of(parts[0][0]) if parts else range(len(curve.series)))
    if result.plugin_trouble:
        return [_light_curve(curve, lead)]
    problem, theta = result.problem, result.fit.theta
    with np.errstate(all="ignore"):
        residual = problem.residual(theta)
        periodic = next((views for views in parts if "period" in views[0][0].slots), [])
        own = [x for copies in periodic for x in _folds(problem, theta, residual, copies)]
        own = own or list(_echoes(problem, theta, residual))
        if len(own) < 2:
            own.append(_spectrum(problem, theta, residual, lead, parts[0][0][0] if parts else None))
    return [*own[:3], _light_curve(curve, lead)]


def _largest(curve: LightCurve, series: Sequence[int]) -> int:
    return max(series, key=lambda index: len(curve.series_rows[index]))


def _upright(curve: LightCurve, series: int) -> float:
    return -1.0 if curve.series[series].kind == "mag" else 1.0


def _titled(curve: LightCurve, series: int, words: str) -> str:
    return f"{curve.series[series].name}: {words}" if len(curve.series) > 1 else words


def _some(points: Floats) -> Floats:
    """At random, as every so many could beat with a period."""
    return points[:, np.random.default_rng(0).permutation(points.shape[1])[:_DOTS]]


def _cells(x: Floats, count: int) -> Integers:
    """Numbered without the empty ones."""
    cell = np.minimum((x - x.min()) * (count / (np.ptp(x) or 1.0)), count - 1).astype(np.intp)
    return (np.cumsum(np.bincount(cell) > 0) - 1)[cell]


def _means(points: Floats, count: int) -> Floats:
    if not points.size:
        return _NONE
    cell = _cells(points[0], count)
    return np.array([np.bincount(cell, row) for row in points]) / np.bincount(cell)


def _light_curve(curve: LightCurve, series: int) -> Thumbnail:
    rows = curve.series_rows[series]
    time, value = curve.time[rows], curve.value[rows] * _upright(curve, series)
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


def _folds(problem: Problem, theta: Floats, residual: Floats, copies: Sequence[Component[Any]]) -> Iterator[Thumbnail]:
    """A mean is shown less all the rest of the model. A term is shown less the mean and what is slower than it, as
    its own fit would make any period look right.
    """
    curve, first = problem.curve, copies[0]
    lead, value = _largest(curve, series_of(copies)), residual
    rows = curve.rows_of(series_of(copies) if Observable.VELOCITY in first.part.observables else [lead])
    given = next(x for x in copies if lead in x.series).in_every_form(problem.model, theta)
    if first in problem.model.means:
        process = problem.process(theta)
        white = process.noise() * process.solve(residual) if copies_of(problem.model.correlated_terms) else residual
        value = white + problem.mean.parts(theta)[first.origin]
    period, is_term = given["period"], first in problem.model.terms
    if is_term and period > _FEWEST_IN_A_TURN * problem.model.scales_of([lead]).cadence:
        value = value.copy()
        value[rows] -= _running_mean(curve.time[rows], value[rows], period)
    cycles = (curve.time[rows] - given.get("t0", curve.time[0])) / period
    events, event = np.unique(np.rint(cycles).astype(int), return_inverse=True)
    cycles -= np.array([given.get(f"dt{number}", 0.0) for number in events])[event] / period
    points = np.array([(cycles + _BEFORE) % 1 - _BEFORE, value[rows] * _upright(curve, lead)])
    words = f"{'velocities ' * (Observable.VELOCITY in first.part.observables)}folded on {period:.6g} d"
    if is_term and (steady := _steady_turns(cycles, points)) is not None:
        points, words = points[:, steady], f"{_TURNS} turns {words}, as the pattern changes"
    if first.part.is_eclipse:
        near = points[:, np.abs(points[0]) < _CLOSE * given["duration"] / period]
        yield _folded(_titled(curve, lead, f"the transit, {24 * given['duration']:.2g} h long"), near, _PHASES // 2)
    yield _folded(words, points, _PHASES * (1 + 2 * first.part.is_eclipse))


def _steady_turns(cycles: Floats, points: Floats) -> Mask | None:
    """Spots come and go, so that all the turns together may fold flat. Then these are the few that vary most."""
    _, block, count = np.unique(cycles // _TURNS, return_inverse=True, return_counts=True)
    waves = np.exp(2j * np.pi * np.outer(cycles, [1, 2])) * points[1][:, None]
    sums = np.zeros((len(count), 2), complex)
    np.add.at(sums, block, waves)
    sizes = np.where(count >= max(_FEWEST_STEADY, count.max() / 2), np.linalg.norm(sums, axis=1) / count, 0)
    is_smeared = sizes.any() and np.linalg.norm(waves.mean(axis=0)) < _SMEARED * np.median(sizes[sizes > 0])
    return block == sizes.argmax() if is_smeared else None


def _running_mean(time: Floats, value: Floats, width: float) -> Floats:
    """Over one period, which leaves a wave of that period as it is. At an end of the data, the window stops there."""
    start = np.clip(time - width / 2, time[0], max(time[-1] - width, time[0]))
    first, last = np.searchsorted(time, start), np.searchsorted(time, start + width, side="right")
    sums = np.r_[0.0, np.cumsum(value)]
    return (sums[last] - sums[first]) / (last - first)


def _folded(title: str, points: Floats, bins: int) -> Thumbnail:
    return Thumbnail(title, dots=_some(points), line=_means(points, max(min(bins, points.shape[1] // 4), 1)))


def _echoes(problem: Problem, theta: Floats, residual: Floats) -> Iterator[Thumbnail]:
    """The first echo, less its lag and over its gain, upon the series that it follows."""
    curve, columns = problem.curve, problem.model.columns(theta)
    for lag in lags_of(problem.model)[:1]:
        seen = []
        for index in lag.series, lag.reference:
            rows, response = curve.series_rows[index], lag.term.response(index, columns) or Response()
            value = residual[rows] * _upright(curve, lag.reference) / (response.gain or 1)
            seen.append(np.array([curve.time[rows] - (response.lag or 0), value]))
        title = _titled(curve, lag.series, f"moved back by {theta[lag.slot]:.4g} d")
        yield Thumbnail(title, dots=_some(seen[0]), line=_means(seen[1], _COLUMNS))


def _spectrum(problem: Problem, theta: Floats, value: Floats, series: int, answer: Component[Any] | None) -> Thumbnail:
    """On logarithmic axes, with a line at the frequency of the answer. `value` is the data less the whole mean."""
    curve, scales, mark = problem.curve, problem.model.scales_of([series]), None
    if answer:
        given = answer.values(problem.model.columns(theta))
        mark = 1 / period if (period := answer.part.period(given)) else given.get("numax")
        if answer in problem.model.means:
            value = value + problem.mean.parts(theta)[answer.origin]
    rows, step = curve.series_rows[series], 0.5 / scales.span
    highest = max(0.5 / scales.cadence, 2 * (mark or 0))
    grid = Grid(2 * step, step, int(np.clip(highest / step, 8, _MOST_FREQUENCIES)))
    waves = transform(curve.time[rows] - scales.start, value[rows] - value[rows].mean(), grid)
    x, power = _means(np.array([np.log(grid.frequency), np.abs(waves) ** 2]), _FREQUENCIES)
    title = _titled(curve, series, f"spectrum from {grid.first:.2g} to {grid.frequency[-1]:.3g} per day")
    line = np.log([[mark, mark], [power.min(), np.median(power)]]) if mark else _NONE
    return Thumbnail(title, trace=np.array([x, np.log(power)]), line=line)
