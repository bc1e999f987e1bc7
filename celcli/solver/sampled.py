"""The spectrum of kernels on an even cadence, with every alias, the exposure and the white noise."""

from collections.abc import Sequence

import numpy as np

from celcli.arrays import Floats
from celcli.solver.blocks import Block, Packing, Values
from celcli.solver.schedule import Schedule


class SampledSpectrum:
    """Binds a cadence, an exposure, and kernels with the structure of `blocks`, which hold no product of oscillators.

    The spectrum is the variance of a Fourier mode, and a frequency is given by its versine, 1 − cos(2π f cadence).
    """

    def __init__(self, blocks: Sequence[Block], cadence: float, exposure: float) -> None:
        schedule, self._packing, self._cadence = Schedule(np.zeros(1), exposure), Packing(blocks), cadence
        self._core = schedule.core
        self._structure = self._core.Layout(self._packing.orders, self._packing.sees), schedule.compiled

    def coefficients(self, walkers: int, blocks: Sequence[Block], white: Values) -> Floats:
        out = np.empty((self._packing.rows + 1, walkers))
        self._packing.pack(blocks, [white], out)
        return out

    def at(self, coefficients: Floats, versine: Floats) -> Floats:
        """Of shape (frequencies, walkers)."""
        out = np.empty((len(versine), coefficients.shape[1]))
        self._core.sampled_spectrum(*self._structure, coefficients, self._cadence, versine, out)
        return out

    def sums(self, coefficients: Floats, versine: Floats, weights: Floats) -> Floats:
        """Of ln S, 1 / S and S over the frequencies, by `weights` (sums, frequencies, 3): (sums, walkers).

        A walker whose spectrum is not positive gets NaN.
        """
        out = np.empty((len(weights), coefficients.shape[1]))
        self._core.spectral_sums(*self._structure, coefficients, self._cadence, versine, weights, out)
        return out
