"""The log likelihood of one group of series, for many walkers at once. Groups are independent, so theirs add."""

from itertools import compress
from typing import Any

import numpy as np

from celcli.containers import Floats, Integers, grouped
from celcli.data.series import LightCurve
from celcli.model.components import Columns, variance_of
from celcli.model.covariance import Group
from celcli.model.mean_function import MeanFunction
from celcli.solver import Likelihood

# Limits on one batch of walkers.
_MAX_MEAN_VALUES = 2_000_000  # points × walkers, where a mean is not linear
_MAX_WALKERS = 1 << 14  # where none is
_MAX_WORK = 2_500_000_000  # about a third of a second, for which Ctrl-C must wait

_MIN_JITTER_FRACTION = 1e-14  # of the kernel's variance, to count as more than rounding: fifty rounding errors


class GroupLikelihood:
    """The log likelihood of a group's points, as a function of the model's columns.

    `start` is any value of the columns, from which the kernel's structure is taken. `work` is the solver's cost for
    one walker, and `max_walkers` the largest batch that a call should be given.
    """

    def __init__(
        self, group: Group, mean: MeanFunction, curve: LightCurve, start: Columns, threads: int | None
    ) -> None:
        self._group = group
        self._duplicates = group.noiseless_duplicates(curve)

        # The core subtracts a constant at no cost, so offsets are kept out of its design matrix.
        slots, design = mean.linear(group.series)
        is_offset = np.all(design == 1, axis=0)
        self._offset_slots = list(compress(slots, is_offset))
        self._weight_slots = list(compress(slots, ~is_offset))
        blocks, seen = group.kernel(start)
        self._likelihood = Likelihood(
            blocks,
            group.schedule,
            curve.value[group.rows],
            group.variance,
            seen=seen,
            design=design[:, ~is_offset][group.order],
            threads=threads,
        )

        # Each non-linear mean in each series or in all at once, with the points and their rows in the solver's order.
        solver_rows = np.empty(len(curve), dtype=np.intp)
        solver_rows[group.rows] = np.arange(len(group.rows))
        nonlinear = [x for x in mean.in_series if x.series in group.series and not x.mean.part.is_linear]
        self._nonlinear = []
        in_series: dict[tuple[int, ...], tuple[LightCurve, Integers]] = {}
        for alike in grouped(nonlinear, lambda x: (id(x.mean), x.series if x.mean.part.uses_scales else -1)).values():
            series = tuple(sorted(applied.series for applied in alike))
            if series not in in_series:
                points = mean.series[series[0]] if len(series) == 1 else curve.only(series)
                in_series[series] = points, solver_rows[curve.rows_of(series)]
            self._nonlinear.append((alike[0], *in_series[series]))
        self._is_in_order = all((np.diff(rows) > 0).all() for _, rows in in_series.values())

        self.work = self._likelihood.work
        self.max_walkers = self._batch_size()

    def __call__(self, columns: Columns, walkers: int) -> Floats:
        """Return ln L, with shape (walkers,)."""
        # The solver takes the white variance of each series, then the summed offset, and then the linear weights.
        linear = self._group.whites(columns)
        linear.append(sum([columns[slot] for slot in self._offset_slots]))
        linear += [columns[slot] for slot in self._weight_slots]
        nonlinear = self._nonlinear_means(columns, walkers) if self._nonlinear else ()
        blocks, seen = self._group.kernel(columns)
        scales, nightly = self._group.variance_scales(columns), self._group.nightly_sigmas(columns)
        log_likelihood = self._likelihood(
            walkers, blocks, linear, *nonlinear, seen=seen, scales=scales, nightly=nightly
        )

        # The pivot of a duplicated point is its jitter. Without one it is a rounding error, which may be positive.
        for one, other in self._duplicates:
            variance = sum(variance_of(term, columns, self._group.series[one]) for term in self._group.terms)
            has_jitter = linear[one] + linear[other] > _MIN_JITTER_FRACTION * variance
            log_likelihood = np.where(has_jitter, log_likelihood, -np.inf)
        return log_likelihood

    def _batch_size(self) -> int:
        """Return the most walkers for one call. If it can be, it is a multiple of those that the core takes at once."""
        abreast = self._likelihood.abreast
        by_memory = max(_MAX_MEAN_VALUES // len(self._group.rows), 1) if self._nonlinear else _MAX_WALKERS
        by_time = max(_MAX_WORK // self.work, abreast * self._likelihood.threads)
        walkers = min(by_memory, by_time)
        return walkers if walkers < abreast else walkers // abreast * abreast

    def _nonlinear_means(self, columns: Columns, walkers: int) -> tuple[Any, ...]:
        """Return the ascending rows of all the non-linear means, and their values. A row may come once for each."""
        curves = []
        for applied, points, solver_rows in self._nonlinear:
            rows, values = applied.curve(columns, walkers, points)
            curves.append((solver_rows if len(rows) == len(solver_rows) else solver_rows[rows], values))
        if self._is_in_order and len(curves) == 1:
            return curves[0]
        if self._is_in_order and all(len(rows) == len(self._group.rows) for rows, _ in curves):
            return curves[0][0], sum(values for _, values in curves)
        rows, values = (np.concatenate(arrays) for arrays in zip(*curves, strict=True))
        order = np.argsort(rows, kind="stable")
        return rows[order], values[order]
