"""ln L of one process for many walkers at once, by celerite (Foreman-Mackey and others 2017)."""

import functools
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from celcli.arrays import Floats, Integers, Mask
from celcli.cores import usable_cores
from celcli.solver.blocks import Block, Packing, Values
from celcli.solver.cadence import find_nodes
from celcli.solver.schedule import Schedule

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

# The `work` that a thread must have, for each group of lanes, to repay waking it.
_WORK_FOR_A_THREAD = 400_000


class Likelihood:
    """Binds the data, and kernels with the structure of `blocks`.

    `seen` is as for `Packing`, and `design` has a column for each linear weight of the mean. `threads` of None lets
    the size decide; the answer has the same bits for any number.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        schedule: Schedule,
        value: Floats,
        variance: Floats,
        *,
        seen: Mask | None = None,
        design: Floats | None = None,
        threads: int | None = 1,
    ) -> None:
        design = np.empty((len(value), 0)) if design is None else np.ascontiguousarray(design)
        lag = schedule.lags()
        lag = np.append(lag, lag[-1] if len(lag) else 0.0)  # the last leads nowhere
        self._core, self._packing = schedule.core, Packing(blocks, seen)
        self._layout = self._core.Layout(self._packing.orders, self._packing.sees)
        self._data = self._core.Observations(schedule.compiled, value, variance, lag, design, *find_nodes(lag))
        self._rows = self._packing.rows + len(self._packing.sees) + 1 + design.shape[1]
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
    ) -> Floats:
        """`linear` has each series' white variance, then a level, then the weights of the design.

        The mean is level + design @ weights, plus `mean_values` (rows, walkers) at `mean_rows`.
        """
        coefficients = np.empty((self._rows, walkers))
        self._packing.pack(blocks, linear, coefficients)
        out = np.empty(walkers)
        arguments = self._layout, self._data, coefficients, mean_rows, mean_values, out
        groups = -(-walkers // self.abreast)
        threads = min(self.threads, groups // self._groups_for_a_thread)
        if threads <= 1:
            self._core.log_likelihood(*arguments, 0, walkers)
            return out
        cuts = [min(walkers, groups * share // threads * self.abreast) for share in range(threads + 1)]
        pool = _pool(self.threads - 1, os.getpid())
        others = [pool.submit(self._core.log_likelihood, *arguments, *cuts[i : i + 2]) for i in range(1, threads)]
        self._core.log_likelihood(*arguments, *cuts[:2])
        for other in others:
            other.result()
        return out


@functools.cache
def _pool(size: int, process: int) -> "ThreadPoolExecutor":
    """One pool for each `process`, as threads do not survive a fork."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(size)
