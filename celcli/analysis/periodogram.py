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
_BAND = 1 << 17  # frequencies, after which the step grows, so that minutes within decades need no vast transform
_STEP_GROWTH = 8  # from one band to the next
_BLOCK = 500_000  # points × frequencies at once


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The power of one series, in its unit squared for each cycle a day."""

    frequency: Floats
    power: Floats
    white_noise: float  # the density of the errors and the jitter

    def averaged(self, centres: Floats) -> Floats:
        """Return the mean power nearest to each of these ascending frequencies; interpolated where they lie closer."""
        is_inside = (self.frequency >= centres[0]) & (self.frequency <= centres[-1])
        nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, self.frequency[is_inside])
        total = np.bincount(nearest, self.power[is_inside], minlength=len(centres))
        count = np.bincount(nearest, minlength=len(centres))
        return np.where(count > 1, total / np.maximum(count, 1), np.interp(centres, self.frequency, self.power))


def periodogram(problem: Problem, theta: Floats, highest: float, series: int = 0) -> Periodogram:
    """Return the unweighted periodogram of one series less the mean function, up to about `highest` cycles a day."""
    from astropy.timeseries import LombScargle

    rows = problem.curve.series_rows[series]
    time = problem.curve.time[rows]
    transform = LombScargle(time - time[0], problem.residual(theta)[rows], fit_mean=False, normalization="psd")
    bands = list(_bands(1 / (_OVERSAMPLING * problem.model.scales_of([series]).span), highest))
    method = {"method": "fast", "method_kwds": _fast_settings(), "assume_regular_frequency": True}
    with np.errstate(all="ignore"):
        power = np.concatenate([transform.power(band, **method) for band in bands])
    # Evenly spaced points have no sine part at the Nyquist frequency, where the formula divides by zero.
    power = np.maximum(np.nan_to_num(power, posinf=0.0), 0.0)

    to_density = _density_factor(problem, series)
    white_variance = float(np.mean(_process_of(problem, theta, series).noise))
    return Periodogram(np.concatenate(bands), to_density * power, to_density * white_variance)


def expected_periodogram(problem: Problem, theta: Floats, frequency: Floats, series: int = 0) -> Floats:
    """Return the mean of `periodogram` over draws from the model, at a cost of points × frequencies.

    It differs from the spectrum by the white noise, the exposure, aliasing, and power that leaks through gaps.
    """
    process = _process_of(problem, theta, series)
    time = process.time - process.time[0]
    powers = []
    for block in np.array_split(frequency, min(len(frequency) * len(time) // _BLOCK + 1, len(frequency))):
        phasors = np.exp(2j * np.pi * np.outer(time, block))
        phasors *= np.exp(-0.5j * np.angle(np.sum(phasors**2, axis=0)))  # Lomb's shift makes the two parts orthogonal
        sinusoids = np.hstack([phasors.real, phasors.imag])
        squared_norms = np.maximum(np.sum(sinusoids**2, axis=0), 1e-12)
        sinusoids -= sinusoids.mean(axis=0)
        variances = np.sum(sinusoids * process.dot(sinusoids), axis=0) / squared_norms
        powers.append(variances.reshape(2, -1).mean(axis=0))
    return _density_factor(problem, series) * np.concatenate(powers)


def _process_of(problem: Problem, theta: Floats, series: int) -> Process:
    """Return the process at the points of one series alone."""
    return Group(problem.model, problem.curve, (series,)).process(problem.model.columns(theta))


def _fast_settings() -> dict[str, Any]:
    """Return astropy's options for Press and Rybicki's (1989) method, on a grid fine enough for five digits.

    At its usual settings it errs by a tenth. astropy 8 prefers a low-rank method, which is wholly wrong on some
    evenly spaced times.
    """
    from astropy.timeseries.periodograms.lombscargle.implementations import lombscargle_fast

    settings: dict[str, Any] = {"trig_sum_kwds": {"oversampling": 10, "Mfft": 8}}
    if "algorithm" in inspect.signature(lombscargle_fast).parameters:
        settings["algorithm"] = "fasper"
    return settings


def _bands(step: float, highest: float) -> Iterator[Floats]:
    """Yield even grids from `step` to about `highest`, each coarser than the one before."""
    start = step
    while (count := (highest - start) // step) > _BAND:
        yield start + step * np.arange(_BAND)
        start += step * _BAND
        step *= _STEP_GROWTH
    yield start + step * np.arange(max(count, 2))


def _density_factor(problem: Problem, series: int) -> float:
    """Return what makes the power a one-sided density: twice the time that a point stands for.

    That is the cadence, if the points come in long even runs. Otherwise it is their mean spacing, long breaks aside.
    """
    scales = problem.model.scales_of([series])
    gaps = np.diff(problem.mean.series[series].time)
    short_gaps = gaps[gaps < scales.span / 10]
    if not short_gaps.any():
        return 2 * scales.cadence
    cadences = gaps / scales.cadence
    has_long_even_runs = np.mean(np.abs(cadences - 1) < 0.05) > 0.5 and np.mean(cadences > 10) < 0.02
    return 2 * scales.cadence if has_long_even_runs else 2 * float(np.mean(short_gaps))
