"""The sinusoid that fits best at each of many frequencies, and how well it is known."""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.search.periodogram import sinusoid_basis
from celcli.search.residuals import Residuals

_BLOCK = 200_000  # frequencies × points at once
_PRIOR_PRECISION = 12.0  # of a flat prior, in units of its width
_QUIETEST = 0.1  # of the noise model's variance


class Cells(NamedTuple):
    """Stretches of frequency, and the wave that fits best in the middle of each."""

    left: Floats
    width: Floats
    weights: Floats  # (cells, 2)
    covariance: Floats  # (cells, 2, 2)
    gain: Floats  # in ln L, with the noise free to change
    sharpness: Floats  # the signal over the noise
    taken: Floats  # (cells, columns of the design, 2): how much of the cosine and the sine each would take up

    def only(self, which: Integers | Mask) -> "Cells":
        return Cells(*(column[which] for column in self))


class SinusoidFits:
    """Of a cosine and a sine about the data's `centre` to these `values`, under the noise model.

    The weights of the `design` are free too, within the `widths` of their priors. Few amplitudes pass `size`.
    """

    def __init__(self, data: Residuals, values: Floats, design: Floats, widths: Floats, size: float) -> None:
        self.data, self._design = data, data.whiten(design * widths) if len(widths) else np.empty((len(data.white), 0))
        self._widths, self._white = widths, data.white + data.whiten((values - data.value)[:, None])[:, 0]
        self._inverse = np.linalg.pinv(self._design.T @ self._design + _PRIOR_PRECISION * np.eye(len(widths)), 1e-14)
        self._white -= self._design @ (self._inverse @ (self._design.T @ self._white))
        self._ridge = size**-2
        self._freedom = max(len(self._white) - len(widths), 1)
        self.centre = float(np.average(data.time, weights=data.weight))
        self.spread = float(np.sqrt(np.average((data.time - self.centre) ** 2, weights=data.weight)))
        self._spare: float | None = None  # what the best wave's chi-squared lacks of the usual

    def of(self, left: Floats, width: Floats) -> Cells:
        blocks = np.array_split(left + width / 2, min(len(left) * len(self._white) // _BLOCK + 1, len(left)))
        products, along, taken = map(np.concatenate, zip(*map(self._sums, blocks), strict=True))
        ridge = self._ridge + 1e-6 * np.einsum("cii->c", products)  # single precision made the waves
        covariance = np.linalg.inv(products + ridge[:, None, None] * np.eye(2))
        weights = np.einsum("cij,cj->ci", covariance, along)
        squares = self._white @ self._white - (power := np.einsum("ci,ci->c", weights, along))
        if self._spare is None:
            self._spare = max(self._freedom - squares.min(), 0.0)
        noise = np.maximum((squares + self._spare) / self._freedom, _QUIETEST)
        gain, sharpness = -self._freedom / 2 * np.log(noise), np.sqrt(np.maximum(power, 0) / noise)
        return Cells(left, width, weights, covariance * noise[:, None, None], gain, sharpness, taken)

    def _sums(self, frequency: Floats) -> tuple[Floats, Floats, Floats]:
        whole = self.data.whiten(sinusoid_basis(self.data.time - self.centre, frequency))
        taken = self._inverse @ (self._design.T @ whole)
        white = (whole - self._design @ taken).reshape(len(whole), 2, -1)
        taken = taken.reshape(len(taken), 2, len(frequency))
        cc, cs, ss = (
            np.einsum("nc,nc->c", white[:, i], white[:, j]) + _PRIOR_PRECISION * (taken[:, i] * taken[:, j]).sum(axis=0)
            for i, j in ((0, 0), (0, 1), (1, 1))
        )
        along = (self._white @ whole).reshape(2, -1).T
        return np.array([[cc, cs], [cs, ss]]).T, along, taken.transpose(2, 0, 1) * self._widths[:, None]
