"""Seeds for a transit, from astropy's box least squares."""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from celcli.arrays import Floats
from celcli.model.clues import Clues, Ranges
from celcli.solver import Likelihood, Process, oscillator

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
    """The strongest dips at distinct periods, strongest first.

    A running median takes out a quiet star and leaves even a deep transit whole. But on a slope it follows every
    point, dips too, so a star that varies fast is also searched under a rough Gaussian process.
    """
    scales = clues.scales
    full_flux = scales.full_flux or -2.5 / math.log(10)
    time, flux, noise = clues.time - scales.start, clues.residual / full_flux, scales.noise / abs(full_flux)
    if len(time) < 4 or not flux.any():
        return []
    shortest = max(ranges["period"][0], min(4 * scales.cadence, ranges["period"][1]))
    longest = max(min(ranges["period"][1], 2 * scales.span), shortest)
    edges = np.geomspace(shortest, longest, 2 + int(math.log2(longest / shortest)))
    octaves = [_Octave(periods, ranges["duration"], scales.cadence) for periods in pairwise(edges)]
    boxes = _strongest([box for octave in octaves for box in octave.search(time, flux, flatten=True)])
    if _varies_fast(time, flux, noise, octaves[-1].durations[-1]):
        star = _rough_process(time, flux, noise, scales.cadence, scales.span)
        weighted, white = star.solve(flux), star.whiten(flux)
        weighted /= np.std(weighted)
        further = [
            _refined(box, star, white, octave.durations)
            for octave in octaves
            for box in octave.search(time, weighted, flatten=False)
        ]
        boxes = [box._replace(power=_refined(box, star, white, np.array([box.duration])).power) for box in boxes]
        boxes = sorted(_strongest(further)[:3] + boxes[:2], reverse=True)
    return [box._replace(epoch=scales.start + box.epoch) for box in boxes]


def _strongest(boxes: list[Box]) -> list[Box]:
    return sorted((box for box in boxes if box.depth > 0), reverse=True)[:_CANDIDATES]


class _Octave:
    """Periods within a factor of two, and the durations that suit them."""

    def __init__(self, periods: tuple[float, float], allowed: tuple[float, float], cadence: float) -> None:
        durations = np.maximum(_SOLAR_DURATION * periods[1] ** (1 / 3) * _DURATION_SHARES, 2 * cadence)
        shortest = max(cadence, periods[0] / 1e4)  # a finer search would only be slower
        self.periods = periods
        self.durations = np.unique(np.minimum(np.maximum(np.clip(durations, *allowed), shortest), periods[0] / 3))

    def search(self, time: Floats, flux: Floats, *, flatten: bool) -> list[Box]:
        from astropy.timeseries import BoxLeastSquares
        from scipy.ndimage import median_filter

        periods, durations, span = self.periods, self.durations, time[-1]
        time, flux = _binned(time, flux, durations[0] / 4)
        if len(time) < 4:
            return []
        if flatten:
            window = min(int(1.5 * durations[-1] / np.median(np.diff(time))) * 2 + 3, len(time))
            flux = flux - median_filter(flux, window, mode="mirror")
            flux = np.minimum(flux, 4 * np.std(flux))  # flares

        count = math.log(periods[1] / periods[0]) * 3 * span / durations[0]
        trial = np.geomspace(*periods, 1 + int(min(count, _MAX_WORK / (len(time) + 5 * periods[1] / durations[0]))))
        found = BoxLeastSquares(time, flux).power(trial, durations, oversample=5)
        power = np.where(np.isfinite(found.power) & (found.depth > 0), found.power, -np.inf)
        boxes: list[Box] = []
        while len(boxes) < _CANDIDATES and np.isfinite(power.max()):
            best = int(np.argmax(power))
            boxes.append(
                Box(power[best], trial[best], found.transit_time[best], found.duration[best], found.depth[best])
            )
            power[np.abs(np.log(trial / trial[best])) < max(3 * durations[-1] / span, 0.01)] = -np.inf
        return boxes


def _binned(time: Floats, flux: Floats, width: float) -> tuple[Floats, Floats]:
    cell = np.unique(np.floor(time / width), return_inverse=True)[1]
    size = np.bincount(cell)
    return np.bincount(cell, time) / size, np.bincount(cell, flux) / size


def _varies_fast(time: Floats, flux: Floats, noise: float, duration: float) -> bool:
    """Whether the star usually changes by more than the noise within a transit."""
    return bool(np.median(np.abs(np.diff(_binned(time, flux, duration)[1], prepend=0.0))) > 0.7 * noise)


def _rough_process(time: Floats, flux: Floats, noise: float, cadence: float, span: float) -> Process:
    """The likeliest of a grid of oscillators with white noise."""
    sizes, periods = np.std(flux) * np.geomspace(0.1, 3, 6), np.geomspace(6 * cadence, 2 * span, 30)
    whites = noise * np.geomspace(0.03, 1, 6)
    size, period, quality, white = np.array(list(product(sizes, periods, (0.7, 5.0), whites))).T
    w0, zeros = 2 * np.pi / period, np.zeros(len(time))
    blocks = [oscillator(size**2, w0 / (2 * quality), w0**2)]
    best = np.argmax(Likelihood(blocks, time, flux, zeros)(len(size), white**2, blocks))
    block = oscillator(size[best] ** 2, w0[best] / (2 * quality[best]), w0[best] ** 2)
    return Process([block], time, zeros, white[best] ** 2)


def _refined(box: Box, star: Process, white: Floats, durations: Floats) -> Box:
    """The best duration and nearby epoch by generalised least squares; the power is the signal over the noise."""
    since = (star.time - box.epoch + box.period / 2) % box.period - box.period / 2
    best = box._replace(power=0.0, depth=0.0)
    for duration in durations:
        shifts = duration * np.linspace(-0.4, 0.4, 9)
        # Sloping sides, as the weight of a smooth star's data lies on the edges.
        dips = star.whiten(-np.clip(3 - 5 * np.abs(since[:, None] - shifts) / duration, 0, 1))
        norm = np.linalg.norm(dips, axis=0) + 1e-300
        power = white @ dips / norm
        if power[pick := np.argmax(power)] > best.power:
            best = Box(power[pick], box.period, box.epoch + shifts[pick], duration, power[pick] / norm[pick])
    return best
