"""The covariance of all the points. It is block diagonal, with a block for each group of series that a term joins."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy

import numpy as np

from celcli.containers import Floats, Integers, Mask, grouped
from celcli.data.series import LightCurve
from celcli.model.components import Columns, Component, blocks_of, kernel_of, series_of
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.solver import Block, Process, Schedule, Seen, Values
from celcli.solver.schedule import by_end


def joined_series(model: Model) -> list[tuple[int, ...]]:
    """Return the series in the smallest groups such that no term runs from one group into another."""
    groups = [{index} for index in range(len(model.series))]
    for copies in [*([term] for term in model.correlated_terms), *_nightly_processes(model)]:
        joined = {index for group in groups if group.intersection(series_of(copies)) for index in group}
        groups = [group for group in groups if not group & joined] + [joined]
    return sorted(tuple(sorted(group)) for group in groups)


def _nightly_processes(model: Model) -> list[list[Component[Term]]]:
    """Return the copies of the nightly terms, with those together that share each night's error."""
    return list(grouped(model.nightly_terms, lambda x: x.origin if x.part.joins_its_copies else x.name).values())


class Group:
    """The points of some series that are independent of all others, and the correlated `terms` that they see.

    `rows` are their rows of the curve in the solver's order, which `variance` and `exposures` also have. `order` sorts
    an array over these points from the curve's order into the solver's.
    """

    def __init__(self, model: Model, curve: LightCurve, series: tuple[int, ...]) -> None:
        self.series = series
        self.terms = model.terms_in(series)
        self._white_terms = [[term for term in model.white_terms if index in term.series] for index in series]
        self._is_seen_alike = all(term.series == series and not term.responses for term in self.terms)

        rows = curve.rows_of(series)
        exposures = curve.exposures[rows] if self.terms else np.zeros(len(rows))  # white noise does not depend on them
        self.order = by_end(curve.time[rows], exposures)
        self.rows = rows[self.order]
        self.variance = curve.error[self.rows] ** 2
        self.exposures = exposures[self.order]
        self._members = np.searchsorted(series, curve.series_index[self.rows])  # each point's index into `series`

        # Each nightly term has a column of the nights, and a copy or None in each series.
        nightly = [copies for copies in _nightly_processes(model) if set(series_of(copies)) & set(series)]
        self._nightly_copies = [[_copy_in(copies, index) for index in series] for copies in nightly]
        nights = np.full((len(curve), len(nightly)), -1)
        for column, copies in enumerate(nightly):
            its_rows = curve.rows_of(series_of(copies))
            its_rows = its_rows[np.isin(curve.series_index[its_rows], series)]
            nights[its_rows, column] = copies[0].part.nights(curve.time[its_rows])
        self.schedule = Schedule(curve.time[self.rows], self.exposures, self._members, nights=nights[self.rows])

    def whites(self, columns: Columns) -> list[Values]:
        """Return the white variance that the model adds to each series."""
        return [sum([term.part.white(term.values(columns)) for term in terms]) for terms in self._white_terms]

    def variance_scales(self, columns: Columns) -> list[Values]:
        """Return the factor by which the model multiplies each series' stated variances."""
        return [math.prod([x.part.error_scale(x.values(columns)) for x in terms]) ** 2 for terms in self._white_terms]

    def nightly_sigmas(self, columns: Columns) -> list[list[Values]]:
        """Return, for each nightly term, the standard deviation of a night's error in each series."""
        return [
            [copy.part.nightly_sigma(copy.values(columns)) if copy else 0.0 for copy in copies]
            for copies in self._nightly_copies
        ]

    def noiseless_duplicates(self, curve: LightCurve) -> set[tuple[int, int]]:
        """Return the pairs of series in which two points with no errors measure the same thing at the same time.

        The covariance is singular unless they have jitter. The pairs index `series`, and may name one series twice.
        """
        if not self.terms:
            return set()
        noiseless = np.flatnonzero(self.variance == 0)
        rows = self.rows[noiseless]
        members = self._members[noiseless]
        signatures = [[self._signature(term, index) for term in self.terms] for index in self.series]
        first_alike = np.array([signatures.index(signature) for signature in signatures])
        keys = np.array([first_alike[members], curve.exposures[rows], curve.time[rows]])
        order = np.lexsort(keys)
        equals_next = ~np.diff(keys[:, order]).any(axis=0)
        members = members[order]
        return set(zip(members[:-1][equals_next].tolist(), members[1:][equals_next].tolist(), strict=True))

    def _signature(self, term: Component[Term], series: int) -> dict[str, int] | None:
        """Return something that is equal for the series which see a term in the same way.

        Where that is the only term, a gain alone makes no difference: the points are still proportional.
        """
        if series not in term.series:
            return None
        slots = dict(term.responses.get(series, {}))
        is_only_scaled = len(self.terms) == 1 and len(slots) == 1
        return {} if is_only_scaled else slots

    def kernel(self, columns: Columns, origin: str | None = None) -> tuple[list[Block], list[Seen]]:
        """Return the blocks of every term, or of the one named `origin`, and how the series see each term.

        The second list is empty if every series sees every term as it is.
        """
        terms = [term for term in self.terms if origin in (None, term.origin)]
        if self._is_seen_alike:
            return kernel_of(terms, columns), []
        blocks = []
        seen = []
        for term in terms:
            term_blocks = blocks_of(term, columns)
            blocks += term_blocks
            seen.append(Seen(len(term_blocks), [term.response(index, columns) for index in self.series]))
        return blocks, seen

    def process(self, columns: Columns, origin: str | None = None, extra_variance: Floats | None = None) -> Process:
        """Return the Gaussian process of the errors and of every correlated term, or of the one named `origin`.

        `extra_variance` has a value for each row of the whole curve.
        """
        blocks, seen = self.kernel(columns, origin)
        noise = self.variance * np.take(self.variance_scales(columns), self._members)
        noise += np.take(self.whites(columns), self._members)
        if extra_variance is not None:
            noise = noise + extra_variance[self.rows]
        return Process(blocks, self.schedule, noise, seen, self.nightly_sigmas(columns))


