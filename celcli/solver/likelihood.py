"""ln L of one process for many walkers at once, by celerite (Foreman-Mackey and others 2017)."""

import functools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from celcli.containers import Floats, Integers
from celcli.runtime import usable_cores
from celcli.solver.blocks import Block, Values
from celcli.solver.cadence import NO_NODES, find_nodes
from celcli.solver.packing import Packing
from celcli.solver.responses import Seen
from celcli.solver.schedule import Schedule

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

# The `work` that a thread must have, for each group of lanes, to repay waking it.
_WORK_FOR_A_THREAD = 400_000
_ROUNDING = 1e-15


@dataclass(frozen=True)
class SharedSchedules:
    """Settings of how walkers with different lags share an order of points. `benchmarks responses` varies them."""

    points_between: int = 6  # the lags of two such walkers differ by at most so many points


SHARED_SCHEDULES = SharedSchedules()


class Likelihood:
    """Binds the data, and kernels with the structure of `blocks` and `seen`, which are as for `Packing`.

    `design` has a column for each linear weight of the mean. `threads` of None lets the size decide; the answer has
    the same bits for any number.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        schedule: Schedule,
        value: Floats,
        variance: Floats,
        *,
        seen: Sequence[Seen] = (),
        design: Floats | None = None,
        threads: int | None = 1,
    ) -> None:
        design = np.empty((len(value), 0)) if design is None else np.ascontiguousarray(design)
        self._core, self._schedule, self._points = schedule.core, schedule, (value, variance, design)
        self._packing = Packing(blocks, seen, schedule.series_count)
        self._layout = self._packing.layout(self._core)
        self._merges = bool(self._packing.tracks) and not schedule.has_exposures and not schedule.extra_states
        self._data = self._observations(schedule, slice(None), is_tabled=not self._packing.tracks, merges=self._merges)
        self.abreast: int = self._core.walkers_abreast(self._layout)
        self.threads = threads or usable_cores()
        self.work: int = len(value) * (self._layout.rank + 2) ** 2  # the time for a walker goes about as this
        self._groups_for_a_thread = 1 if threads else -(-_WORK_FOR_A_THREAD // self.work)

    def __call__(
        self,
        walkers: int,
        blocks: Sequence[Block],
        linear: Sequence[Values],
        mean_rows: Integers | None = None,
        mean_values: Floats | None = None,
        *,
        seen: Sequence[Seen] = (),
        scales: Sequence[Values] = (),
        nightly: Sequence[Sequence[Values]] = (),
    ) -> Floats:
        """Return ln L for each walker.

        `linear` has each series' white variance, then an offset, then the weights of the design. `scales` has each
        series' factor on the `variance` of its points, which is 1 by default. `nightly` is as for a `Process`.

        The mean is offset + design @ weights, plus `mean_values` (rows, walkers) at `mean_rows`.
        """
        further = [*linear, *(scales or [1.0] * self._packing.series), *chain.from_iterable(nightly)]
        coefficients = self._packing.pack(walkers, blocks, seen, further)
        if not self._packing.tracks or (self._merges and _is_one_order(self._packing.offsets(coefficients))):
            return self._sweep(self._data, coefficients, mean_rows, mean_values)
        # Exposures may overlap, nights share errors, or terms differ in their lags. Walkers with like lags then share a
        # schedule.
        out = np.empty(walkers)
        for some in _alike(np.nan_to_num(self._packing.offsets(coefficients)), np.arange(walkers), self._near):
            own = np.ascontiguousarray(coefficients[:, some])
            schedule, order, _ = self._schedule.shifted(self._packing.offsets(own))
            rows = values = None
            if mean_rows is not None and mean_values is not None:
                ascending = np.argsort(places := np.argsort(order)[mean_rows], kind="stable")
                rows, values = places[ascending], np.ascontiguousarray(mean_values[np.ix_(ascending, some)])
            out[some] = self._sweep(self._observations(schedule, order), own, rows, values)
        return out

    @functools.cached_property
    def _near(self) -> float:
        """How far apart two walkers' lags may be, for the points between them to cost less than a pass of their own."""
        time = np.sort(self._schedule.time)
        count = SHARED_SCHEDULES.points_between
        return float(np.median(time[count:] - time[:-count])) if len(time) > count else np.inf

    def _observations(
        self, schedule: Schedule, order: Integers | slice, is_tabled: bool = False, merges: bool = False
    ) -> Any:
        lag, (value, variance, design) = schedule.lags(), (column[order] for column in self._points)
        lag = np.append(lag, lag[-1] if len(lag) else 0.0)  # the last leads nowhere
        nodes = find_nodes(lag) if is_tabled else NO_NODES
        return self._core.Observations(schedule.compiled, value, variance, lag, design, *nodes, merges)

    def _sweep(self, data: Any, coefficients: Floats, rows: Integers | None, values: Floats | None) -> Floats:
        out = np.empty(walkers := coefficients.shape[1])
        arguments = self._layout, data, coefficients, rows, values, out
        groups = -(-walkers // self.abreast)
        threads = min(self.threads, groups // self._groups_for_a_thread)
        if threads <= 1:
            self._core.log_likelihood(*arguments, 0, walkers)
            return out
        cuts = [min(walkers, groups * thread // threads * self.abreast) for thread in range(threads + 1)]
        pool = _pool(self.threads - 1, os.getpid())
        others = [pool.submit(self._core.log_likelihood, *arguments, *cuts[i : i + 2]) for i in range(1, threads)]
        self._core.log_likelihood(*arguments, *cuts[:2])
        for other in others:
            other.result()
        return out


def _is_one_order(offsets: Floats) -> bool:
    """Return whether all the terms shift each series alike, but for rounding."""
    return offsets.shape[1] == 1 or not (np.ptp(offsets, axis=1) > _ROUNDING * np.abs(offsets).max(axis=(0, 1))).any()


def _alike(offsets: Floats, walkers: Integers, near: float) -> Iterator[Integers]:
    """Yield the walkers in groups, within which no offset differs by more than `near`."""
    own = offsets[:, :, walkers].reshape(-1, len(walkers))
    widest = own[np.argmax(np.ptp(own, axis=1))]
    if np.ptp(widest) <= near:
        yield walkers
    else:
        is_lower = widest < max(widest.min() / 2 + widest.max() / 2, np.nextafter(widest.min(), np.inf))
        yield from _alike(offsets, walkers[is_lower], near)
        yield from _alike(offsets, walkers[~is_lower], near)


@functools.cache
def _pool(size: int, process: int) -> "ThreadPoolExecutor":
    """Return one pool for each `process`, as threads do not survive a fork."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(size)
