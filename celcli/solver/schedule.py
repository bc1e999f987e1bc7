"""When the points of one process were taken: their times, exposures and series."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from celcli._core import OVERLAP_SLACK
from celcli.containers import Floats, Integers
from celcli.errors import MAX_RANK, CelcliError
from celcli.solver.builds import load_core

_FARTHEST = 1e150  # the core refuses a walker with a larger coefficient


def by_end(time: Floats, exposure: Floats) -> Integers:
    """Return the order in which a schedule takes its points."""
    return np.argsort(time + exposure / 2, kind="stable")


class Schedule:
    """`time` is the middle of each exposure, in the order of `by_end`. Exposures may overlap.

    `series` numbers each point's from 0, with none left out. A channel is a series at one length of exposure. Its
    extent is longer than that by the `spread` of its series' lags.

    `nights` has shape (points, nightly terms). In each column, the points that share an error have one number, from 0
    to under the number of points, and -1 marks a point that the term does not apply to.
    """

    def __init__(
        self,
        time: Floats,
        exposure: Floats | float = 0.0,
        series: Integers | int = 0,
        spread: Floats | None = None,
        nights: Integers | None = None,
    ) -> None:
        self.core, self.time = load_core(), np.ascontiguousarray(time)
        self.nights = np.empty((len(time), 0), np.intp) if nights is None else np.ascontiguousarray(nights)
        pairs = np.broadcast_to(series + 1j * exposure, len(time))
        changes = np.flatnonzero(np.r_[True, pairs[1:] != pairs[:-1]])  # far fewer to sort than the points
        channels, which = np.unique(pairs[changes], return_inverse=True)
        self.channel = np.repeat(which.astype(np.intc), np.diff(changes, append=len(time)))
        self._exposure, self.series = channels.imag.copy(), channels.real.astype(np.intc)
        self._extent = self._exposure if spread is None else self._exposure + spread[self.series]
        self.series_count, self.has_exposures = int(self.series[-1]) + 1, bool(self._exposure.any())
        described = self.time, self.channel, self._exposure, self._extent, self.series
        self.compiled = self.core.Schedule(*described, self._first_overlaps(), self.nights)
        self.extra_states: int = self.compiled.slots + self.compiled.night_states  # beside those of the kernel

    def lags(self) -> Floats:
        """Return the time from the end of each extent to the end of the next."""
        return np.diff(self.time) + np.diff(self._extent[self.channel]) / 2

    def queries(self, time: Floats, channel: NDArray[np.intc]) -> Any:
        ends, half = self.time + self._extent[self.channel] / 2, self._extent[channel] / 2
        before = np.searchsorted(ends, time - half, side="right")
        last = np.maximum(before, np.searchsorted(ends, time + half))
        orders = np.argsort(before, kind="stable"), np.argsort(-last, kind="stable")
        return self.core.Queries(np.ascontiguousarray(time), channel, before, last, *orders)

    def shifted(self, offsets: Floats) -> "Shifted":
        """Return one schedule that serves all these offsets, of shape (series, tracks, walkers).

        They are overwritten with what it leaves of each.
        """
        usable = np.where(np.abs(offsets) < _FARTHEST, offsets, 0).reshape(len(offsets), -1)
        centre, spread = (usable.max(axis=1) + usable.min(axis=1)) / 2, np.ptp(usable, axis=1)
        offsets -= centre[:, None, None]
        series, exposure = self.series[self.channel].astype(np.intp), self._exposure[self.channel]
        time = self.time - self.time[0] + centre[series]  # from the first, so that an offset keeps its digits
        order = by_end(time, exposure + spread[series])
        schedule = Schedule(time[order], exposure[order], series[order], spread, self.nights[order])
        if schedule.compiled.slots > MAX_RANK:
            raise CelcliError(
                f"two terms differ in a series' lag by {spread.max():.5g} d, in which lie {schedule.compiled.slots} "
                f"points; the limit is {MAX_RANK}. Give the terms one lag with `same_as`, or narrow the lag's prior."
            )
        if schedule.compiled.night_states > MAX_RANK:
            raise CelcliError(
                f"a lag of {np.ptp(centre):.5g} d spans {schedule.compiled.night_states} nights whose error the series "
                f"share; the limit is {MAX_RANK}. Narrow the lag's prior."
            )
        return Shifted(schedule, order, centre)

    def _first_overlaps(self) -> Integers:
        own = np.arange(len(self.time))
        if not self._extent.any():
            return own
        exposure, half = self._exposure[self.channel], self._extent[self.channel] / 2
        starts, ends = self.time - half, self.time + half
        first = np.minimum(np.searchsorted(ends, starts, side="right"), own)
        is_slack = ends[first] - starts <= OVERLAP_SLACK * np.minimum(exposure, exposure[first])
        return np.minimum(first + is_slack, own)


class Shifted(NamedTuple):
    schedule: Schedule  # whose times count from the first point's
    order: Integers  # in which it takes the points
    shift: Floats  # what was added to the times of each series
