"""Periodograms at the true times, by non-uniform FFT (Barnett, Magland and af Klinteberg 2019).

Times and periods are in days, and frequencies in cycles a day.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.model.parts.scales import Scales
from celcli.model.parts.searches import Peak
from celcli.runtime import counted
from celcli.search.residuals import Residuals, without_offsets
from celcli.search.settings import PERIODOGRAM

OVERSAMPLING = 5  # frequencies to a resolution element (VanderPlas 2018)
_BAND = 1 << 19  # frequencies at once, which bounds the memory
_BLOCK = 8  # frequencies whose sinusoids are whitened at once, likewise


class Grid(NamedTuple):
    """Evenly spaced frequencies."""

    first: float
    step: float
    size: int

    @property
    def frequency(self) -> Floats:
        return self.first + self.step * np.arange(self.size)

    def harmonic(self, order: int) -> "Grid":
        """Return the grid with each frequency multiplied by `order`."""
        return Grid(order * self.first, order * self.step, self.size)


def transform(time: Floats, values: np.ndarray, grid: Grid) -> np.ndarray:
    """Return Σ values exp(−2πi f time) at each frequency f of the grid."""
    from finufft import nufft1d1

    centre = grid.first + grid.step * (grid.size // 2)
    angle = 2 * np.pi * ((grid.step * time + 0.5) % 1 - 0.5)
    heterodyned = values * np.exp(-2j * np.pi * (centre * time % 1))
    return nufft1d1(angle, heterodyned, grid.size, eps=1e-7, isign=-1, nthreads=1, upsampfac=1.25)


def fastest_period(scales: Scales) -> float:
    """Return the shortest period worth a search. Even sampling aliases every shorter one onto a longer one."""
    return 2 * scales.cadence if scales.is_even else scales.cadence / 1e3


class SinusoidSearch:
    """Periodograms between two periods, on a grid that is fine enough for the whole span.

    If that would take too many frequencies, they use only the stretch of time with the most points. `span` is the
    length of what they use. On even times they stop at the Nyquist frequency, unless they are to go `beyond_nyquist`.
    """

    def __init__(self, data: Residuals, shortest: float, longest: float, beyond_nyquist: bool = False) -> None:
        scales = data.scales
        self._data = data
        self._time = data.time - scales.start
        fastest = scales.cadence / 1e3 if beyond_nyquist else fastest_period(scales)
        highest = 1 / max(shortest, min(longest / 2, fastest))
        self._lowest = min(max(1 / longest, 0.1 / scales.span), highest)
        self._bandwidth = highest - self._lowest
        self.span = min(scales.span, PERIODOGRAM.max_frequencies / OVERSAMPLING / max(self._bandwidth, 1e-300))
        self._is_used = _densest_stretch(self._time, self.span)

    def bands(self) -> Iterator[Grid]:
        """Yield the grid of frequencies, in pieces that fit in memory."""
        step = 1 / (OVERSAMPLING * self.span)
        size = int(self._bandwidth / step) + 1
        starts = range(0, size, _BAND)
        for start in counted(starts, len(starts), "searching", "bands of frequency"):
            yield Grid(self._lowest + start * step, step, min(_BAND, size - start))

    def amplitude(self, grid: Grid) -> Floats:
        """Return the amplitude spectrum, with each point weighted by its inverse variance."""
        weight = self._data.weight * self._is_used
        return 2 * np.abs(transform(self._time, weight * self._data.value, grid)) / weight.sum()

    def gain(self, grid: Grid, harmonics: int = 1) -> Floats:
        """Return about what ln L gains by a sinusoid, under the noise model. Each further harmonic counts for half."""
        solved = self._data.solved * self._is_used
        total = np.zeros(grid.size)
        for order in range(1, harmonics + 1):
            harmonic = grid.harmonic(order)
            power = np.abs(transform(self._time, solved, harmonic)) ** 2
            total += power / self._response(harmonic) / 2 ** (order - 1)
        return total

    def strongest(self, harmonics: int = 1, is_refined: bool = False) -> Floats:
        """Return the frequencies of the peaks of `gain`, highest first. They lie on the grid, unless `is_refined`."""
        return self._ranked_peaks(lambda grid: self.gain(grid, harmonics), is_refined)

    def largest(self) -> Floats:
        """Return the frequencies of the peaks of `amplitude`, highest first."""
        return self._ranked_peaks(self.amplitude)

    def by_nights(self, harmonics: int) -> Floats:
        """Return the frequencies of the peaks of the power summed over harmonics, highest first.

        Each night counts once, whatever the noise model. Otherwise a long run of one instrument, with an offset of its
        own, may drown an orbit that is far longer.
        """
        time = self._time
        night = PERIODOGRAM.night
        points_in_night = np.searchsorted(time, time + night, "right") - np.searchsorted(time, time - night)
        weight = self._is_used / points_in_night
        weighted = weight * without_offsets(self._data.value, weight, self._data.series)

        def summed_power(grid: Grid) -> Floats:
            total = np.zeros(grid.size)
            for order in range(1, harmonics + 1):
                power = np.abs(transform(time, weighted, grid.harmonic(order))) ** 2
                total += PERIODOGRAM.harmonic_weight ** (order - 1) * power
            return total

        return self._ranked_peaks(summed_power)

    def peak(self, frequency: float) -> Peak:
        """Return the sinusoid that the weighted Fourier transform gives at this frequency."""
        data = self._data
        coefficient = 2 * np.average(data.value * np.exp(-2j * np.pi * frequency * self._time), weights=data.weight)
        epoch = data.scales.start - np.angle(coefficient) / (2 * np.pi * frequency)
        return Peak(1 / frequency, abs(coefficient), epoch)

    def _ranked_peaks(self, periodogram: Callable[[Grid], Floats], is_refined: bool = False) -> Floats:
        """Return the frequencies of a periodogram's peaks in every band, highest first."""
        frequencies, powers = [], []
        for grid in self.bands():
            power = periodogram(grid)
            peaks = local_maxima(power)[: PERIODOGRAM.peaks_per_band]
            frequencies.append(grid.first + grid.step * (between_samples(power, peaks) if is_refined else peaks))
            powers.append(power[peaks])
        return np.concatenate(frequencies)[np.argsort(-np.concatenate(powers))]

    def _response(self, grid: Grid) -> Floats:
        """Return `_exact_response` on a grid, by interpolation between a few frequencies in each octave."""
        last = grid.first + grid.step * grid.size
        nodes = np.geomspace(grid.first, last, 2 + int(PERIODOGRAM.nodes_per_octave * math.log2(last / grid.first)))
        exact = [self._exact_response(nodes[start : start + _BLOCK]) for start in range(0, len(nodes), _BLOCK)]
        return np.exp(np.interp(np.log(grid.frequency), np.log(nodes), np.log(np.concatenate(exact))))

    def _exact_response(self, frequency: Floats) -> Floats:
        """Return s' inverse(K) s for a cosine s, plus that for a sine, where K is the noise's covariance."""
        white = self._data.whiten(sinusoid_basis(self._time, frequency) * self._is_used[:, None])
        return np.einsum("nw,nw->w", white, white).reshape(2, -1).sum(axis=0)


