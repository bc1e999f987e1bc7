"""One process G in several series, each of which sees gain G(t - lag) + slope G'(t - lag), perhaps smeared.

A series then has its own u and v, at the same rank (Gordon, Agol and Foreman-Mackey 2020; Delisle and others 2022).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers
from celcli.solver.blocks import Values
from celcli.solver.generator import Generator

_NARROWEST = 1e-12  # days: a width of 0 has no rate
# A width at one of the process's own decay times makes u infinite. It is moved by the first of these fractions that
# brings u within the limit, whose square is the loss of precision.
_NUDGES = 2e-5 * 2.0 ** np.arange(15)
_MAX_AMPLIFICATION = 1e5


class Response(NamedTuple):
    """What is None is 0, for every walker and every call."""

    gain: Values = None  # but this is then 1
    slope: Values = None
    lag: Values = None  # the mean delay
    width: Values = None  # of an exponential transfer function, which begins at lag - width

    def power(self, frequency: Floats) -> Values:
        """Return what the response multiplies a spectrum by."""
        gain, slope, width = (
            usual if x is None else x for x, usual in zip(self[:2] + self[3:], (1, 0, 0), strict=True)
        )
        squared = (2 * np.pi * frequency) ** 2
        return (gain**2 + slope**2 * squared) / (1 + width**2 * squared)


class Seen(NamedTuple):
    """One process: how many blocks it has, and each series' response to it, or None for one that it is not in."""

    blocks: int
    responses: Sequence[Response | None]

    @property
    def is_plain(self) -> bool:
        return all(response is not None and all(x is None for x in response) for response in self.responses)


class Responses:
    """Binds the structure of `seen`. Arrays have the walkers on their last axis."""

    def __init__(self, seen: Sequence[Seen]) -> None:
        self._given = given = [(p, s, x) for p, one in enumerate(seen) for s, x in enumerate(one.responses) if x]
        self._shape = len(seen[0].responses), len(seen)
        self._smeared = [(p, s) for p, s, x in given if x.width is not None]
        self._has_slopes, self.smears = any(x.slope is not None for *_, x in given), len(self._smeared)
        counts = [one.blocks for one in seen]
        # The process of each block, and then of each state that a width adds.
        self.processes = np.r_[np.repeat(range(len(seen)), counts), [p for p, _ in self._smeared]].astype(np.intp)
        # A lag matters only between two series of one process.
        members = {p: own for p in range(len(seen)) if len(own := [s for q, s, _ in given if q == p]) > 1}
        is_lagged = any(p in members and (x.lag is not None or x.width is not None) for p, _, x in given)
        self._chain = _chained(members) if is_lagged else []
        self.tracks, self.track = len(self._chain), np.zeros(len(seen), np.intp)
        self.track[[p for p, *_ in self._chain]] = range(self.tracks)

    def write(
        self,
        seen: Sequence[Seen],
        kernel: Floats,
        generator: Generator,
        process: Integers,
        vectors: Floats,
        offsets: Floats,
    ) -> None:
        """Fill `vectors` and `offsets`, and the rates of the widths' states, which are the last of the `kernel`.

        `process` is that of each state.
        """
        gain, slope, lag, width = table = np.zeros((4, *self._shape, kernel.shape[1]))
        for p, s, _ in self._given:
            gain[s, p] = 1.0
            for row, value in zip(table, seen[p].responses[s] or (), strict=True):
                if value is not None:
                    row[s, p] = value
        own = gain[:, process]
        np.multiply(own, generator.u, out=vectors[0])
        np.multiply(own, kernel[: generator.rank], out=vectors[1])
        if self._has_slopes:
            (of_u, of_v), own = generator.derivatives(kernel), slope[:, process]
            vectors[0] += own * of_u
            vectors[1] -= own * of_v
        if self.smears:
            self._smear(kernel, generator, process, vectors, width)
        if self.tracks:
            self._place(lag - width, offsets)

    def _smear(self, kernel: Floats, generator: Generator, process: Integers, vectors: Floats, width: Floats) -> None:
        """With A = inverse(1 + w F) for the later series and B = inverse(1 - w F) for the earlier, the covariance is
        u' A exp(F lag) B v, and an exponential of the later's width that makes up the right value at no lag."""
        first, matrix = generator.rank - self.smears, np.nan_to_num(generator.matrix(kernel))
        last_rate = generator.rank + generator.atoms
        vectors[:, :, first:] = 0
        for p in dict.fromkeys(p for p, _ in self._smeared):
            states = np.flatnonzero(process[:first] == p)
            own, (u, v) = matrix[:, states[:, None], states], vectors[:, :, states]
            read, written = u.copy(), v.copy()
            smeared = [(first + place, s) for place, (q, s) in enumerate(self._smeared) if q == p]
            for _, s in smeared:
                width[s, p], read[s] = _read_through(own, u[s], np.maximum(width[s, p], _NARROWEST))
                written[s] = _solved(own, -width[s, p], v[s])
            for state, s in smeared:
                weight = (width[:, p] / (width[:, p] + width[s, p]))[:, None]
                at_no_lag = weight * u[s] * written + (1 - weight) * u * written[s]
                vectors[0, s, state], vectors[1, :, state] = 1, (at_no_lag - read[s] * written).sum(axis=1)
                kernel[last_rate - generator.rank + state] = 1 / width[s, p]
            vectors[0][:, states], vectors[1][:, states] = read, written

    def _place(self, delay: Floats, offsets: Floats) -> None:
        """Write the offset in time of each series on each track.

        Each process may count its time from anywhere. So that is chosen to agree with those before it.
        """
        usual = np.zeros(offsets[:, 0].shape)
        for track, (p, members, new) in enumerate(self._chain):
            anchor = next((s for s in members if s not in new), members[0])
            offsets[members, track] = usual[anchor] + delay[anchor, p] - delay[members, p]
            usual[new] = offsets[new, track]
        for track, (_, members, _) in enumerate(self._chain):
            if len(members) < len(usual):
                absent = [s for s in range(len(usual)) if s not in members]
                offsets[absent, track] = usual[absent]


