"""ln L of one group of series, for many walkers at once. The groups are independent, so theirs add."""

from itertools import compress
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.data.series import LightCurve
from celcli.model.components import Columns, variance_of
from celcli.model.covariance import Group
from celcli.model.mean_function import MeanFunction
from celcli.solver import Likelihood

_MAX_MEAN_VALUES = 2_000_000  # points × walkers of a mean that is not linear, at once
_RESOLVED = 1e-14  # of a variance: fifty rounding errors
_MAX_WALKERS = 1 << 14  # at once, for any other
_MAX_WORK = 2_500_000_000  # of all the walkers at once: about a third of a second, for which Ctrl-C must wait


class GroupLikelihood:
    """`start` is any value of the parameters, from which the kernel's structure is taken."""

    def __init__(
        self, group: Group, mean: MeanFunction, curve: LightCurve, start: Columns, threads: int | None
    ) -> None:
        self._group, self._ties = group, group.noiseless_ties(curve)
        slots, design = mean.linear(group.series)
        is_level = np.all(design == 1, axis=0)  # the core subtracts those for nothing
        self._levels, self._weights = list(compress(slots, is_level)), list(compress(slots, ~is_level))
        blocks, seen = group.kernel(start)
        self._likelihood = Likelihood(
            blocks,
            group.schedule,
            curve.value[group.rows],
            group.variance,
            seen=seen,
            design=design[:, ~is_level][group.order],
            threads=threads,
        )
        places = np.empty(len(curve), dtype=np.intp)
        places[group.rows] = np.arange(len(group.rows))
        self._curved = [
            (share, mean.series[share.series], places[curve.series_rows[share.series]])
            for share in mean.shares
            if share.series in group.series and not share.mean.part.is_linear
        ]
        self._is_in_order = all((np.diff(own) > 0).all() for *_, own in self._curved)
        self.work, abreast = self._likelihood.work, self._likelihood.abreast
        fitting = max(_MAX_MEAN_VALUES // len(group.rows), 1) if self._curved else _MAX_WALKERS
        fitting = min(fitting, max(_MAX_WORK // self.work, abreast * self._likelihood.threads))
        self.most_walkers = fitting // abreast * abreast or fitting

    def __call__(self, columns: Columns, walkers: int) -> Floats:
        linear = self._group.whites(columns)
        linear.append(sum([columns[slot] for slot in self._levels]))
        linear += [columns[slot] for slot in self._weights]
        curves = self._curves(columns, walkers) if self._curved else ()
        blocks, seen = self._group.kernel(columns)
        out = self._likelihood(walkers, blocks, linear, *curves, seen=seen)
        for one, other in self._ties:  # their pivot is the jitter, or else a rounding error of either sign
            size = sum(variance_of(term, columns, self._group.series[one]) for term in self._group.terms)
            out = np.where(linear[one] + linear[other] > _RESOLVED * size, out, -np.inf)
        return out

    def _curves(self, columns: Columns, walkers: int) -> tuple[Any, ...]:
        """The ascending rows and the values of all the means that are not linear; a row may come once for each."""
        curves = []
        for share, points, places in self._curved:
            rows, values = share.curve(columns, walkers, points)
            curves.append((places[rows], values))
        if self._is_in_order and len(curves) == 1:
            return curves[0]
        if self._is_in_order and all(len(rows) == len(self._group.rows) for rows, _ in curves):
            return curves[0][0], sum(values for _, values in curves)
        rows, values = (np.concatenate(arrays) for arrays in zip(*curves, strict=True))
        order = np.argsort(rows, kind="stable")
        return rows[order], values[order]
