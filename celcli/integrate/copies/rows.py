"""A row of aliases: one shape, repeated along a period's axis. Those of several periods multiply."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.integrate.copies.aliases import Aliases
from celcli.integrate.frame import INSIDE, Frame

_DEEPEST = 12.0  # in ln L, under the mode
_APART = 4.0  # deviations: nearer candidates are one alias
_MEASURED = 200  # aliases whose width is measured
_MOST_FRINGED = 50  # aliases of the data, about each of which a distant epoch makes more


class Row(NamedTuple):
    """In a frame's coordinates, and in order along the `axis`. Each alias has the stretch that is nearest to it."""

    axis: int
    centre: float  # of the mode, on the axis
    shifts: Floats  # (aliases, k)
    stretches: Floats  # of the shape, along the axis
    shares: Floats

    def alias_of(self, points: Floats) -> Integers:
        places = self.centre + self.shifts[:, self.axis]
        borders = places[:-1] + np.diff(places) * self.stretches[:-1] / (self.stretches[:-1] + self.stretches[1:])
        return borders.searchsorted(points[:, self.axis])

    def spread(self, points: Floats, alias: Integers) -> Floats:
        """From the mode to these aliases."""
        out = points + self.shifts[alias]
        out[:, self.axis] += (points[:, self.axis] - self.centre) * (self.stretches[alias] - 1)
        return out

    def gathered(self, points: Floats) -> tuple[Floats, Floats]:
        """Back to the mode. Also what to add to the log density there."""
        alias = self.alias_of(points)
        out = points - self.shifts[alias]
        out[:, self.axis] = self.centre + (out[:, self.axis] - self.centre) / self.stretches[alias]
        return out, np.log(self.shares[alias] / self.stretches[alias])

    def after(self, points: Floats) -> "Row":
        """With shares halfway to those of these samples."""
        counts = np.bincount(self.alias_of(points), minlength=len(self.shares))
        return self._replace(shares=(self.shares + counts / len(points)) / 2)


def rows_about(frame: Frame, top: Floats, deviations: Floats) -> Iterator[Row]:
    """One for each period that has aliases. No row moves another's axis."""
    model, theta = frame.integrand.problem.model, frame.to_natural(top[None], frame.anchor)[0][0]
    axes = [axis for axis, slot in enumerate(frame.kept) if model.variables[slot].parameter.name == "period"]
    for axis in axes:
        points = np.vstack([top, *_candidates(frame, theta, top, axis)])
        if len(points) == 1:
            continue
        points[:, np.setdiff1d(axes, axis)] = top[np.setdiff1d(axes, axis)]
        points = points[order := np.argsort(points[:, axis], kind="stable")]
        some = np.union1d(np.linspace(0, len(points) - 1, _MEASURED).astype(np.intp), own := order.argmin())
        widths = frame.widths(points[some], np.full(len(some), axis), deviations[axis], np.mean)
        widths = np.exp(np.interp(points[:, axis], points[some, axis], np.log(widths)))
        is_kept = np.diff(points[:, axis], prepend=-np.inf) > _APART * widths
        is_kept &= np.abs(points[:, axis] - top[axis]) > _APART * widths[own]
        is_kept[own] = True
        masses = frame(points[is_kept]) + np.log(stretches := widths[is_kept] / widths[own])
        if is_kept.sum() > 1:
            shares = np.exp(masses - masses.max()) + 1e-9
            yield Row(axis, top[axis], points[is_kept] - top, stretches, shares / shares.sum())


def _candidates(frame: Frame, theta: Floats, top: Floats, axis: int) -> Iterator[Floats]:
    """Blocks of those that are nearly as high as the top."""
    aliases, lowest = Aliases(frame.integrand.problem, theta, frame.kept[axis]), frame(top[None])[0] - _DEEPEST
    offset = top - frame.from_natural(theta[None], INSIDE)

    def high(thetas: Floats) -> Floats:
        points = frame.from_natural(thetas, INSIDE) + offset if len(thetas) else np.empty((0, len(top)))
        return points[frame(points) > lowest] if len(points) else points

    of_data = np.vstack([aliases.of_gaps(), aliases.of_cadence()])
    yield high(of_data)
    if not set(aliases.epochs) & set(frame.folded):
        for alias in theta, *of_data[:_MOST_FRINGED]:
            yield from takewhile(len, map(high, aliases.of_epoch(alias)))
