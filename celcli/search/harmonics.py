"""A strictly periodic signal of any shape: a periodogram's peaks, ranked by a Fourier series at each.

The series' weights are integrated out under normal priors, and so is the size of the noise (Bretthorst 1988). Each
series of data has its own, at one period (VanderPlas and Ivezić 2015).
"""

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import HARMONIC_DECAY, Peak
from celcli.search.periodogram import OVERSAMPLING, SinusoidSearch
from celcli.search.residuals import Residuals

SUMMED_HARMONICS = 2  # in the periodogram: the second lets in a star with two dips a cycle
_WORK, _FEWEST_PEAKS, _MOST_PEAKS = 1e6, 6, 400  # the first in peaks × points × columns
_CANDIDATES, _BEHIND = 6, 25.0  # the second in the score: such a peak could not catch up in the fit
_NOISE_SHARES = 1.0, 0.1, 0.01, 1e-3  # of the variance without the signal, that may be left with it
_NEARBY = np.linspace(-1, 1, 5)


def find_sinusoids(data: Residuals, periods: tuple[float, float], harmonics: int) -> list[Peak]:
    """The likeliest first."""
    search, series = SinusoidSearch(data, *periods), _FourierSeries(data, harmonics)
    count = int(np.clip(_WORK / (len(data.time) * (2 * harmonics + 1)), _FEWEST_PEAKS, _MOST_PEAKS))
    frequency, reach = search.strongest(min(harmonics, SUMMED_HARMONICS))[:count], 1 / (OVERSAMPLING * search.span)
    for kept in 3 * _CANDIDATES, _CANDIDATES:
        trials = np.clip(frequency[:, None] + reach * _NEARBY, 1 / periods[1], 1 / max(periods[0], 1e-300))
        scores = np.array([series.fit(column)[0] for column in trials.T]).T
        order = np.argsort(-scores.max(axis=1))[:kept]
        frequency, reach = trials[order, scores.argmax(axis=1)[order]], reach / 4
    scores, weights = series.fit(frequency)
    behind = max(_BEHIND, 0.2 * scores[0])
    found = zip(frequency, scores, weights, strict=True)
    return [_peak(x, waves, data.scales.middle) for x, score, waves in found if score >= scores[0] - behind]


class _FourierSeries:
    def __init__(self, data: Residuals, harmonics: int) -> None:
        self._data, self._orders = data, np.arange(1, harmonics + 1)
        self._members = [data.series == index for index in data.used]

    def fit(self, frequency: Floats) -> tuple[Floats, np.ndarray]:
        """Each frequency's ln evidence over noise alone, and the complex weights in the series that gains most."""
        data, count = self._data, len(frequency)
        turn = np.exp(2j * np.pi * np.outer(data.time - data.scales.middle, frequency))
        waves = np.cumprod(np.repeat(turn[:, :, None], len(self._orders), axis=2), axis=2)
        if data.exposures.any():
            waves *= np.sinc(data.exposures[:, None, None] * np.outer(frequency, self._orders))
        white = data.whiten(np.column_stack([np.ones(len(turn)), waves.view(float).reshape(len(turn), -1)]))
        fits = [self._in_series(white[rows], data.white[rows], data.value[rows], count) for rows in self._members]
        scores, weights = (np.array(column) for column in zip(*fits, strict=True))
        return scores.sum(axis=0), weights[scores.argmax(axis=0), np.arange(count)].view(complex)

    def _in_series(self, columns: Floats, white: Floats, value: Floats, count: int) -> tuple[Floats, Floats]:
        level = columns[:, 0] / np.linalg.norm(columns[:, 0])
        white = white - level * (level @ white)
        sizes = (np.std(value) or 1.0) * HARMONIC_DECAY ** np.repeat(self._orders - 1, 2)
        design = (columns[:, 1:] - np.outer(level, level @ columns[:, 1:])).reshape(len(white), count, -1) * sizes
        total, design = float(white @ white) + 1e-100, np.ascontiguousarray(design.transpose(1, 2, 0))
        strengths, axes = np.linalg.eigh(design @ design.transpose(0, 2, 1))
        strengths, along = np.maximum(strengths, 0), np.einsum("cij,ci->cj", axes, design @ white)
        ridge = np.multiply(_NOISE_SHARES, total / len(white))[:, None, None]
        left = np.maximum(1 - (along**2 / (strengths + ridge)).sum(axis=2) / total, 1e-12)
        scores = -(len(white) - 1) / 2 * np.log(left) - np.log1p(strengths / ridge).sum(axis=2) / 2
        weights = np.einsum("cij,cj->ci", axes, along / (strengths + ridge[scores.argmax(axis=0), 0]))
        return scores.max(axis=0), weights * sizes


def _peak(frequency: float, waves: np.ndarray, middle: float) -> Peak:
    """The harmonics as shares of the fundamental, with their phases counted from its maximum."""
    amplitude, phase = abs(waves[0]) + 1e-300, float(np.angle(waves[0]))
    shape = waves * np.exp(-1j * phase * np.arange(1, len(waves) + 1)) / amplitude
    return Peak(1 / frequency, amplitude, middle + phase / (2 * np.pi * frequency), tuple(shape[1:]))
