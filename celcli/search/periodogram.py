"""The periodogram from which periods are guessed."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from celcli.arrays import Floats
from celcli.model.scales import Scales
from celcli.model.searches import Peak

_MAX_GRID = 1 << 21  # cells: 32 MB of transform
_OVERSAMPLING = 4  # frequencies to a resolution element, near the 5 that VanderPlas (2018) advises
_PEAK_SEPARATION = 0.07  # in ln period: nearer peaks are one star's differential rotation


class Periodogram(NamedTuple):
    frequency: Floats  # evenly spaced, above zero
    transform: np.ndarray  # complex: the amplitude and phase at the first time
    power: Floats  # one-sided, for each cycle a day


@dataclass(frozen=True)
class Periodograms:
    """Residuals from the mean as far as it is known.

    The periodogram is the FFT of the points put on a grid. That is rougher than Lomb-Scargle, but a guess
    needs no more, and it takes less time than importing astropy's would.
    """

    time: Floats
    residual: Floats
    scales: Scales
    known: dict[float, Periodogram] = field(default_factory=dict)  # by the step of the grid

    def reaching(self, shortest_period: float = np.inf) -> Periodogram:
        cadence, span, is_even = self.scales.cadence, self.scales.span, self.scales.is_even
        step = cadence if is_even and shortest_period >= 2 * cadence else min(cadence, shortest_period / 2) / 4
        step = max(step, _OVERSAMPLING * span / _MAX_GRID)
        if step not in self.known:
            cells = np.rint((self.time - self.time[0]) / step).astype(np.intp)
            size = 1 << max(int(np.ceil(np.log2(_OVERSAMPLING * span / step))), 4)
            transform = np.fft.rfft(np.bincount(cells, self.residual), size)[1:] * 2 / len(self.time)
            power = np.abs(transform) ** 2 * len(self.time) * cadence / 2
            self.known[step] = Periodogram(np.arange(1.0, size // 2 + 1) / (size * step), transform, power)
        return self.known[step]

    def peaks(self, shortest: float, longest: float, count: int = 6) -> list[Peak]:
        """Peaks between two periods: by turns the highest, and the highest above their surroundings."""
        frequency, transform, power = self.reaching(shortest)
        is_peak = np.r_[False, (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]), False]
        found = np.flatnonzero(is_peak & (frequency * longest >= 1) & (frequency * shortest <= 1))
        if not len(found):
            return []
        log_frequency, height = np.log(frequency[found]), power[found]
        octave = np.unique(np.floor(log_frequency / np.log(2)), return_inverse=True)[1]
        size = np.bincount(octave)
        background = np.interp(
            log_frequency, np.bincount(octave, log_frequency) / size, np.bincount(octave, np.log(height)) / size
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
