"""What a light curve suggests before it is fitted: the periodogram that seeds the starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from celcli.arrays import Floats
from celcli.model.scales import Scales

Ranges: TypeAlias = Mapping[str, tuple[float, float]]  # what each parameter's prior allows
Seed: TypeAlias = dict[str, float]  # values for some parameters of one part
# Rival explanations, such as a period and its half, the likeliest first. Each lists seeds, of which the best is used.
Hypotheses: TypeAlias = list[list[Seed]]

_MAX_GRID = 1 << 21
_OVERSAMPLING = 4
_PEAK_SEPARATION = 0.07  # in ln period


class Peak(NamedTuple):
    period: float
    amplitude: float  # of the sinusoid
    epoch: float  # a time of its maximum


class Periodogram(NamedTuple):
    frequency: Floats  # evenly spaced, above zero
    transform: np.ndarray  # complex: the amplitude and phase at the first time
    power: Floats  # one-sided, for each cycle a day


@dataclass(frozen=True)
class Clues:
    """Residuals from the mean as far as it is known.

    The periodogram is the FFT of the points put on a grid. That is rougher than Lomb-Scargle, but a seed
    needs no more, and it takes less time than importing astropy's would.
    """

    time: Floats
    residual: Floats
    scales: Scales
    periodograms: dict[float, Periodogram] = field(default_factory=dict)  # by the step of the grid

    def periodogram(self, shortest_period: float = np.inf) -> Periodogram:
        cadence, span, is_even = self.scales.cadence, self.scales.span, self.scales.is_even
        step = cadence if is_even and shortest_period >= 2 * cadence else min(cadence, shortest_period / 2) / 4
        step = max(step, _OVERSAMPLING * span / _MAX_GRID)
        if step not in self.periodograms:
            cells = np.rint((self.time - self.time[0]) / step).astype(np.intp)
            size = 1 << max(int(np.ceil(np.log2(_OVERSAMPLING * span / step))), 4)
            transform = np.fft.rfft(np.bincount(cells, self.residual), size)[1:] * 2 / len(self.time)
            power = np.abs(transform) ** 2 * len(self.time) * cadence / 2
            self.periodograms[step] = Periodogram(np.arange(1.0, size // 2 + 1) / (size * step), transform, power)
        return self.periodograms[step]

    def peaks(self, shortest: float, longest: float, count: int = 6) -> list[Peak]:
        """Peaks between two periods: by turns the highest, and the highest above their surroundings."""
        frequency, transform, power = self.periodogram(shortest)
        is_peak = np.r_[False, (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]), False]
        found = np.flatnonzero(is_peak & (frequency * longest >= 1) & (frequency * shortest <= 1))
        if not len(found):
            return []
        log_frequency, height = np.log(frequency[found]), power[found]
        octave = np.unique(np.floor(log_frequency / np.log(2)), return_inverse=True)[1]
        size = np.bincount(octave)
        background = np.interp(
            log_frequency,
            np.bincount(octave, log_frequency) / size,
            np.bincount(octave, np.log(height)) / size,
        )
        scores = [height, height / np.exp(background)]
        unclaimed = np.ones(len(found), dtype=bool)
        peaks: list[Peak] = []
        while len(peaks) < count and unclaimed.any():
            best = int(np.argmax(np.where(unclaimed, scores[len(peaks) % 2], -1)))
            unclaimed &= np.abs(log_frequency - log_frequency[best]) > _PEAK_SEPARATION
            period, wave = 1 / frequency[found[best]], transform[found[best]]
            peaks.append(Peak(period, abs(wave), self.time[0] - np.angle(wave) / (2 * np.pi) * period))
        return peaks

    def wave(self, period: float) -> Peak:
        """The sinusoid at one period."""
        wave = 2 * np.mean(self.residual * np.exp(-2j * np.pi * (self.time - self.time[0]) / period))
        return Peak(period, abs(wave), self.time[0] - np.angle(wave) / (2 * np.pi) * period)

    def periods(self, shortest: float, longest: float) -> list[Peak]:
        """The peaks, and twice the highest, as a star with two spots shows mostly its harmonic."""
        peaks = self.peaks(shortest, longest)
        if peaks and 2 * peaks[0].period <= longest:
            peaks.insert(1, peaks[0]._replace(period=2 * peaks[0].period))
        middle = float(np.sqrt(max(shortest, self.scales.cadence) * min(longest, self.scales.span)))
        return peaks or [Peak(middle, self.scales.scatter, self.scales.start)]

    def smooth_noise(self) -> list[list[tuple[float, float]]]:
        """Pairs of a deviation and a timescale for noise without a period: fast, middling and slow."""
        timescales = np.geomspace(3 * self.scales.cadence, self.scales.span, 9).reshape(3, 3)
        sizes = np.geomspace(self.scales.scatter, min(self.scales.noise, self.scales.scatter) / 4, 5)
        return [[(float(size), float(time)) for time in band for size in sizes] for band in timescales]