def _chained(members: dict[int, list[int]]) -> list[tuple[int, list[int], list[int]]]:
    """Return each process, its series, and those of them that no earlier one has.

    Where it can, each meets an earlier one.
    """
    left, placed, chain = dict(members), set[int](), []
    while left:
        p = next((p for p, own in left.items() if placed.intersection(own)), next(iter(left)))
        chain.append((p, left[p], [s for s in left[p] if s not in placed]))
        placed.update(left.pop(p))
    return chain


def _solved(matrix: Floats, width: Floats, x: Floats) -> Values:
    """Return inverse(1 + width matrix) x, or infinity for a walker that has no inverse."""
    system = np.eye(len(x)) + width[:, None, None] * matrix
    if len(x) == 1:
        return x / system[:, 0, 0]
    is_singular = ~(np.abs(np.linalg.det(system)) > 0)
    system[is_singular] = np.eye(len(x))
    return np.where(is_singular, np.inf, np.linalg.solve(system, x.T[:, :, None])[:, :, 0].T)


def _read_through(matrix: Floats, u: Floats, width: Floats) -> tuple[Floats, Floats]:
    """Return the width as it is used, and A' u.

    A state's size goes with the rates, so each is measured against B' u.
    """
    transposed = matrix.transpose(0, 2, 1)
    used, scale = width, np.abs(u) + np.abs(_solved(transposed, -width, u))
    for nudge in _NUDGES:
        with np.errstate(all="ignore"):
            read = _solved(transposed, used, u)
        if not (is_near := ~(np.abs(read) <= _MAX_AMPLIFICATION * scale).all(axis=0) & np.isfinite(scale[0])).any():
            break
        used = np.where(is_near & (nudge < _NUDGES[-1]), width * (1 + nudge), used)
    return used, read
