"""The search for a strictly periodic signal of any shape: a periodogram's peaks, ranked by a Fourier series at each.

The Fourier coefficients are integrated out under Gaussian priors, and so is the scale of the noise (Bretthorst 1988).
Each series of data has its own coefficients, at one period (VanderPlas and Ivezić 2015).
"""

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.model.parts.searches import HARMONIC_PRIOR, Peak, Ranges
from celcli.search.matched_filter import MatchedFilter
from celcli.search.periodogram import OVERSAMPLING, SinusoidSearch
from celcli.search.residuals import Residuals
from celcli.search.settings import HARMONIC_SEARCH

SUMMED_HARMONICS = 2  # in the periodogram: the second lets in a star with two minima in a cycle
_NEARBY = np.linspace(-1, 1, 5)  # the frequencies that are tried about a peak, in units of the last grid's step


def find_sinusoids(data: Residuals, ranges: Ranges, harmonics: int) -> list[Peak]:
    """Return the periods at which a Fourier series with so many harmonics fits best, the likeliest first."""
    settings = HARMONIC_SEARCH
    shortest, longest = ranges["period"]
    search = SinusoidSearch(data, shortest, longest)
    fourier = _FourierSeries(data, harmonics)
    affordable = settings.work / (len(data.time) * (2 * harmonics + 1))
    count = int(np.clip(affordable, settings.min_peaks, settings.max_peaks))
    frequencies = search.strongest(min(harmonics, SUMMED_HARMONICS))[:count]

    scores = fourier.fit(frequencies)[0]
    frequencies = frequencies[scores >= min(settings.min_fraction * scores.max(), scores.max() - settings.max_deficit)]

    # Each round moves every peak to the best frequency of a finer grid, and keeps the best peaks.
    step = 1 / (OVERSAMPLING * search.span)
    for kept in 3 * settings.candidates, settings.candidates:
        trials = np.clip(frequencies[:, None] + step * _NEARBY, 1 / longest, 1 / max(shortest, 1e-300))
        scores = np.column_stack([fourier.fit(column)[0] for column in trials.T])
        best_peaks = np.argsort(-scores.max(axis=1))[:kept]
        best_peaks = best_peaks[_are_close(scores.max(axis=1)[best_peaks], 2.0)]
        frequencies = trials[best_peaks, scores.argmax(axis=1)[best_peaks]]
        step /= 4

    scores, coefficients = fourier.fit(frequencies)
    return [_as_peak(frequencies[i], coefficients[i], data.scales.middle) for i in np.flatnonzero(_are_close(scores))]


def _are_close(scores: Floats, leeway: float = 1.0) -> Mask:
    """Return which scores could catch up with the first, if so many times the usual deficit could be made up."""
    deficit = max(HARMONIC_SEARCH.max_deficit, HARMONIC_SEARCH.max_relative_deficit * scores[0])
    return scores >= scores[0] - leeway * deficit


class _FourierSeries:
    """Fits of a Fourier series about the middle of the data, with an offset and coefficients for each series."""

    def __init__(self, data: Residuals, harmonics: int) -> None:
        self._data = data
        self._orders = np.arange(1, harmonics + 1)
        offset = data.whiten(np.ones((len(data.time), 1)))
        decay = HARMONIC_PRIOR.decay ** np.repeat(self._orders - 1, 2)
        # For each series: its whitened rows, their filter, and the sigma of each coefficient's prior.
        self._series: list[tuple[Integers | slice, MatchedFilter, Floats]] = []
        for index in data.used:
            members = np.flatnonzero(data.series == index)
            rows = members if len(data.used) > 1 else slice(None)
            scatter = np.std(data.value[members]) or 1.0
            self._series.append((rows, MatchedFilter(data.white[rows], offset[rows]), scatter * decay))

    def fit(self, frequencies: Floats) -> tuple[Floats, np.ndarray]:
        """Return each frequency's ln Bayes factor over noise alone, and its coefficients in the series that gains most.

        The coefficients have shape (frequencies, harmonics). Each is that of the cosine, plus i times that of the sine.
        """
        templates = self._whitened_templates(frequencies)
        scores = np.empty((len(self._series), len(frequencies)))
        coefficients = np.empty((*scores.shape, templates.shape[1]))
        for index, (rows, matched, sigmas) in enumerate(self._series):
            scores[index], in_sigmas = _log_bayes_factors(matched, templates[rows] * sigmas[:, None])
            coefficients[index] = in_sigmas * sigmas
        leading = coefficients[scores.argmax(axis=0), np.arange(len(frequencies))]
        return scores.sum(axis=0), leading.view(complex)

    def _whitened_templates(self, frequencies: Floats) -> Floats:
        """Return each harmonic's cosine and sine, averaged over the exposures: (rows, 2 harmonics, frequencies)."""
        data = self._data
        fundamental = np.exp(2j * np.pi * np.outer(data.time - data.scales.middle, frequencies))
        templates = np.empty((len(data.time), len(self._orders), 2, len(frequencies)))
        harmonic = fundamental
        for index, order in enumerate(self._orders):
            if order > 1:
                harmonic = harmonic * fundamental
            templates[:, index, 0] = harmonic.real
            templates[:, index, 1] = harmonic.imag
        if data.exposures.any():
            lengths, length_index = np.unique(data.exposures, return_inverse=True)
            smearing = np.sinc(lengths[:, None, None] * np.outer(self._orders, frequencies))
            templates *= smearing[length_index, :, None]
        return data.whiten(templates.reshape(len(data.time), 2 * len(self._orders), len(frequencies)))


def _log_bayes_factors(matched: MatchedFilter, templates: Floats) -> tuple[Floats, Floats]:
    """Return each template's ln Bayes factor and amplitudes, where each amplitude has a unit Gaussian prior.

    The prior's weight depends on how much noise is left beside the signal, so the best of a few variances is used.
    """
    equations = matched.normal_equations(templates)
    chi_squared = matched.chi_squared + 1e-100
    scores, amplitudes = [], []
    for fraction in HARMONIC_SEARCH.noise_fractions:
        variance = fraction * chi_squared / len(templates)
        fits = equations.solve(prior_precision=variance)
        unexplained = np.maximum(1 - fits.gain / chi_squared, 1e-12)
        occam_penalty = np.linalg.slogdet(fits.precision / variance)[1] / 2
        scores.append(-matched.degrees_of_freedom / 2 * np.log(unexplained) - occam_penalty)
        amplitudes.append(fits.amplitudes)
    best = np.argmax(scores, axis=0)
    return np.max(scores, axis=0), np.array(amplitudes)[best, np.arange(len(best))]


def _as_peak(frequency: float, coefficients: np.ndarray, middle: float) -> Peak:
    """Return a Fourier series with its harmonics as fractions of the fundamental, and phases from its maximum."""
    amplitude = abs(coefficients[0]) + 1e-300
    phase = float(np.angle(coefficients[0]))
    relative = coefficients * np.exp(-1j * phase * np.arange(1, len(coefficients) + 1)) / amplitude
    return Peak(1 / frequency, amplitude, middle + phase / (2 * np.pi * frequency), tuple(relative[1:]))
