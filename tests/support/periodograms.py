"""What a careful user of astropy's periodograms would find."""

import numpy as np
from astropy.stats import biweight_location, mad_std
from astropy.timeseries import BoxLeastSquares, LombScargle
from scipy.ndimage import median_filter

from celcli.containers import Floats
from tests.support.simulated import Curve

_FAST_ROTATOR, _WINDOW = 4.0, 0.5  # days; the second is about three transits long (Hippke and others 2019)


def rotation_period(curve: Curve) -> float:
    """The top peak from 0.1 to 40 d, after clipping."""
    time, flux, _ = curve
    excess = flux - median_filter(flux, 7, mode="mirror")
    kept = np.abs(excess) < 4 * np.std(excess)
    frequency = np.linspace(1 / 40, 10, 16_000)
    return 1 / frequency[LombScargle(time[kept], flux[kept]).power(frequency, method="fast").argmax()]


def pulsation_period(curve: Curve) -> float:
    """The top peak with three terms, from 0.2 to 1.2 d, with a floor of 0.03 mag on the errors."""
    time, magnitude, error = curve
    periodogram = LombScargle(time, magnitude, np.hypot(error, 0.03), nterms=3)
    frequency = np.arange(1 / 1.2, 1 / 0.2, 1 / (10 * np.ptp(time)))
    return 1 / frequency[np.nanargmax(periodogram.power(frequency, method="fastchi2"))]


def orbital_period(curve: Curve) -> float:
    """The top peak from half a day to three times the span, with each instrument's median taken out."""
    time, velocity, error = curve
    frequency = np.arange(1 / 3, 2 * np.ptp(time), 0.1) / np.ptp(time)
    return 1 / frequency[np.nanargmax(LombScargle(time, velocity, error).power(frequency))]


def survey_period(curve: Curve) -> float:
    """The top peak from 0.05 to 1000 d."""
    time, magnitude, error = curve
    frequency = np.arange(1 / 1000, 1 / 0.05, 1 / (10 * np.ptp(time)))
    return 1 / frequency[np.nanargmax(LombScargle(time, magnitude, error).power(frequency))]


def flat_transit_period(curve: Curve) -> float:
    """The top box from 0.5 to 20 d, in a light curve that has been flattened already."""
    time, flux, _ = curve
    periods = np.geomspace(0.5, 20, 25_000)
    found = BoxLeastSquares(time, flux).power(periods, [0.04, 0.06, 0.09, 0.13, 0.2], oversample=5)
    return periods[np.argmax(found.power)]


def transit_period(curve: Curve, rotation: float) -> float:
    """The top box from 0.5 to 20 d. It is told the star's period, and a fast star's harmonics are taken out first."""
    time, flux, _ = curve
    flux = flux - _harmonics(time, flux, rotation) if rotation < _FAST_ROTATOR else flux
    near = np.abs(time[:, None] - time[np.clip(np.arange(len(time))[:, None] + np.arange(-13, 14), 0, len(time) - 1)])
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(flux, 13, constant_values=np.nan), 27)
    flat = flux - biweight_location(np.where(near < _WINDOW / 2, windows, np.nan), c=5, axis=1, ignore_nan=True)
    kept = flat < 3 * mad_std(flat)
    periods = np.geomspace(0.5, 20, 25_000)
    found = BoxLeastSquares(time[kept], flat[kept]).power(periods, [0.04, 0.06, 0.09, 0.13, 0.2], oversample=5)
    return periods[np.argmax(found.power)]


def _harmonics(time: Floats, flux: Floats, period: float) -> Floats:
    """Four of them, whose weights change smoothly over five turns or five days."""
    width = 5 * max(period, 1)
    tents = np.maximum(1 - np.abs(time[:, None] - np.arange(time[0], time[-1] + width, width)) / width, 0)
    waves = np.exp(2j * np.pi * np.outer(time, np.arange(5)) / period).view(float)
    design, kept = (tents[:, :, None] * waves[:, None]).reshape(len(time), -1), np.ones(len(time), dtype=bool)
    for _ in range(3):
        model = design @ np.linalg.lstsq(design[kept], flux[kept], rcond=1e-6)[0]
        kept = np.abs(flux - model) < 3 * mad_std(flux - model)
    return model
