"""The periodogram (Lomb 1976; Scargle 1982) and the white noise, as one-sided densities like the model's."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.model.covariance import Group
from celcli.model.problem import Problem
from celcli.solver import Process

_OVERSAMPLING = 2
# Past this many frequencies the step grows, so that minutes within decades do not need a vast transform.
_BAND, _COARSER = 1 << 17, 8
_BLOCK = 500_000  # points × frequencies at once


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


def periodogram(problem: Problem, theta: Floats, highest: float, series: int = 0) -> Periodogram:
    """Of one series less the mean function, unweighted, up to about `highest` cycles a day."""
    from astropy.timeseries import LombScargle

    rows, scales = problem.curve.series_rows[series], problem.model.scales_of([series])
    time, density = problem.curve.time[rows], _density(problem, series)
    transform = LombScargle(time - time[0], problem.residual(theta)[rows], fit_mean=False, normalization="psd")
    bands = list(_bands(1 / (_OVERSAMPLING * scales.span), highest))
    frequency = np.concatenate(bands)
    method = {"method": "fast", "method_kwds": _fast_settings(), "assume_regular_frequency": True}
    with np.errstate(all="ignore"):
        power = np.concatenate([transform.power(band, **method) for band in bands])
    # Evenly spaced points have no sine part at the Nyquist frequency, where the formula divides by zero.
    power = np.maximum(np.nan_to_num(power, posinf=0.0), 0.0)
    return Periodogram(frequency, density * power, density * float(np.mean(_alone(problem, theta, series).noise)))


def expected_periodogram(problem: Problem, theta: Floats, frequency: Floats, series: int = 0) -> Floats:
    """The mean of `periodogram` over draws from the model, at a cost of points × frequencies.

    It differs from the spectrum by the white noise, the exposure, aliasing, and power that leaks through gaps.
    """
    process, powers = _alone(problem, theta, series), []
    time = process.time - process.time[0]
    for some in np.array_split(frequency, min(len(frequency) * len(time) // _BLOCK + 1, len(frequency))):
        waves = np.exp(2j * np.pi * np.outer(time, some))
        waves *= np.exp(-0.5j * np.angle(np.sum(waves**2, axis=0)))  # Lomb's shift makes the two parts orthogonal
        parts = np.hstack([waves.real, waves.imag])
        norm = np.maximum(np.sum(parts**2, axis=0), 1e-12)
        parts -= parts.mean(axis=0)
        powers.append((np.sum(parts * process.dot(parts), axis=0) / norm).reshape(2, -1).mean(axis=0))
    return _density(problem, series) * np.concatenate(powers)


def _alone(problem: Problem, theta: Floats, series: int) -> Process:
    return Group(problem.model, problem.curve, (series,)).process(problem.model.columns(theta))


def _fast_settings() -> dict[str, Any]:
    """Press and Rybicki's (1989) method, on a grid fine enough for five digits.

    At its usual settings it errs by a tenth. astropy 8 prefers a low-rank method, which is wholly wrong on some
    evenly spaced times.
    """
    from astropy.timeseries.periodograms.lombscargle.implementations import lombscargle_fast

    has_choice = "algorithm" in inspect.signature(lombscargle_fast).parameters
    return {"trig_sum_kwds": {"oversampling": 10, "Mfft": 8}} | ({"algorithm": "fasper"} if has_choice else {})


def _bands(step: float, highest: float) -> Iterator[Floats]:
    start = step
    while (count := (highest - start) // step) > _BAND:
        yield start + step * np.arange(_BAND)
        start, step = start + step * _BAND, step * _COARSER
    yield start + step * np.arange(max(count, 2))


def _density(problem: Problem, series: int) -> float:
    """What makes the power a one-sided density: twice the time that a point stands for.

    That is the cadence, if the points come in long even runs; else their mean spacing, long breaks aside.
    """
    lags, scales = np.diff(problem.mean.series[series].time), problem.model.scales_of([series])
    steps, short = lags / scales.cadence, lags[lags < scales.span / 10]
    if not short.any() or (np.mean(np.abs(steps - 1) < 0.05) > 0.5 and np.mean(steps > 10) < 0.02):
        return 2 * scales.cadence
    return 2 * float(np.mean(short))
