"""Every search that a part may ask for, on one set of residuals."""

import numpy as np

from celcli.model.searches import Box, Comb, Peak, Ranges
from celcli.search.comb import find_combs
from celcli.search.periodogram import Periodograms
from celcli.search.transit import find_transits


class Searcher:
    """The `Searches` of a part. Parts on the same data share their periodograms."""

    def __init__(self, data: Periodograms, ranges: Ranges) -> None:
        self._data, self.scales, self.ranges = data, data.scales, ranges

    def sinusoids(self) -> list[Peak]:
        """The peaks; or, as a narrow prior or a fixed period may hold none, the wave in the middle of the range."""
        if peaks := self._data.peaks(*self.ranges["period"]):
            return peaks
        time, period = self._data.time, sum(self.ranges["period"]) / 2
        wave = 2 * np.mean(self._data.residual * np.exp(-2j * np.pi * (time - time[0]) / period))
        return [Peak(period, abs(wave), time[0] - np.angle(wave) / (2 * np.pi) * period)]

    def periods(self, shortest: float, longest: float) -> list[Peak]:
        """The peaks, and twice the highest, as a star with two spots shows mostly its harmonic."""
        peaks = self._data.peaks(shortest, longest)
        if peaks and 2 * peaks[0].period <= longest:
            peaks.insert(1, peaks[0]._replace(period=2 * peaks[0].period))
        middle = float(np.sqrt(max(shortest, self.scales.cadence) * min(longest, self.scales.span)))
        return peaks or [Peak(middle, self.scales.scatter, self.scales.start)]

    def red_noise(self) -> list[list[tuple[float, float]]]:
        """Pairs of a deviation and a timescale for noise without a period: fast, middling and slow."""
        timescales = np.geomspace(3 * self.scales.cadence, self.scales.span, 9).reshape(3, 3)
        sizes = np.geomspace(self.scales.scatter, min(self.scales.noise, self.scales.scatter) / 4, 5)
        return [[(float(size), float(time)) for time in band for size in sizes] for band in timescales]

    def white_noise(self) -> list[float]:
        """Shares of `noise`, which is a median and so blind to flares, and of a mean square, which is not."""
        rough = float(np.linalg.norm(np.diff(self._data.residual)) / np.sqrt(2 * len(self._data.residual)))
        return [share * self.scales.noise for share in (0.05, 0.15, 0.4, 0.7, 1.0)] + [0.5 * rough, 0.9 * rough]

    def transits(self) -> list[Box]:
        return find_transits(self._data, self.ranges)

    def combs(self, *, has_dipoles: bool) -> list[Comb]:
        return find_combs(self._data, self.ranges, has_dipoles=has_dipoles)
