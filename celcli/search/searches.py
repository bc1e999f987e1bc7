"""Every search that a part may ask for, on one set of residuals."""

from collections.abc import Sequence
from itertools import chain, zip_longest

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import Box, Candidates, Comb, Curve, EclipsePair, Guess, Peak, Ranges
from celcli.search.comb import find_combs
from celcli.search.eclipses import find_eclipses
from celcli.search.harmonics import find_sinusoids
from celcli.search.orbits import find_orbits
from celcli.search.periodogram import SinusoidSearch, distinct_peaks
from celcli.search.residuals import Residuals
from celcli.search.settings import PERIODOGRAM
from celcli.search.shapes import extreme_times, find_shapes
from celcli.search.transit import find_transits


class Searcher:
    """The searches of one part's residuals. `Searches` says what each method returns."""

    def __init__(self, data: Residuals, ranges: Ranges) -> None:
        self._data = data
        self.scales = data.scales
        self.ranges = ranges

    def within(self, **ranges: tuple[float, float]) -> "Searcher":
        return Searcher(self._data, {**self.ranges, **ranges})

    def sinusoids(self, harmonics: int) -> list[Peak]:
        return find_sinusoids(self._data, self.ranges, harmonics)

    def periods(self, shortest: float, longest: float) -> list[Peak]:
        """Return alternately the peaks of the largest amplitude, and those that stand highest above the noise."""
        count = PERIODOGRAM.candidates
        search = SinusoidSearch(self._data, shortest, longest)
        pairs = zip_longest(distinct_peaks(search.largest(), count), distinct_peaks(search.strongest(), count))
        alternating = np.array([frequency for frequency in chain.from_iterable(pairs) if frequency])
        return [search.peak(frequency) for frequency in distinct_peaks(alternating, count)]

    def red_noise(self) -> list[list[tuple[float, float]]]:
        """Return a grid from the data's scatter to below their white noise, and from a few cadences to their span."""
        scales = self.scales
        timescales = np.geomspace(3 * scales.cadence, scales.span, 9)
        sigmas = np.geomspace(scales.scatter, min(scales.noise, scales.scatter) / 4, 5)
        groups = []
        for group in timescales.reshape(3, 3):
            groups.append([(float(sigma), float(timescale)) for timescale in group for sigma in sigmas])
        return groups

    def white_noise(self) -> list[float]:
        """Return fractions of the median step between points, which is blind to flares, and of the rms step."""
        value = self._data.value
        from_rms = float(np.linalg.norm(np.diff(value)) / np.sqrt(2 * len(value)))
        from_median = [fraction * self.scales.noise for fraction in (0.05, 0.15, 0.4, 0.7, 1.0)]
        return [*from_median, 0.5 * from_rms, 0.9 * from_rms]

    def transits(self) -> list[Box]:
        return find_transits(self._data, self.ranges)

    def eclipses(self) -> list[list[EclipsePair]]:
        return find_eclipses(self._data, self.ranges)

    def orbits(self) -> Candidates:
        return find_orbits(self._data, self.ranges)

    def combs(self, *, has_dipoles: bool) -> list[Comb]:
        return find_combs(self._data, self.ranges, has_dipoles=has_dipoles)

    def extremes(self) -> Floats:
        return extreme_times(self._data)

    def shapes(
        self, curve: Curve, groups: Sequence[Sequence[Guess]], positive: Sequence[str], signed: Sequence[str]
    ) -> Candidates:
        return find_shapes(self._data, curve, groups, positive, signed)
