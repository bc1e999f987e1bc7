"""Transits, by astropy's box least squares (Kovács, Zucker and Mazeh 2002)."""

import math
from itertools import pairwise, product

import numpy as np

from celcli.arrays import Floats
from celcli.model.searches import Box, Ranges
from celcli.search.periodogram import Periodograms
from celcli.solver import Likelihood, Process, Schedule, oscillator

_SOLAR_DURATION = 0.075  # days, for a period of one day; it grows as the cube root
_DURATION_SHARES = np.array([0.3, 0.5, 0.8, 1.2, 1.8, 2.7])
_MAX_WORK = 3e9  # periods × points in one octave
_LONG_WORK = 2e8  # from which a part of the data is searched first
_PART = 8  # one point in so many
_FLARE = 4  # deviations above the running median, at which a point is cut down
_FAST = 0.7  # of the noise: a star that changes more within a transit is whitened first
_CANDIDATES = 4


def find_transits(data: Periodograms, ranges: Ranges) -> list[Box]:
    """The strongest dips at distinct periods, strongest first.

    A running median takes out a quiet star and leaves even a deep transit whole. But on a slope it follows every
    point, dips too, so a star that varies fast is also searched under a rough Gaussian process.
    """
    scales = data.scales
    full_flux = scales.per_flux
    time, flux, noise = data.time - scales.start, data.residual / full_flux, scales.noise / abs(full_flux)
    if len(time) < 4 or not flux.any():
        return []
    shortest = max(ranges["period"][0], min(4 * scales.cadence, ranges["period"][1]))
    longest = max(min(ranges["period"][1], 2 * scales.span), shortest)
    edges = np.geomspace(shortest, longest, 2 + int(math.log2(longest / shortest)))
    grids = [(periods, _durations(periods, ranges["duration"], scales.cadence)) for periods in pairwise(edges)]
    boxes = _strongest([box for box, _ in _search([_Octave(*grid, time, flux, flatten=True) for grid in grids])])
    if _varies_fast(time, flux, noise, grids[-1][1][-1]):
        star = _rough_process(time, flux, noise, scales.cadence, scales.span)
        weighted, white = star.solve(flux), star.whiten(flux)
        weighted /= np.std(weighted)
        found = _search([_Octave(*grid, time, weighted, flatten=False) for grid in grids])
        further = [_refined(box, star, white, octave.durations) for box, octave in found]
        boxes = [box._replace(power=_refined(box, star, white, np.array([box.duration])).power) for box in boxes]
        boxes = sorted(_strongest(further)[:3] + boxes[:2], reverse=True)
    return [box._replace(epoch=scales.start + box.epoch) for box in boxes]


def _strongest(boxes: list[Box]) -> list[Box]:
    return sorted((box for box in boxes if box.depth > 0), reverse=True)[:_CANDIDATES]


def _durations(periods: tuple[float, float], allowed: tuple[float, float], cadence: float) -> Floats:
    durations = np.maximum(_SOLAR_DURATION * periods[1] ** (1 / 3) * _DURATION_SHARES, 2 * cadence)
    shortest = max(cadence, periods[0] / 1e4)  # a finer search would only be slower
    return np.unique(np.minimum(np.maximum(np.clip(durations, *allowed), shortest), periods[0] / 3))


