"""Every search that a part may ask for, on one set of residuals."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import Box, Candidates, Comb, Curve, Guess, Peak, Ranges
from celcli.search.comb import find_combs
from celcli.search.harmonics import find_sinusoids
from celcli.search.orbits import find_orbits
from celcli.search.periodogram import SinusoidSearch, apart
from celcli.search.residuals import Residuals
from celcli.search.shapes import extreme_times, find_shapes
from celcli.search.transit import find_transits

_PEAKS = 5


class Searcher:
    """The `Searches` of a part."""

    def __init__(self, data: Residuals, ranges: Ranges) -> None:
        self._data, self.scales, self.ranges = data, data.scales, ranges

    def within(self, **ranges: tuple[float, float]) -> "Searcher":
        return Searcher(self._data, {**self.ranges, **ranges})

    def sinusoids(self, harmonics: int) -> list[Peak]:
        return find_sinusoids(self._data, self.ranges["period"], harmonics)

    def periods(self, shortest: float, longest: float) -> list[Peak]:
        """By turns the largest waves, and those that stand highest above the noise."""
        search = SinusoidSearch(self._data, shortest, longest)
        by_turns = zip_longest(apart(search.largest(), _PEAKS), apart(search.strongest(), _PEAKS))
        return [search.peak(x) for x in apart(np.array([x for pair in by_turns for x in pair if x]), _PEAKS)]

    def red_noise(self) -> list[list[tuple[float, float]]]:
        """Pairs of a deviation and a timescale for noise without a period: fast, middling and slow."""
        timescales = np.geomspace(3 * self.scales.cadence, self.scales.span, 9).reshape(3, 3)
        sizes = np.geomspace(self.scales.scatter, min(self.scales.noise, self.scales.scatter) / 4, 5)
        return [[(float(size), float(time)) for time in band for size in sizes] for band in timescales]

    def white_noise(self) -> list[float]:
        """Shares of `noise`, which is a median and so blind to flares, and of a mean square, which is not."""
        rough = float(np.linalg.norm(np.diff(self._data.value)) / np.sqrt(2 * len(self._data.value)))
        return [share * self.scales.noise for share in (0.05, 0.15, 0.4, 0.7, 1.0)] + [0.5 * rough, 0.9 * rough]

    def transits(self) -> list[Box]:
        return find_transits(self._data, self.ranges)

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
