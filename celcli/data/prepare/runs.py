"""The points that one file gives to one series, in order of time, and their averages in bins."""

from dataclasses import dataclass

import numpy as np

from celcli.containers import Floats, Integers
from celcli.data.prepare.exposures import gather_lengths
from celcli.data.rows.points import Points

_BINNED = "merged into bins"
_LENGTH_STEP = 0.01  # between the exposures of bins, which are only a match to their spread
_EDGE = 1e-3  # of the cadence: how far a bin begins before its first point, so that rounding moves none across
_NIGHT = 0.25  # of a bin: a part this long that never has a point is where the edges belong


@dataclass(frozen=True, eq=False)
class Run:
    points: Points
    row: Integers  # in the file
    time: Floats
    value: Floats
    error: Floats
    exposures: Floats
    regressors: dict[str, Floats]
    indicators: dict[str, Floats]


def sorted_run(points: Points, value: Floats, error: Floats, exposures: Floats) -> Run:
    time = points.kept(points.time)
    order: Integers | slice = slice(None)
    if (time[1:] < time[:-1]).any():
        points.notes.append("its rows are out of order, and were sorted by time")
        order = np.argsort(time, kind="stable")
    row = np.flatnonzero(points.keep)[order]
    further = ({name: column[row] for name, column in own.items()} for own in (points.regressors, points.indicators))
    return Run(points, row, time[order], value[order], error[order], exposures[order], *further)


def binned(run: Run, width: float) -> Run:
    """Return the run in bins, as means weighted by the errors.

    A bin's exposure has the same second moment in time as the points in it.
    """
    cell = np.floor((run.time - _first_edge(run.time, width)) / width)
    first = np.flatnonzero(np.diff(cell, prepend=-np.inf))
    counts = np.diff(first, append=len(cell))
    least = np.minimum.reduceat(run.error, first)
    weight = (np.repeat(least, counts) / run.error) ** 2 if run.error.any() else np.ones(len(cell))
    total = np.add.reduceat(weight, first)

    def mean(column: Floats) -> Floats:
        return column[first] + np.add.reduceat(weight * (column - np.repeat(column[first], counts)), first) / total

    time = mean(run.time)
    exposures = np.sqrt(mean(12 * (run.time - np.repeat(time, counts)) ** 2 + run.exposures**2))
    gaps = np.diff(time, prepend=-np.inf, append=np.inf)
    exposures = gather_lengths(np.minimum(exposures, np.minimum(gaps[1:], gaps[:-1])), _LENGTH_STEP)
    run.points.drop(~np.isin(np.arange(len(run.points.keep)), run.row[first]), _BINNED)
    further = ({name: mean(column) for name, column in own.items()} for own in (run.regressors, run.indicators))
    return Run(run.points, run.row[first], time, mean(run.value), least / np.sqrt(total), exposures, *further)


def _first_edge(time: Floats, width: float) -> float:
    """Return the first edge of the bins: just before the first point, unless that would cut through nights which
    another edge leaves whole.
    """
    lags = np.diff(time)
    edge = time[0] - _EDGE * min(width, np.median(lags[lags > 0]) if lags.any() else width)
    phases = np.sort((time - edge) % width)
    gaps = np.diff(phases, append=phases[0] + width)
    widest = int(gaps.argmax())
    if gaps[widest] > max(_NIGHT * width, 2 * gaps[-1]):
        return edge + phases[widest] + gaps[widest] / 2 - width
    return edge