def _copy_in(copies: Sequence[Component[Term]], series: int) -> Component[Term] | None:
    return next((copy for copy in copies if series in copy.series), None)


class Covariance:
    """The covariance matrix K = L Lᵀ of the whole curve, with most of the methods of a `Process`.

    Arrays have a row for each point, in the curve's order. A query has the series and the exposure of the row of the
    curve that it is `like`.
    """

    def __init__(
        self, groups: Sequence[Group], columns: Columns, origin: str | None = None, extra_variance: Floats | None = None
    ) -> None:
        self._blocks = [(group.rows, group.process(columns, origin, extra_variance)) for group in groups]
        self._size = sum(len(group.rows) for group in groups)
        self._is_in_order = np.array_equal(groups[0].rows, np.arange(self._size))  # which saves two copies

    def among(self, rows: Integers) -> "Covariance":
        """Return the covariance of these rows alone, in their order. They must be all those of some groups."""
        places = np.full(self._size, -1)
        places[rows] = np.arange(len(rows))
        part = copy(self)
        part._blocks = [(places[own], process) for own, process in self._blocks if places[own[0]] >= 0]
        part._size, part._is_in_order = len(rows), np.array_equal(part._blocks[0][0], np.arange(len(rows)))
        return part

    def noise(self) -> Floats:
        """Return each point's white variance, from its error and its jitter."""
        return self._by_block(lambda process, _: process.noise, np.empty(self._size))

    def whiten(self, x: Floats) -> Floats:
        """Return L⁻¹ x, which is white noise of unit variance if `x` is a draw from the process."""
        return self._by_block(Process.whiten, x)

    def colour(self, white: Floats) -> Floats:
        """Return L times `white`. It is the inverse of `whiten`."""
        return self._by_block(Process.colour, white)

    def solve(self, x: Floats) -> Floats:
        """Return K⁻¹ x."""
        return self._by_block(Process.solve, x)

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of K⁻¹."""
        return self._by_block(lambda process, _: process.inverse_diagonal(), np.empty(self._size))

    def cross_dot(self, query: Floats, z: Floats, like: Integers | int = 0) -> Floats:
        """Return K(query, data) z. With z = K⁻¹ y, that is the predicted mean at the times `query`."""
        product = np.empty((len(query), *z.shape[1:]))
        for rows, process, is_in_block, like_in_block in self._split_queries(np.broadcast_to(like, len(query))):
            product[is_in_block] = process.cross_dot(query[is_in_block], z[rows], like_in_block)
        return product

    def conditional_variance(self, query: Floats, like: Integers | int = 0) -> Floats:
        """Return the variance of the process at the times `query`, given the data."""
        variance = np.empty(len(query))
        for _, process, is_in_block, like_in_block in self._split_queries(np.broadcast_to(like, len(query))):
            variance[is_in_block] = process.conditional_variance(query[is_in_block], like_in_block)
        return variance

    def _by_block(self, method: Callable[[Process, Floats], Floats], x: Floats) -> Floats:
        """Apply a method of each block's process to its rows of `x`, and return the results in the curve's order."""
        if self._is_in_order:
            return method(self._blocks[0][1], x)
        result = np.empty(x.shape)
        for rows, process in self._blocks:
            result[rows] = method(process, x[rows])
        return result

    def _split_queries(self, like: Integers) -> Iterator[tuple[Integers, Process, Mask, Integers]]:
        """Yield each block that has queries: its rows, its process, which queries, and the points that each is like."""
        for rows, process in self._blocks:
            index_in_block = np.full(self._size, -1)
            index_in_block[rows] = np.arange(len(rows))
            like_in_block = index_in_block[like]
            is_in_block = like_in_block >= 0
            if is_in_block.any():
                yield rows, process, is_in_block, like_in_block[is_in_block]