class _Octave:
    """Periods within a factor of two, the durations that suit them, and the data binned to suit those."""

    def __init__(
        self, periods: tuple[float, float], durations: Floats, time: Floats, flux: Floats, *, flatten: bool
    ) -> None:
        from scipy.ndimage import median_filter

        self.periods, self.durations = periods, durations
        time, flux = _binned(time, flux, durations[0] / 4)
        if flatten and len(time) >= 4:
            window = min(int(1.5 * durations[-1] / np.median(np.diff(time))) * 2 + 3, len(time))
            flux = flux - median_filter(flux, window, mode="mirror")
            flux = np.minimum(flux, _FLARE * np.std(flux))
        self._time, self._flux = time, flux
        size = len(time) // _PART
        lengths = time[size:] - time[: len(time) - size]
        self._part, self._part_span = slice(int(lengths.argmin()), int(lengths.argmin()) + size), lengths.min()
        self.is_long = self._part_span > 3 * periods[1] and self._count(periods, time) * len(time) > _LONG_WORK

    def search(self) -> list[Box]:
        return self._boxes(self.periods, slice(None))

    def search_part(self) -> list[Box]:
        """The densest stretch of the data alone."""
        return self._boxes(self.periods, self._part)

    def follow(self, box: Box) -> list[Box]:
        """All the data, at the periods that the part cannot tell from this one."""
        slack = 1 + box.duration / self._part_span
        return self._boxes((box.period / slack, box.period * slack), slice(None))[:1]

    def _count(self, periods: tuple[float, float], time: Floats) -> int:
        count = math.log(periods[1] / periods[0]) * 3 * (time[-1] - time[0]) / self.durations[0]
        return 1 + int(min(count, _MAX_WORK / (len(time) + 5 * periods[1] / self.durations[0])))

    def _boxes(self, periods: tuple[float, float], rows: slice) -> list[Box]:
        from astropy.timeseries import BoxLeastSquares

        time, durations = self._time[rows], self.durations
        if len(time) < 4:
            return []
        trial = np.geomspace(*periods, self._count(periods, time))
        found = BoxLeastSquares(time, self._flux[rows]).power(trial, durations, oversample=5)
        power = np.where(np.isfinite(found.power) & (found.depth > 0), found.power, -np.inf)
        boxes: list[Box] = []
        while len(boxes) < _CANDIDATES and np.isfinite(power.max()):
            best = int(np.argmax(power))
            boxes.append(
                Box(power[best], trial[best], found.transit_time[best], found.duration[best], found.depth[best])
            )
            power[np.abs(np.log(trial / trial[best])) < max(3 * durations[-1] / np.ptp(time), 0.01)] = -np.inf
        return boxes


def _search(octaves: list[_Octave]) -> list[tuple[Box, _Octave]]:
    """A search costs the square of the span, so years of data are spared one if a part of them shows the transit.

    A real dip gains power as the other points are added, and a chance one does not.
    """
    hints = [(hint, octave) for octave in octaves if octave.is_long for hint in octave.search_part()]
    hints = sorted(hints, key=lambda pair: -pair[0].power)[:_CANDIDATES]
    followed = [(hint, box, octave) for hint, octave in hints for box in octave.follow(hint)]
    is_found = any(box.power > _PART / 2 * hint.power for hint, box, _ in followed)
    found = [(box, octave) for _, box, octave in followed if is_found]
    return found + [(box, octave) for octave in octaves if not (is_found and octave.is_long) for box in octave.search()]


def _binned(time: Floats, flux: Floats, width: float) -> tuple[Floats, Floats]:
    cell = np.unique(np.floor(time / width), return_inverse=True)[1]
    size = np.bincount(cell)
    return np.bincount(cell, time) / size, np.bincount(cell, flux) / size


def _varies_fast(time: Floats, flux: Floats, noise: float, duration: float) -> bool:
    """Whether the star usually changes by more than the noise within a transit."""
    return bool(np.median(np.abs(np.diff(_binned(time, flux, duration)[1], prepend=0.0))) > _FAST * noise)


def _rough_process(time: Floats, flux: Floats, noise: float, cadence: float, span: float) -> Process:
    """The likeliest of a grid of oscillators with white noise."""
    sizes, periods = np.std(flux) * np.geomspace(0.1, 3, 6), np.geomspace(6 * cadence, 2 * span, 30)
    whites = noise * np.geomspace(0.03, 1, 6)
    size, period, quality, white = np.array(list(product(sizes, periods, (0.7, 5.0), whites))).T
    w0, zeros, schedule = 2 * np.pi / period, np.zeros(len(time)), Schedule(time)
    blocks = [oscillator(size**2, w0 / (2 * quality), w0**2)]
    best = np.argmax(Likelihood(blocks, schedule, flux, zeros)(len(size), blocks, [white**2, 0.0]))
    block = oscillator(size[best] ** 2, w0[best] / (2 * quality[best]), w0[best] ** 2)
    return Process([block], schedule, zeros + white[best] ** 2)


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
