"""Periodograms at the true times, by non-uniform FFT (Barnett, Magland and af Klinteberg 2019)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.model.parts.scales import Scales
from celcli.model.parts.searches import Peak
from celcli.runtime import counted
from celcli.search.residuals import Residuals

OVERSAMPLING = 5  # frequencies to a resolution element (VanderPlas 2018)
_BAND = 1 << 19  # frequencies at once, which bounds the memory
_MOST_FREQUENCIES = 4e7  # about five seconds; past it, only the stretch with the most points is searched
_KEPT = 2000  # peaks of each band
_NODES_AN_OCTAVE = 3  # at which the noise's response to a wave is worked out; between them it is smooth
_AT_ONCE = 8  # nodes, which bounds the memory
_NIGHT, _HARMONIC_SHARE = 1.0, 0.7  # days; and the weight of each harmonic, beside the one before
_PEAK_SEPARATION = 0.07  # in ln period: nearer peaks are one star's differential rotation


class Grid(NamedTuple):
    first: float
    step: float
    size: int

    @property
    def frequency(self) -> Floats:
        return self.first + self.step * np.arange(self.size)

    def harmonic(self, order: int) -> "Grid":
        return Grid(order * self.first, order * self.step, self.size)


def transform(time: Floats, values: np.ndarray, grid: Grid) -> np.ndarray:
    """Σ values exp(−2πi f time) at each frequency of the grid."""
    from finufft import nufft1d1

    centre = grid.first + grid.step * (grid.size // 2)
    angle = 2 * np.pi * ((grid.step * time + 0.5) % 1 - 0.5)
    turned = values * np.exp(-2j * np.pi * (centre * time % 1))
    return nufft1d1(angle, turned, grid.size, eps=1e-7, isign=-1, nthreads=1, upsampfac=1.25)


def fastest_period(scales: Scales) -> float:
    """Even sampling folds every shorter one onto those above it."""
    return 2 * scales.cadence if scales.is_even else scales.cadence / 1e3


class SinusoidSearch:
    """How well a sinusoid fits at each period between two limits, on a grid fine enough for the whole span."""

    def __init__(self, data: Residuals, shortest: float, longest: float) -> None:
        scales = data.scales
        self._data, self._time = data, data.time - scales.start
        highest = 1 / max(shortest, min(longest / 2, fastest_period(scales)))
        self._limits = min(max(1 / longest, 0.1 / scales.span), highest), highest
        self.span = min(scales.span, _MOST_FREQUENCIES / OVERSAMPLING / max(np.ptp(self._limits), 1e-300))
        first = np.argmax(np.searchsorted(self._time, self._time + self.span, side="right") - np.arange(len(data.time)))
        self._is_used = (self._time >= self._time[first]) & (self._time <= self._time[first] + self.span)

    def bands(self) -> Iterator[Grid]:
        step = 1 / (OVERSAMPLING * self.span)
        size = int(np.ptp(self._limits) / step) + 1
        for start in counted(range(0, size, _BAND), -(-size // _BAND), "searching", "bands of frequency"):
            yield Grid(self._limits[0] + start * step, step, min(_BAND, size - start))

    def amplitude(self, grid: Grid) -> Floats:
        """Of the best sinusoid, with each point weighted by its error."""
        weight = self._data.weight * self._is_used
        return 2 * np.abs(transform(self._time, weight * self._data.value, grid)) / weight.sum()

    def gain(self, grid: Grid, harmonics: int = 1) -> Floats:
        """About what ln L gains by a wave, under the noise model. Each further harmonic counts for half as much."""
        total, solved = np.zeros(grid.size), self._data.solved * self._is_used
        for order in range(1, harmonics + 1):
            higher = grid.harmonic(order)
            total += np.abs(transform(self._time, solved, higher)) ** 2 / self._response(higher) / 2 ** (order - 1)
        return total

    def strongest(self, harmonics: int = 1) -> Floats:
        """The frequencies of the peaks of `gain`, highest first."""
        return _ranked([_tops(grid, self.gain(grid, harmonics)) for grid in self.bands()])

    def largest(self) -> Floats:
        """Likewise of `amplitude`."""
        return _ranked([_tops(grid, self.amplitude(grid)) for grid in self.bands()])

    def by_nights(self, harmonics: int) -> Floats:
        """Likewise of the power in harmonics, where each night counts once, whatever the noise model.

        Else a long run of one instrument, with a level of its own, may drown an orbit that is far longer.
        """
        data, time = self._data, self._time
        weight = self._is_used / (np.searchsorted(time, time + _NIGHT, "right") - np.searchsorted(time, time - _NIGHT))
        sums = (np.bincount(data.series, column) for column in (weight * data.value, weight + 1e-300))
        values = weight * (data.value - np.divide(*(column[data.series] for column in sums)))

        def power(grid: Grid) -> Floats:
            each = (transform(time, values, grid.harmonic(order)) for order in range(1, harmonics + 1))
            return sum(_HARMONIC_SHARE**order * np.abs(x) ** 2 for order, x in enumerate(each)) + np.zeros(1)

        return _ranked([_tops(grid, power(grid)) for grid in self.bands()])

    def peak(self, frequency: float) -> Peak:
        data = self._data
        wave = 2 * np.average(data.value * np.exp(-2j * np.pi * frequency * self._time), weights=data.weight)
        return Peak(1 / frequency, abs(wave), data.scales.start - np.angle(wave) / (2 * np.pi * frequency))

    def _response(self, grid: Grid) -> Floats:
        """s' inverse(K) s for a cosine, plus that for a sine."""
        last = grid.first + grid.step * grid.size
        nodes = np.geomspace(grid.first, last, 2 + int(_NODES_AN_OCTAVE * math.log2(last / grid.first)))
        exact = np.concatenate([self._exact_response(nodes[x : x + _AT_ONCE]) for x in range(0, len(nodes), _AT_ONCE)])
        return np.exp(np.interp(np.log(grid.frequency), np.log(nodes), np.log(exact)))

    def _exact_response(self, frequency: Floats) -> Floats:
        white = self._data.whiten(sinusoid_basis(self._time, frequency) * self._is_used[:, None])
        return np.einsum("nw,nw->w", white, white).reshape(2, -1).sum(axis=0)


def sinusoid_basis(time: Floats, frequency: Floats) -> Floats:
    """The cosines and then the sines, as columns. Single precision is good to 1e-7, and ten times as fast."""
    turns = np.outer(time, frequency)
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.hstack([np.cos(angle), np.sin(angle)], dtype=float)


def local_maxima(heights: Floats) -> Integers:
    """Highest first. An end counts, as a narrow prior may hold no other."""
    padded = np.r_[-np.inf, heights, -np.inf]
    found = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    return found[np.argsort(-heights[found])]


def apart(frequencies: Floats, count: int) -> list[float]:
    """The first few that are not one broad peak with an earlier one."""
    kept: list[float] = []
    while len(frequencies) and len(kept) < count:
        kept.append(float(frequencies[0]))
        frequencies = frequencies[np.abs(np.log(frequencies / kept[-1])) > _PEAK_SEPARATION]
    return kept


def _tops(grid: Grid, heights: Floats) -> Floats:
    found = local_maxima(heights)[:_KEPT]
    return np.array([grid.first + grid.step * found, heights[found]])


def _ranked(tops: list[Floats]) -> Floats:
    frequency, height = np.hstack(tops)
    return frequency[np.argsort(-height)]
