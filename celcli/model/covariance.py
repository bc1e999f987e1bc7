"""The covariance of all the points: a block for each group of series that some process joins."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.data.series import LightCurve
from celcli.model.components import Columns, Component, blocks_of, kernel_of
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.solver import Block, Process, Schedule, Seen, Values
from celcli.solver.schedule import by_end


def joined_series(model: Model) -> list[tuple[int, ...]]:
    """The series in groups, such that no term runs from one group into another."""
    groups = [{index} for index in range(len(model.series))]
    for term in model.correlated_terms:
        joined = set[int]().union(*(group for group in groups if group.intersection(term.series)))
        groups = [group for group in groups if not group & joined] + [joined]
    return sorted(tuple(sorted(group)) for group in groups)


class Group:
    """The points of some series, at `rows` of the curve and in the solver's order, and the terms that they see."""

    def __init__(self, model: Model, curve: LightCurve, series: tuple[int, ...]) -> None:
        self.series, self.terms = series, model.terms_in(series)
        self._whites = [[term for term in model.white_terms if index in term.series] for index in series]
        self._is_plain = all(term.series == series and not term.responses for term in self.terms)
        rows = curve.rows_of(series)
        exposures = curve.exposures[rows] * bool(self.terms)  # white noise does not depend on them
        self.order = by_end(curve.time[rows], exposures)
        self.rows = rows[self.order]
        self._places = np.searchsorted(series, curve.series_index[self.rows])
        self.variance = curve.error[self.rows] ** 2
        self.exposures = exposures[self.order]
        self.schedule = Schedule(curve.time[self.rows], self.exposures, self._places)

    def whites(self, columns: Columns) -> list[Values]:
        return [sum([term.part.white(term.values(columns)) for term in terms]) for terms in self._whites]

    def noiseless_ties(self, curve: LightCurve) -> set[tuple[int, int]]:
        """The places of the series of two points with no errors that measure one thing. Only jitter parts them."""
        bare = np.flatnonzero(self.variance == 0) if self.terms else self.rows[:0]
        seen = [[self._manner(term, index) for term in self.terms] for index in self.series]
        kinds = np.array([seen.index(own) for own in seen])[self._places[bare]]
        keys = np.array([kinds, curve.exposures[self.rows[bare]], curve.time[self.rows[bare]]])
        order = np.lexsort(keys)
        is_tie, places = ~np.diff(keys[:, order]).any(axis=0), self._places[bare][order]
        return set(zip(places[:-1][is_tie].tolist(), places[1:][is_tie].tolist(), strict=True))

    def _manner(self, term: Component[Term], series: int) -> dict[str, int] | None:
        """How a series sees a term. Where that is the only one, a gain alone makes no other thing of it."""
        slots = dict(term.responses.get(series, {}))
        return None if series not in term.series else {} if len(self.terms) == len(slots) == 1 else slots

    def kernel(self, columns: Columns, origin: str | None = None) -> tuple[list[Block], list[Seen]]:
        """The blocks of every term or of the one of that name, and how the series see them."""
        terms = [term for term in self.terms if origin in (None, term.origin)]
        if self._is_plain:
            return kernel_of(terms, columns), []
        own = [blocks_of(term, columns) for term in terms]
        responses = ([term.response(index, columns) for index in self.series] for term in terms)
        return [block for blocks in own for block in blocks], list(map(Seen, map(len, own), responses))

    def process(self, columns: Columns, origin: str | None = None, more: Floats | None = None) -> Process:
        """With the noise and `more` variance for each row of the curve, and every term or the one of that name."""
        blocks, seen = self.kernel(columns, origin)
        noise = self.variance + np.take(self.whites(columns), self._places) + (0 if more is None else more[self.rows])
        return Process(blocks, self.schedule, noise, seen)


class Covariance:
    """The groups' processes as one, with most methods of a `Process`. Rows, and `like`, are in the curve's order."""

    def __init__(
        self, groups: Sequence[Group], columns: Columns, origin: str | None = None, more: Floats | None = None
    ) -> None:
        self._blocks = [(group.rows, group.process(columns, origin, more)) for group in groups]
        self._size = sum(len(group.rows) for group in groups)
        self._is_in_order = np.array_equal(groups[0].rows, np.arange(self._size))  # which saves two copies

    def noise(self) -> Floats:
        """Each point's white variance: its error's and its jitter's."""
        return self._by_block(lambda process, _: process.noise, np.empty(self._size))

    def whiten(self, x: Floats) -> Floats:
        return self._by_block(Process.whiten, x)

    def colour(self, white: Floats) -> Floats:
        return self._by_block(Process.colour, white)

    def solve(self, x: Floats) -> Floats:
        return self._by_block(Process.solve, x)

    def inverse_diagonal(self) -> Floats:
        return self._by_block(lambda process, _: process.inverse_diagonal(), np.empty(self._size))

    def cross_dot(self, query: Floats, z: Floats, like: Integers | int = 0) -> Floats:
        out = np.empty((len(query), *z.shape[1:]))
        for rows, process, asked, own in self._asked(np.broadcast_to(like, len(query))):
            out[asked] = process.cross_dot(query[asked], z[rows], own)
        return out

    def conditional_variance(self, query: Floats, like: Integers | int = 0) -> Floats:
        out = np.empty(len(query))
        for _, process, asked, own in self._asked(np.broadcast_to(like, len(query))):
            out[asked] = process.conditional_variance(query[asked], own)
        return out

    def _by_block(self, method: Callable[[Process, Floats], Floats], x: Floats) -> Floats:
        if self._is_in_order:
            return method(self._blocks[0][1], x)
        out = np.empty(x.shape)
        for rows, process in self._blocks:
            out[rows] = method(process, x[rows])
        return out

    def _asked(self, like: Integers) -> Iterator[tuple[Integers, Process, Mask, Integers]]:
        """Each block that has queries, which they are, and the points within it that they are like."""
        for rows, process in self._blocks:
            places = np.full(self._size, -1)
            places[rows] = np.arange(len(rows))
            if (asked := (own := places[like]) >= 0).any():
                yield rows, process, asked, own[asked]
