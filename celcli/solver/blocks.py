"""Kernels as the core sees them: sums of blocks, each k(lag) = u' exp(F lag) v."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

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
    """Return the block of k(lag) = variance exp(-rate lag)."""
    return Block((variance,), (rate,), ())


def oscillator(variance: Values, damping: Values, stiffness: Values, copies: int = 1) -> Block:
    """Return the block of a damped oscillator: the solution with k(0) = variance and k'(0) = 0, under, over or at
    critical damping.
    """
    return Block((variance, variance * damping), (damping,), (stiffness,), copies)


def multiply(left: Sequence[Block], right: Sequence[Block]) -> list[Block]:
    """Return the product of two kernels."""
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
