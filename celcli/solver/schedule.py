"""When the points of one process were taken: their times, exposures and series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from celcli._core import OVERLAP_SLACK
from celcli.arrays import Floats, Integers
from celcli.solver.builds import load_core


def by_end(time: Floats, exposure: Floats) -> Integers:
    """The order in which a schedule takes its points."""
    return np.argsort(time + exposure / 2, kind="stable")


class Schedule:
    """`time` is the middle of each exposure, in the order of `by_end`. Exposures may overlap.

    `series` numbers each point's from 0, with none left out. A channel is a series at one length of exposure.
    """

    def __init__(self, time: Floats, exposure: Floats | float = 0.0, series: Integers | int = 0) -> None:
        self.core, self.time = load_core(), np.ascontiguousarray(time)
        pairs = np.broadcast_to(series + 1j * exposure, len(time))
        changes = np.flatnonzero(np.r_[True, pairs[1:] != pairs[:-1]])  # far fewer to sort than the points
        channels, which = np.unique(pairs[changes], return_inverse=True)
        self.channel = np.repeat(which.astype(np.intc), np.diff(changes, append=len(time)))
        self._exposure, self.series = channels.imag.copy(), channels.real.astype(np.intc)
        self.compiled = self.core.Schedule(self.time, self.channel, self._exposure, self.series, self._first_overlaps())

    def lags(self) -> Floats:
        """From the end of each exposure to the end of the next."""
        return np.diff(self.time) + np.diff(self._exposure[self.channel]) / 2

    def queries(self, time: Floats, channel: NDArray[np.intc]) -> Any:
        ends, half = self.time + self._exposure[self.channel] / 2, self._exposure[channel] / 2
        before = np.searchsorted(ends, time - half, side="right")
        last = np.maximum(before, np.searchsorted(ends, time + half))
        orders = np.argsort(before, kind="stable"), np.argsort(-last, kind="stable")
        return self.core.Queries(np.ascontiguousarray(time), channel, before, last, *orders)

    def _first_overlaps(self) -> Integers:
        own = np.arange(len(self.time))
        if not self._exposure.any():
            return own
        exposure = self._exposure[self.channel]
        starts, ends = self.time - exposure / 2, self.time + exposure / 2
        first = np.minimum(np.searchsorted(ends, starts, side="right"), own)
        is_slack = ends[first] - starts <= OVERLAP_SLACK * np.minimum(exposure, exposure[first])
        return np.minimum(first + is_slack, own)
