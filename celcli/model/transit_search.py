"""Seeds for a transit, from astropy's box least squares."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from celcli.arrays import Floats
from celcli.model.clues import Clues, Ranges

_SOLAR_DURATION = 0.075  # days, for a period of one day; it grows as the cube root
_DURATION_SHARES = np.array([0.3, 0.5, 0.8, 1.2, 1.8, 2.7])
_MAX_WORK = 3e9  # periods × points in one octave
_CANDIDATES = 4


class Box(NamedTuple):
    power: float
    period: float
    epoch: float
    duration: float
    depth: float  # in relative flux


def find_transits(clues: Clues, ranges: Ranges) -> list[Box]:
    """The strongest dips at distinct periods, strongest first."""
    scales = clues.scales
    flux = clues.residual / (scales.full_flux or -2.5 / math.log(10))
    shortest = max(ranges["period"][0], min(4 * scales.cadence, ranges["period"][1]))
    longest = max(min(ranges["period"][1], 2 * scales.span), shortest)
    edges = np.geomspace(shortest, longest, 2 + int(math.log2(longest / shortest)))
    boxes = [box for octave in pairwise(edges) for box in _search(clues, flux, octave, ranges["duration"])]
    return sorted(boxes, reverse=True)[:_CANDIDATES]


def _search(clues: Clues, flux: Floats, periods: tuple[float, float], allowed: tuple[float, float]) -> list[Box]:
    from astropy.timeseries import BoxLeastSquares
    from scipy.ndimage import median_filter

    cadence, span, start = clues.scales.cadence, clues.scales.span, clues.scales.start
    durations = np.maximum(_SOLAR_DURATION * periods[1] ** (1 / 3) * _DURATION_SHARES, 2 * cadence)
    durations = np.unique(np.minimum(np.clip(durations, *allowed), periods[0] / 3))
    time, flux = _binned(clues.time - start, flux, durations[0] / 4)
    if len(time) < 4:
        return []
    window = min(int(1.5 * durations[-1] / np.median(np.diff(time))) * 2 + 3, len(time))
    flux = flux - median_filter(flux, window, mode="mirror")
    flux = np.minimum(flux, 4 * np.std(flux))  # flares

    count = math.log(periods[1] / periods[0]) * 3 * span / durations[0]
    trial = np.geomspace(*periods, 1 + int(min(count, _MAX_WORK / len(time))))
    found = BoxLeastSquares(time, flux).power(trial, durations, oversample=5)
    power = np.where(np.isfinite(found.power) & (found.depth > 0), found.power, -np.inf)
    boxes: list[Box] = []
    while len(boxes) < _CANDIDATES and np.isfinite(power.max()):
        best = int(np.argmax(power))
        epoch, depth = start + found.transit_time[best], found.depth[best]
        boxes.append(Box(power[best], trial[best], epoch, found.duration[best], depth))
        power[np.abs(np.log(trial / trial[best])) < max(3 * durations[-1] / span, 0.01)] = -np.inf
    return boxes


def _binned(time: Floats, flux: Floats, width: float) -> tuple[Floats, Floats]:
    cell = np.unique(np.floor(time / width), return_inverse=True)[1]
    size = np.bincount(cell)
    return np.bincount(cell, time) / size, np.bincount(cell, flux) / size
