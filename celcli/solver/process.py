"""Linear algebra with the covariance of one kernel at given times, all in linear time and memory."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from celcli.arrays import Floats, Integers
from celcli.errors import NoFiniteLikelihood
from celcli.solver.blocks import Block, Packing, Values
from celcli.solver.builds import load_core


class NotPositiveDefinite(NoFiniteLikelihood):
    """The covariance has no Cholesky factor."""


class Process:
    """K = kernel + diag(variance + white) at ascending times, each the middle of an exposure.

    Vectors have shape (N,) and matrices (N, columns). Query times may come in any order.
    """

    def __init__(
        self, blocks: Sequence[Block], time: Floats, variance: Floats, white: Values = 0.0, exposure: float = 0.0
    ) -> None:
        packing = Packing(blocks)
        coefficients = np.empty((packing.rows, 1))
        packing.pack(0.0, blocks, coefficients)
        self._core = load_core()
        self._layout = self._core.Layout(packing.orders)
        self._kernel = self._layout, coefficients[:, 0].copy()
        self.time, self.exposure = time, exposure
        self.noise: Floats = variance + white

    @cached_property
    def _factor(self) -> Floats:
        factor = np.empty((len(self.time), 1 + self._layout.rank))
        failed = self._core.factorise(*self._kernel, self.exposure, self.time, self.noise, factor)
        if failed >= 0:
            raise NotPositiveDefinite(
                f"the covariance is not positive definite at time {self.time[failed]:.10g}. "
                "Add a jitter term, or check the kernel's values."
            )
        return factor

    def _apply_factor(self, x: Floats, *, inverse: bool, transposed: bool = False) -> Floats:
        """Multiply by L, where K = L D L', or by its inverse or transpose."""
        out = np.array(_as_columns(x), order="C")
        self._core.apply_factor(*self._kernel, self.exposure, self.time, self._factor, out, inverse, transposed)
        return out

    def whiten(self, x: Floats) -> Floats:
        """Return what is unit white noise if x is a draw from K."""
        return (self._apply_factor(x, inverse=True) / np.sqrt(self._factor[:, :1])).reshape(x.shape)

    def colour(self, white: Floats) -> Floats:
        """Return a draw from K, given unit white noise."""
        scaled = _as_columns(white) * np.sqrt(self._factor[:, :1])
        return self._apply_factor(scaled, inverse=False).reshape(white.shape)

    def solve(self, x: Floats) -> Floats:
        """Return inverse(K) x."""
        half = self._apply_factor(x, inverse=True) / self._factor[:, :1]
        return self._apply_factor(half, inverse=True, transposed=True).reshape(x.shape)

    def dot(self, z: Floats) -> Floats:
        """Return K z."""
        return self.cross_dot(self.time, z) + (self.noise * z.T).T

    def cross_dot(self, query: Floats, z: Floats) -> Floats:
        """Return k(query, time) z, without white noise: the predictive mean if z is inverse(K) y."""
        order = np.argsort(query, kind="stable")
        query, columns = query[order], np.ascontiguousarray(_as_columns(z))
        before, after = self._neighbours(query)
        # The later points are the earlier ones of the light curve run backwards.
        out = np.zeros((len(query), columns.shape[1]))
        backwards = -self.time[::-1], columns[::-1].copy(), -query[::-1], len(self.time) - after[::-1]
        self._core.add_from_earlier(*self._kernel, self.exposure, *backwards, out)
        out = out[::-1].copy()
        self._core.add_from_earlier(*self._kernel, self.exposure, self.time, columns, query, before, out)
        for offset, covariance in enumerate(self._overlaps(query, before, after).T):
            out += covariance[:, None] * columns.take(before + offset, axis=0, mode="clip")
        return _unsorted(out, order).reshape(len(query), *z.shape[1:])

    def conditional_variance(self, query: Floats) -> Floats:
        """Return the kernel's variance at each query, given the data."""
        order = np.argsort(query, kind="stable")
        return np.maximum(_unsorted(self._condition(query[order])[0], order), 0.0)

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of inverse(K): one over each point's variance given all the others."""
        return self._condition(np.empty(0))[1]

    def _condition(self, query: Floats) -> tuple[Floats, Floats]:
        before, after = self._neighbours(query)
        overlaps = self._overlaps(query, before, after)
        variance, precision = np.empty(len(query)), np.empty(len(self.time))
        self._core.condition(
            *self._kernel, self.exposure, self.time, self._factor, query, before, after, overlaps, variance, precision
        )
        return variance, precision

    def _neighbours(self, query: Floats) -> tuple[Integers, Integers]:
        """The points from `before` up to `after` have exposures that overlap the query's."""
        before = np.searchsorted(self.time, query - self.exposure, side="right")
        return before, np.maximum(before, np.searchsorted(self.time, query + self.exposure, side="left"))

    def _overlaps(self, query: Floats, before: Integers, after: Integers) -> Floats:
        """Each query's covariance with the points that it overlaps, padded with zeros."""
        counts = after - before
        covariance = np.zeros((len(query), counts.max(initial=0)))
        for offset in range(covariance.shape[1]):
            some = np.flatnonzero(counts > offset)
            lag, span = np.abs(query[some] - self.time[before[some] + offset]), self.exposure
            covariance[some, offset] = (
                self._integrate_twice(span + lag)
                + self._integrate_twice(np.abs(span - lag))
                - 2 * self._integrate_twice(lag)
            ) / span**2
        return covariance

    def _integrate_twice(self, lag: Floats) -> Floats:
        out = np.empty_like(lag)
        self._core.integrate_twice(*self._kernel, lag, out)
        return out


def _as_columns(x: Floats) -> Floats:
    return np.asarray(x, dtype=float).reshape(len(x), -1)


def _unsorted(values: Floats, order: Integers) -> Floats:
    out = np.empty_like(values)
    out[order] = values
    return out
