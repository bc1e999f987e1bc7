"""The Lomb-Scargle periodogram and the white noise, as one-sided densities like the model's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from celcli.arrays import Floats
from celcli.model.problem import Problem

_OVERSAMPLING = 2
# Past this many frequencies the step grows, so that minutes within decades do not need a vast transform.
_BAND, _COARSER = 1 << 17, 8
_GAP = 10  # median spacings


@dataclass(frozen=True, eq=False)
class Periodogram:
    frequency: Floats
    power: Floats
    white_noise: float

    def averaged(self, centres: Floats) -> Floats:
        """The mean power nearest to each of these ascending frequencies; interpolated where they lie closer."""
        inside = (self.frequency >= centres[0]) & (self.frequency <= centres[-1])
        cell = np.searchsorted((centres[1:] + centres[:-1]) / 2, self.frequency[inside])
        total, count = (np.bincount(cell, weights, len(centres)) for weights in (self.power[inside], None))
        return np.where(count > 1, total / np.maximum(count, 1), np.interp(centres, self.frequency, self.power))


def periodogram(problem: Problem, theta: Floats, highest: float) -> Periodogram:
    """Of the data less the mean function, unweighted, up to about `highest` cycles a day."""
    from astropy.timeseries import LombScargle

    time, scales = problem.curve.time, problem.model.scales
    density = 2 * _spacing(time, scales.cadence)
    transform = LombScargle(time - time[0], problem.residual(theta), fit_mean=False, normalization="psd")
    bands = list(_bands(1 / (_OVERSAMPLING * scales.span), highest))
    frequency = np.concatenate(bands)
    with np.errstate(all="ignore"):
        power = np.concatenate([transform.power(band, method="fast", assume_regular_frequency=True) for band in bands])
    # Evenly spaced points have no sine part at the Nyquist frequency, where the formula divides by zero.
    power = np.maximum(np.nan_to_num(power, posinf=0.0), 0.0)
    return Periodogram(frequency, density * power, density * float(np.mean(problem.process(theta).noise)))


def _bands(step: float, highest: float) -> Iterator[Floats]:
    start = step
    while (count := (highest - start) // step) > _BAND:
        yield start + step * np.arange(_BAND)
        start, step = start + step * _BAND, step * _COARSER
    yield start + step * np.arange(max(count, 2))


def _spacing(time: Floats, cadence: float) -> float:
    """The time that a point stands for: the cadence if there is one, else the mean spacing between gaps."""
    lags = np.diff(time)
    if not lags.any() or np.mean(np.abs(lags / cadence - 1) < 0.05) > 0.5:
        return cadence
    return float(np.mean(lags[lags < _GAP * cadence]))
