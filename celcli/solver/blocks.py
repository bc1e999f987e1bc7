"""Kernels as the core sees them: sums of blocks, each k(lag) = u' exp(F lag) v."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from celcli.arrays import Floats, Mask

# One number, or one for each walker; in a block of several copies, shape (count, walkers or 1).
Values: TypeAlias = Any


class Block(NamedTuple):
    """An exponential, or the product of some damped oscillators: x'' + 2 damping x' + stiffness x = 0."""

    weights: tuple[Values, ...]  # v: 2 ** order of them
    damping: tuple[Values, ...]  # one for each oscillator, or the exponential's rate
    stiffness: tuple[Values, ...]  # one for each oscillator
    copies: int = 1  # alike in structure, so that a comb needs no loop over its modes

    @property
    def order(self) -> int:
        return len(self.stiffness)

    @property
    def rank(self) -> int:
        return self.copies << self.order

    def separate(self) -> Iterator["Block"]:
        """Yield each copy as a block of its own."""
        for index in range(self.copies):
            weights, damping, stiffness = (
                tuple(value[index] if np.ndim(value) == 2 else value for value in values) for values in self[:3]
            )
            yield Block(weights, damping, stiffness)


def exponential(variance: Values, rate: Values) -> Block:
    """k(lag) = variance exp(-rate lag)."""
    return Block((variance,), (rate,), ())


def oscillator(variance: Values, damping: Values, stiffness: Values, copies: int = 1) -> Block:
    """The solution with k(0) = variance and k'(0) = 0, under, over or at critical damping."""
    return Block((variance, variance * damping), (damping,), (stiffness,), copies)


def multiply(left: Sequence[Block], right: Sequence[Block]) -> list[Block]:
    """The product of two kernels."""
    return [_multiply(a, b) for x in left for a in x.separate() for y in right for b in y.separate()]


def _multiply(a: Block, b: Block) -> Block:
    if a.order == 0:
        a, b = b, a
    weights = tuple(x * y for x in a.weights for y in b.weights)
    if b.order:
        return Block(weights, a.damping + b.damping, a.stiffness + b.stiffness)
    # An exponential adds to the decay and leaves the frequency as it is.
    rate, damping = b.damping[0], a.damping[0]
    stiffness = tuple(first + rate * (2 * damping + rate) for first in a.stiffness[:1]) + a.stiffness[1:]
    return Block(weights, (damping + rate, *a.damping[1:]), stiffness)


class Packing:
    """Where each number of some blocks goes among the core's rows of coefficients.

    `seen` has a row for each series, which marks the blocks that run through it. None is one series with them all.
    """

    def __init__(self, blocks: Sequence[Block], seen: Mask | None = None) -> None:
        singles_last = sorted(range(len(blocks)), key=lambda index: blocks[index].order == 0)
        self.orders = [blocks[index].order for index in singles_last for _ in range(blocks[index].copies)]
        owners = [index for index in singles_last for _ in range(blocks[index].rank)]
        seen, rank = np.ones((1, len(blocks)), dtype=bool) if seen is None else seen, len(owners)
        self.sees: Floats = np.ascontiguousarray(seen[:, owners], dtype=float)
        atoms = sum(len(block.damping) * block.copies for block in blocks)
        next_row = [0, rank, rank + atoms]  # of the weights, the dampings and the stiffnesses
        rows: list[list[int | slice]] = [[] for _ in blocks]
        for index in singles_last:
            copies = blocks[index].copies
            for section, values in enumerate(blocks[index][:3]):
                start, step = next_row[section], len(values)
                next_row[section] = stop = start + step * copies
                rows[index] += [row if copies == 1 else slice(row, stop, step) for row in range(start, start + step)]
        self.rows = next_row[2]
        self._destinations = rows

    def pack(self, blocks: Sequence[Block], further: Iterable[Values], out: Floats) -> None:
        """Fill `out`, which has a column for each walker: the first `rows` rows from the blocks, then the `further`."""
        for index, value in enumerate(further, self.rows):
            out[index] = value
        for block, rows in zip(blocks, self._destinations, strict=True):
            for row, value in zip(rows, block.weights + block.damping + block.stiffness, strict=True):
                out[row] = value
