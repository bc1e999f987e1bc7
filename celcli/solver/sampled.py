"""The spectrum of kernels on an even cadence, with every alias, the exposure and the white noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.solver.blocks import Block, Values
from celcli.solver.packing import Packing
from celcli.solver.schedule import Schedule


def as_bins(frequency: Floats, width: Floats | float = 0.0) -> Floats:
    """Return these frequencies and widths as the core takes its bins.

    Both are in radians a cadence. A peak that is narrower than its bin is blurred to the bin's width.
    """
    return np.column_stack(np.broadcast_arrays(2 * np.sin(frequency / 2) ** 2, width**2 / 3))


class Atoms(NamedTuple):
    """The oscillators and then the exponentials of a kernel, each in a row with a column for each walker."""

    variance: Floats
    damping: Floats
    stiffness: Floats  # of the oscillators alone


class SampledSpectrum:
    """Binds a cadence, an exposure, and kernels with the structure of `blocks`, which hold no product of oscillators.

    The spectrum is the variance of a Fourier mode. It is taken in `bins`, which `as_bins` makes.
    """

    def __init__(self, blocks: Sequence[Block], cadence: float, exposure: float) -> None:
        schedule, self._packing, self._cadence = Schedule(np.zeros(1), exposure), Packing(blocks), cadence
        self._core = schedule.core
        self._structure = self._packing.layout(self._core), schedule.compiled
        self._heads = np.cumsum([0, *(1 << order for order in self._packing.orders)])[:-1]

    def coefficients(self, walkers: int, blocks: Sequence[Block], white: Values) -> Floats:
        return self._packing.pack(walkers, blocks, (), [white])

    def atoms(self, coefficients: Floats) -> Atoms:
        rank, count = self._structure[0].rank, len(self._heads)
        return Atoms(coefficients[self._heads], coefficients[rank : rank + count], coefficients[rank + count : -1])

    def at(self, coefficients: Floats, bins: Floats) -> Floats:
        """Return the spectrum in these bins, of shape (bins, walkers)."""
        out = np.empty((len(bins), coefficients.shape[1]))
        self._core.sampled_spectrum(*self._structure, coefficients, self._cadence, bins, out)
        return out

    def sums(self, coefficients: Floats, bins: Floats, weights: Floats) -> Floats:
        """Return the sums of ln S, 1 / S and S over the bins, by `weights` (sums, bins, 3): (sums, walkers).

        A walker whose spectrum is not positive gets NaN.
        """
        out = np.empty((len(weights), coefficients.shape[1]))
        self._core.spectral_sums(*self._structure, coefficients, self._cadence, bins, weights, out)
        return out
