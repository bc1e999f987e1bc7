"""The sinusoid that fits best at each of many frequencies, and how well it is known."""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.search.matched_filter import MatchedFilter, NormalEquations
from celcli.search.periodogram import sinusoid_basis
from celcli.search.residuals import Residuals

_BLOCK = 200_000  # frequencies × points at once
_UNIFORM_SIGMA = 12**-0.5  # the standard deviation of a flat prior, over its width
_DAMPING = 1e-6  # the sinusoids are computed in single precision
_MIN_NOISE = 0.1  # of the noise model's variance


class Cells(NamedTuple):
    """Intervals of frequency, and the sinusoid that fits best in the middle of each."""

    left: Floats  # the lower edge, in cycles a day
    width: Floats
    amplitudes: Floats  # (cells, 2): the amplitudes of the cosine and the sine
    covariance: Floats  # (cells, 2, 2): of those
    gain: Floats  # in ln L, with the noise free to change
    snr: Floats  # the signal-to-noise ratio
    absorbed: Floats  # (cells, columns of the design, 2): how much of the cosine and the sine each would absorb

    def only(self, which: Integers | Mask) -> "Cells":
        """Return the cells that an index or a mask selects."""
        return Cells(*(column[which] for column in self))


class SinusoidFits:
    """Fits of a cosine and a sine to `values` at the points of `data`, under its noise model.

    The amplitudes of the columns of `design` are marginalised, under priors that have these `widths`. Those of the
    cosine and the sine have a Gaussian prior whose sigma is `size`.

    Attributes:
        centre: the weighted mean of the times, from which the phases count.
        spread: their weighted standard deviation.
    """

    def __init__(self, data: Residuals, values: Floats, design: Floats, widths: Floats, size: float) -> None:
        self.data = data
        self.centre, self.spread = data.centre_and_spread()
        white = data.white + data.whiten((values - data.value)[:, None])[:, 0]
        nuisance = data.whiten(design) if len(widths) else None
        self._filter = MatchedFilter(white, nuisance, _UNIFORM_SIGMA * widths)
        self._prior_precision = size**-2
        # How far the best chi-squared of the first cells lies below the degrees of freedom. It is added to every one.
        self._shortfall: float | None = None

    def of(self, left: Floats, width: Floats) -> Cells:
        """Fit a sinusoid in the middle of each of these intervals of frequency."""
        equations = self._normal_equations(left + width / 2)
        fits = equations.solve(self._prior_precision, _DAMPING)
        chi_squared = self._filter.chi_squared - fits.gain
        freedom = max(self._filter.degrees_of_freedom, 1)
        if self._shortfall is None:
            self._shortfall = max(freedom - chi_squared.min(), 0.0)
        noise = np.maximum((chi_squared + self._shortfall) / freedom, _MIN_NOISE)
        return Cells(
            left=left,
            width=width,
            amplitudes=fits.amplitudes,
            covariance=np.linalg.inv(fits.precision) * noise[:, None, None],
            gain=-freedom / 2 * np.log(noise),
            snr=np.sqrt(np.maximum(fits.gain, 0) / noise),
            absorbed=equations.absorbed,
        )

    def _normal_equations(self, frequencies: Floats) -> NormalEquations:
        """Return the normal equations of a cosine and a sine at each frequency."""
        count = min(len(frequencies) * len(self._filter.residual) // _BLOCK + 1, len(frequencies))
        blocks = []
        for block in np.array_split(frequencies, count):
            templates = self.data.whiten(sinusoid_basis(self.data.time - self.centre, block))
            blocks.append(self._filter.normal_equations(templates.reshape(-1, 2, len(block))))
        return NormalEquations(*map(np.concatenate, zip(*blocks, strict=True)))
