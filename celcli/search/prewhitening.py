"""Many sinusoids from one periodogram, by prewhitening: each is fitted and taken out before the next is looked at.

Frequencies are in cycles a day, and gains in ln L under the noise model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import Peak
from celcli.search.matched_filter import MatchedFilter
from celcli.search.periodogram import (
    OVERSAMPLING,
    Grid,
    SinusoidSearch,
    between_samples,
    local_maxima,
    sinusoid_basis,
    transform,
)
from celcli.search.residuals import Residuals
from celcli.search.settings import PERIODOGRAM, PREWHITENING

_DAMPING = 1e-6  # the sinusoids are computed in single precision


class Alias(NamedTuple):
    """Another frequency that the sampling confuses with a sinusoid's."""

    frequency: float
    lead: float  # of the sinusoid's own over it, in ln L
    log_odds: float  # likewise, with the prior on each


def sampling_frequencies(data: Residuals, highest: float) -> Floats:
    """Return the frequencies at which the window function is so high that it gives aliases, the highest peak first."""
    step = 1 / (OVERSAMPLING * data.scales.span)
    size = int(min(2 * highest / step, PERIODOGRAM.max_frequencies / 10)) + 3
    weight = data.weight / data.weight.sum()
    power = np.abs(transform(data.time - data.scales.start, weight, Grid(0.0, step, size))) ** 2
    peaks = local_maxima(power)
    peaks = peaks[(power[peaks] > PREWHITENING.aliasing_power) & (peaks > 0)]
    return step * between_samples(power, peaks[: PREWHITENING.max_samplings])


def aliases_of(frequency: float, samplings: Floats, periods: tuple[float, float], span: float) -> Floats:
    """Return the aliases of a frequency that lie between these periods, and that data of this span tell from it."""
    aliases = np.abs(np.r_[samplings - frequency, samplings + frequency])
    is_allowed = (aliases * periods[0] < 1) & (aliases * periods[1] > 1)
    return aliases[is_allowed & (np.abs(aliases - frequency) * span > 1)]


class Prewhitening:
    """Fits of single sinusoids to some residuals, between two periods. `samplings` are the `sampling_frequencies`."""

    def __init__(self, data: Residuals, periods: tuple[float, float], samplings: Floats) -> None:
        self._data = data
        self._periods = periods
        self._samplings = samplings
        self._time = data.time - data.scales.central
        self._exposure = float(np.average(data.exposures, weights=data.weight))
        self.nyquist = 0.5 / data.scales.cadence if data.scales.is_even else np.inf

    def extract(self, known: Sequence[float], most: int) -> list[Peak]:
        """Return the strongest sinusoid, and up to `most` in all that are sure and not far weaker, strongest first.

        None is so near to another, or to one of the `known` frequencies, that the data could not resolve the two.
        """
        settings, span = PREWHITENING, self._data.scales.span
        search = SinusoidSearch(self._data, *self._periods, beyond_nyquist=True)
        candidates = search.strongest(is_refined=True)
        trials = max(span * (1 / self._periods[0] - 1 / self._periods[1]), 1.0)
        taken, peaks = list(known), list[Peak]()
        white, least_gain, failures = self._data.white, -np.inf, 0

        def is_resolved(frequency: float) -> bool:
            return bool(np.abs(np.subtract(taken, frequency)).min(initial=np.inf) * span > settings.min_separation)

        for candidate in filter(is_resolved, candidates):
            frequencies = self._with_aliases(candidate)
            gains, amplitudes, templates = self._fit(white, frequencies)
            best = int(np.argmax(gains + self._log_prior(frequencies)))
            if gains[best] < least_gain or not is_resolved(frequencies[best]):
                failures += 1
                if peaks and failures > settings.max_failures:
                    break
                continue
            white = white - templates[:, :, best] @ amplitudes[best]
            taken.append(frequencies[best])
            peaks.append(self._as_peak(frequencies[best], *amplitudes[best]))
            least_gain = max(least_gain, settings.min_fraction * gains[best], np.log(trials) + settings.sure_gain)
            failures = 0
            if len(peaks) == most or gains[best] < least_gain:
                break
        return peaks or [search.peak(candidates[0])]

    def best_alias(self, peak: Peak) -> Alias | None:
        """Return the likeliest alias of a sinusoid that has been taken out of the residuals, if it has any."""
        frequencies = self._with_aliases(1 / peak.period)
        if len(frequencies) == 1:
            return None
        signal = np.cos(2 * np.pi * (self._data.time - peak.epoch) / peak.period)
        signal *= peak.amplitude * np.sinc(self._exposure / peak.period)
        gains = self._fit(self._data.white + self._data.whiten(signal[:, None])[:, 0], frequencies)[0]
        log_odds = gains + self._log_prior(frequencies)
        best = 1 + int(np.argmax(log_odds[1:]))
        return Alias(frequencies[best], gains[0] - gains[best], log_odds[0] - log_odds[best])

    def _with_aliases(self, frequency: float) -> Floats:
        """Return the frequency, and then each of its aliases that the periods allow."""
        return np.r_[frequency, aliases_of(frequency, self._samplings, self._periods, self._data.scales.span)]

    def _log_prior(self, frequencies: Floats) -> Floats:
        """Return the log prior of each peak. It is against one that only a far larger amplitude could show."""
        smearing = np.abs(np.sinc(self._exposure * frequencies)) + 1e-300
        return np.log(smearing / frequencies) - PREWHITENING.super_nyquist_cost * (frequencies > self.nyquist)

    def _fit(self, white: Floats, frequencies: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the gain and the amplitudes of a cosine and a sine at each frequency, and those columns, whitened."""
        templates = self._data.whiten(sinusoid_basis(self._time, frequencies)).reshape(len(white), 2, -1)
        fits = MatchedFilter(white).fit(templates, damping=_DAMPING)
        return fits.gain / 2, fits.amplitudes, templates

    def _as_peak(self, frequency: float, of_cosine: float, of_sine: float) -> Peak:
        phasor = complex(of_cosine, of_sine) / np.sinc(self._exposure * frequency)
        return Peak(1 / frequency, abs(phasor), self._data.scales.central + np.angle(phasor) / (2 * np.pi * frequency))
