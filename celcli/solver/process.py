"""Linear algebra with the covariance of one kernel at given times, all in linear time and memory."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from celcli.containers import Floats, Integers
from celcli.errors import NoFiniteLikelihood
from celcli.solver.blocks import Block
from celcli.solver.packing import Packing
from celcli.solver.responses import Seen
from celcli.solver.schedule import Schedule


class NotPositiveDefinite(NoFiniteLikelihood):
    """The covariance has no Cholesky factor."""


class Process:
    """K = kernel + diag(noise) + the nights' errors, at the points of a schedule. `seen` is as for `Packing`.

    `nightly` has, for each nightly term of the schedule, the standard deviation in each series. Like white noise, those
    errors are no part of a prediction.

    Vectors have shape (N,) and matrices (N, columns). Query times may come in any order. Each has the series and the
    exposure of the point that `like` gives for it, by default the first.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        schedule: Schedule,
        noise: Floats,
        seen: Sequence[Seen] = (),
        nightly: Sequence[Sequence[float]] = (),
    ) -> None:
        packing = Packing(blocks, seen, schedule.series_count)
        coefficients = packing.pack(1, blocks, seen, [*[0.0] * packing.series, *chain.from_iterable(nightly)])
        self._nightly = nightly
        self._core, self._schedule, self.time, self.noise = schedule.core, schedule, schedule.time, noise
        self._shifted = schedule.shifted(packing.offsets(coefficients)) if packing.tracks else None
        in_use = self._shifted.schedule if self._shifted else schedule
        self._kernel = packing.layout(self._core), in_use.compiled, coefficients[:, 0]
        self._size = packing.rank + in_use.extra_states

    @cached_property
    def _factor(self) -> Floats:
        factor = np.empty((len(self.time), 1 + self._size))
        if (failed := self._core.factorise(*self._kernel, self._sorted(self.noise), factor)) >= 0:
            raise NotPositiveDefinite(
                f"the covariance is not positive definite at time {self._sorted(self.time)[failed]:.10g}. "
                "Add a jitter term, or check the kernel's values."
            )
        return factor

    @cached_property
    def _sigma(self) -> Floats:
        """Of each point, given those before it."""
        return self._restored(np.sqrt(self._factor[:, :1]))

    def _apply_factor(self, x: Floats, *, inverse: bool, transposed: bool = False) -> Floats:
        """Multiply by L, where K = L D L', or by its inverse or transpose."""
        out = np.array(self._sorted(_as_columns(x)), order="C")
        self._core.apply_factor(*self._kernel, self._factor, out, inverse, transposed)
        return self._restored(out)

    def log_determinant(self) -> float:
        """Return ln det K."""
        return float(np.log(self._factor[:, 0]).sum())

    def whiten(self, x: Floats) -> Floats:
        """Return what is unit white noise if x is a draw from K."""
        return np.divide(out := self._apply_factor(x, inverse=True), self._sigma, out=out).reshape(x.shape)

    def colour(self, white: Floats) -> Floats:
        """Return a draw from K, given unit white noise."""
        scaled = _as_columns(white) * self._sigma
        return self._apply_factor(scaled, inverse=False).reshape(white.shape)

    def solve(self, x: Floats) -> Floats:
        """Return inverse(K) x."""
        return self.finish_solving(self.whiten(x))

    def finish_solving(self, white: Floats) -> Floats:
        """Return inverse(K) x, given x whitened."""
        half = _as_columns(white) / self._sigma
        return self._apply_factor(half, inverse=True, transposed=True).reshape(white.shape)

    def dot(self, z: Floats) -> Floats:
        """Return K z."""
        columns, schedule = _as_columns(z), self._schedule
        product = self.cross_dot(self.time, columns, np.arange(len(z))) + self.noise[:, None] * columns
        for nights, of_series in zip(schedule.nights.T, self._nightly, strict=True):
            sigmas = np.where(nights < 0, 0.0, np.take(of_series, schedule.series[schedule.channel]))[:, None]
            sums = np.zeros(columns.shape)
            np.add.at(sums, nights, sigmas * columns)
            product += sigmas * sums[nights]
        return product.reshape(z.shape)

    def cross_dot(self, query: Floats, z: Floats, like: Integers | int = 0) -> Floats:
        """Return k(query, time) z, without white noise: the predictive mean if z is inverse(K) y."""
        columns = np.ascontiguousarray(self._sorted(_as_columns(z)))
        out = np.empty((len(query), columns.shape[1]))
        self._core.cross_dot(*self._kernel, self._queries(query, like), columns, out)
        return out.reshape(len(query), *z.shape[1:])

    def conditional_variance(self, query: Floats, like: Integers | int = 0) -> Floats:
        """Return the kernel's variance at each query, given the data."""
        return np.maximum(self._condition(query, like)[0], 0.0)

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of inverse(K): one over each point's variance given all the others."""
        return self._condition(np.empty(0), 0)[1]

    def _condition(self, query: Floats, like: Integers | int) -> tuple[Floats, Floats]:
        variance, precision = np.empty(len(query)), np.empty(len(self.time))
        self._core.condition(*self._kernel, self._factor, self._queries(query, like), variance, precision)
        return variance, self._restored(precision)

    def _queries(self, query: Floats, like: Integers | int) -> Any:
        channel = self._schedule.channel[np.broadcast_to(like, len(query))]
        if not self._shifted:
            return self._schedule.queries(query, channel)
        shift = self._shifted.shift[self._schedule.series[channel]]
        return self._shifted.schedule.queries(query - self.time[0] + shift, channel)

    def _sorted(self, x: Floats) -> Floats:
        """Return the rows in the order that the lags give the points."""
        return x[self._shifted.order] if self._shifted else x

    def _restored(self, x: Floats) -> Floats:
        if self._shifted:
            x[self._shifted.order] = x.copy()
        return x


def _as_columns(x: Floats) -> Floats:
    return np.asarray(x, dtype=float).reshape(len(x), np.size(x) // len(x))
