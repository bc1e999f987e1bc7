"""The power spectrum of blocks, and whether it is that of a process at all."""

from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats, Mask
from celcli.solver.blocks import Block, Values

_ROUNDING = 1e-11  # of the parts' summed magnitudes: how far below zero a valid spectrum may come out


def spectrum(blocks: Sequence[Block], frequency: Floats) -> Floats:
    """Return the one-sided density for each cycle a day, whose integral over frequency is k(0).

    `frequency` has shape (F, 1) or (F, walkers), and the answer the shape that broadcasts with the blocks.
    """
    omega = 2 * np.pi * frequency
    return sum((_density(one, omega) for one in _separate(blocks)), np.zeros_like(omega))


def resonances(blocks: Sequence[Block], walkers: int) -> tuple[Floats, Floats]:
    """Return the frequency and half-width of each peak, in cycles a day, with shape (peaks, walkers)."""
    rates = [np.broadcast_to(rate, walkers) for one in _separate(blocks) for rate in _eigenvalues(one)]
    stacked = np.array(rates, dtype=complex).reshape(len(rates), walkers) / (2 * np.pi)
    return np.abs(stacked.imag), np.abs(stacked.real)


def has_valid_spectrum(blocks: Sequence[Block], walkers: int) -> Mask:
    """Return whether the whole spectrum is nowhere negative, for each walker.

    It can change sign only at its zeros, so it is tested between them, and about every peak besides.
    """
    centre, width = resonances(blocks, walkers)
    about_peaks = [np.abs(centre + offset * width) for offset in (-10, -3, -1, 0, 1, 3, 10)]
    marks = np.sort(np.concatenate([2 * np.pi * np.concatenate(about_peaks), _zeros(blocks, walkers)]), axis=0)
    omega = np.concatenate([0 * marks[:1], (marks[1:] + marks[:-1]) / 2, marks, 10 * marks[-1:]])
    parts = np.array([_density(one, omega) for one in _separate(blocks)])
    return ~np.any(parts.sum(axis=0) < -_ROUNDING * np.abs(parts).sum(axis=0), axis=0)


def _separate(blocks: Sequence[Block]) -> list[Block]:
    return [one for block in blocks for one in block.separate()]


def _density(block: Block, omega: Floats) -> Floats:
    """Return 4 Re[u' inverse(i omega - F) v]."""
    damping, squared = block.damping[0], omega**2
    if block.order == 0:
        return 4 * block.weights[0] * damping / (damping**2 + squared)
    if block.order == 1:
        (variance, second), stiffness = block.weights, block.stiffness[0]
        top = (damping * variance + second) * stiffness + (damping * variance - second) * squared
        return 4 * top / ((stiffness - squared) ** 2 + 4 * damping**2 * squared)
    # A change of basis makes each oscillator, and so F, upper triangular; back-substitution does the rest.
    x, eigenvalues = list(block.weights), _eigenvalues(block)
    bits = [1 << bit for bit in reversed(range(block.order))]
    for bit, root in zip(bits, _roots(block), strict=True):
        x = [value - root * x[state ^ bit] if state & bit else value for state, value in enumerate(x)]
    for state in reversed(range(len(x))):
        driven = x[state] + sum(x[state | bit] for bit in bits if not state & bit)
        x[state] = driven / (1j * omega - eigenvalues[state])
    return 4 * x[0].real


def _roots(block: Block) -> list[Values]:
    return [np.sqrt(c * c - w2 + 0j) for c, w2 in zip(block.damping, block.stiffness, strict=False)]


def _eigenvalues(block: Block) -> list[Values]:
    eigenvalues = [0.0 if block.order else -block.damping[0]]
    for damping, stiffness, root in zip(block.damping, block.stiffness, _roots(block), strict=False):
        fast = -damping - root
        eigenvalues = [total + rate for total in eigenvalues for rate in (stiffness / fast, fast)]
    return eigenvalues


def _zeros(blocks: Sequence[Block], walkers: int) -> Floats:
    """Return angular frequencies among which are the spectrum's zeros, with shape (rank, walkers).

    The spectrum is a' inverse(omega^2 + F^2) v with a = -4 F' u. Its zeros in omega^2 are eigenvalues of
    -F^2 once v is projected out along a.
    """
    rank = sum(block.rank for block in blocks)
    generator, a, v = np.zeros((walkers, rank, rank)), np.zeros((walkers, rank)), np.zeros((walkers, rank))
    start = 0
    for block in _separate(blocks):
        own = generator[:, start : start + block.rank, start : start + block.rank]
        for state, weight in enumerate(block.weights):
            v[:, start + state] = weight
            own[:, state, state] = -sum(block.damping)
            for index, stiffness in enumerate(block.stiffness):
                bit = 1 << (block.order - 1 - index)
                own[:, state, state ^ bit] = block.damping[index] ** 2 - stiffness if state & bit else 1.0
        a[:, start : start + block.rank] = own[:, 0]
        start += block.rank
    with np.errstate(all="ignore"):
        projector = np.eye(rank) - v[:, :, None] * a[:, None, :] / np.sum(a * v, axis=1)[:, None, None]
        matrix = np.nan_to_num(-projector @ generator @ generator, posinf=0.0, neginf=0.0)
    return np.sqrt(np.abs(np.linalg.eigvals(matrix).real)).T
