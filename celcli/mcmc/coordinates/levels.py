"""Coordinates for the levels of series that share a process.

What a slow process adds to one level it adds to all, each by its gain, and it can add the more the larger it is. That
is a thin, curved funnel (Neal 2003), in which a chain sticks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Columns, Component
from celcli.model.model import Model
from celcli.model.parts.base import Term


class SharedLevels(NamedTuple):
    """The first level is in units of the process's size there. The others are less what they have in common with it."""

    term: Component[Term]
    series: list[int]
    slots: list[int]
    centre: float  # the first level, at the best fit
    floor: float  # how well its series would give it, with no process
    usual: float = 1.0  # its width, at the best fit

    def to_priors(self, x: Floats, columns: Columns) -> Floats:
        """In place. Returns the log of the Jacobian times `usual`."""
        width, shares = self._shape(columns, len(x))
        drift = (x[:, self.slots[0]] - self.centre) * width / self.usual
        x[:, self.slots[0]] = self.centre + drift
        x[:, self.slots[1:]] += shares * drift[:, None]
        return np.log(width)

    def from_priors(self, x: Floats, columns: Columns) -> None:
        width, shares = self._shape(columns, len(x))
        drift = x[:, self.slots[0]] - self.centre
        x[:, self.slots[0]] = self.centre + drift * self.usual / width
        x[:, self.slots[1:]] -= shares * drift[:, None]

    def _shape(self, columns: Columns, count: int) -> tuple[Floats, Floats]:
        """The first level's width, and how far each other one moves with it."""
        sizes = _sizes(self.term, self.series, columns, count)
        width = np.hypot(sizes[0], self.floor)
        return width, (sizes[1:] / width * sizes[0] / width).T


def shared_levels(model: Model, theta: Floats, usable: list[int]) -> Iterator[SharedLevels]:
    """Among the `usable` slots. Each goes with the first term that has a response in its series."""
    own = (x for x in model.means if x.part.is_nuisance and len(x.series) == 1)
    levels = {x.series[0]: x.slots["value"] for x in own if x.slots.get("value") in usable}
    for term in (term for term in model.terms if term.responses and "sigma" in term.slots):
        series = [index for index in term.series if index in levels]
        scatters = np.array([model.scales_of([index]).scatter for index in series])
        shares = np.abs(_sizes(term, series, model.columns(theta), 1)[:, 0]) / scatters
        series = [series[place] for place in np.argsort(-shares, kind="stable")]
        if series and len(set(slots := [levels.pop(index) for index in series])) == len(slots):
            scales = model.scales_of(series[:1])
            floor = scales.noise * np.sqrt(scales.cadence / scales.span)
            found = SharedLevels(term, series, slots, theta[slots[0]], floor)
            yield found._replace(usual=float(found._shape(model.columns(theta), 1)[0][0]))


def _sizes(term: Component[Term], series: list[int], columns: Columns, count: int) -> Floats:
    sizes = np.ones((len(series), count))
    for row, index in zip(sizes, series, strict=True):
        if index in term.responses:
            row[:] = columns[term.responses[index]["gain"]]
    return sizes * columns[term.slots["sigma"]]
