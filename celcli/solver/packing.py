"""From blocks, and how each series sees them, to the core's rows of coefficients."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.solver.blocks import Block, Values, exponential
from celcli.solver.generator import Generator
from celcli.solver.responses import Responses, Seen


class Packing:
    """Binds the structure of `blocks` and of `seen`, which has an entry for each process among them, in their order.

    With no `seen`, every one of the `series` sees all the blocks as they are.
    """

    def __init__(self, blocks: Sequence[Block], seen: Sequence[Seen] = (), series: int = 1) -> None:
        self.series, self._responses = series, Responses(seen) if not all(x.is_plain for x in seen) else None
        # A width adds a state, whose rate and weights follow from the others'.
        self._smears = [exponential(0.0, 0.0)] * (self._responses.smears if self._responses else 0)
        blocks = [*blocks, *self._smears]
        singles_last = sorted(range(len(blocks)), key=lambda index: blocks[index].order == 0)
        self.orders = [blocks[index].order for index in singles_last for _ in range(blocks[index].copies)]
        owners = np.array([index for index in singles_last for _ in range(blocks[index].rank)], dtype=np.intp)
        self.rank = rank = len(owners)
        atoms = sum(len(block.damping) * block.copies for block in blocks)
        next_row = [0, rank, rank + atoms]  # of the weights, the dampings and the stiffnesses
        rows: list[list[int | slice]] = [[] for _ in blocks]
        for index in singles_last:
            copies = blocks[index].copies
            for section, values in enumerate(blocks[index][:3]):
                start, step = next_row[section], len(values)
                next_row[section] = stop = start + step * copies
                rows[index] += [row if copies == 1 else slice(row, stop, step) for row in range(start, start + step)]
        self._destinations, self._shared = rows, next_row[2]
        self.rows, self.tracks = self._shared, 0
        if self._responses:
            self._process, self._generator = self._responses.processes[owners], Generator(self.orders)
            self.tracks = self._responses.tracks
            self.rows += series * (2 * rank + self.tracks)

    def layout(self, core: Any) -> Any:
        track = self._responses.track[self._process] if self._responses and self.tracks else ()
        return core.Layout(self.orders, self.series if self._responses else 0, track)

    def pack(self, walkers: int, blocks: Sequence[Block], seen: Sequence[Seen], further: Sequence[Values]) -> Floats:
        """Return a column for each walker: `rows` rows for the layout, and then the `further`."""
        out = np.empty((self.rows + len(further), walkers))
        for index, value in enumerate(further, self.rows):
            out[index] = value
        for block, rows in zip([*blocks, *self._smears], self._destinations, strict=True):
            for row, value in zip(rows, block.weights + block.damping + block.stiffness, strict=True):
                out[row] = value
        if self._responses:
            kernel = out[: self._shared]
            self._responses.write(seen, kernel, self._generator, self._process, self.vectors(out), self.offsets(out))
        return out

    def vectors(self, coefficients: Floats) -> Floats:
        """Return each series' u, and then its v: a view of shape (2, series, rank, walkers)."""
        rows = coefficients[self._shared : self._shared + 2 * self.series * self.rank]
        return rows.reshape(2, self.series, self.rank, coefficients.shape[1])

    def offsets(self, coefficients: Floats) -> Floats:
        """Return what is added to each series' times: a view of shape (series, tracks, walkers)."""
        rows = coefficients[self.rows - self.series * self.tracks : self.rows]
        return rows.reshape(self.series, self.tracks, coefficients.shape[1])


def variance_seen(blocks: Sequence[Block], seen: Seen, walkers: int) -> Floats:
    """Return k(0) of one process in one series, for each walker."""
    if seen.is_plain:
        return sum((one.weights[0] for block in blocks for one in block.separate()), np.zeros(walkers)).reshape(walkers)
    packing = Packing(blocks, [seen])
    return packing.vectors(packing.pack(walkers, blocks, [seen], ())).prod(axis=0)[0].sum(axis=0)