def sinusoid_basis(time: Floats, frequency: Floats) -> Floats:
    """Return the cosines and then the sines, as columns. Single precision is good to 1e-7, and ten times as fast."""
    cycles = np.outer(time, frequency)
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.hstack([np.cos(angle), np.sin(angle)], dtype=float)


def local_maxima(values: Floats) -> Integers:
    """Return the indices of the local maxima, highest first. An end counts, as a narrow prior may hold no other."""
    padded = np.r_[-np.inf, values, -np.inf]
    maxima = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    return maxima[np.argsort(-values[maxima])]


def between_samples(values: Floats, maxima: Integers) -> Floats:
    """Return the fractional index of each local maximum, from the parabola through it and its neighbours."""
    padded = np.pad(values, 1, mode="reflect")
    before, middle, after = padded[maxima], padded[maxima + 1], padded[maxima + 2]
    return maxima + (after - before) / np.maximum(2 * (2 * middle - before - after), 1e-300)


def distinct_peaks(frequencies: Floats, count: int) -> list[float]:
    """Return the first `count` frequencies that do not lie on one broad peak with an earlier one."""
    kept: list[float] = []
    while len(frequencies) and len(kept) < count:
        kept.append(float(frequencies[0]))
        frequencies = frequencies[np.abs(np.log(frequencies / kept[-1])) > PERIODOGRAM.peak_separation]
    return kept


def _densest_stretch(time: Floats, length: float) -> Mask:
    """Return which of these ascending times lie in the interval of this length that holds the most."""
    counts = np.searchsorted(time, time + length, side="right") - np.arange(len(time))
    start = time[np.argmax(counts)]
    return (time >= start) & (time <= start + length)
