"""The search for the two eclipses of a binary, by filters matched to the noise model.

The searches for transits and for Fourier series each give some periods. Either may have taken both eclipses for one,
so twice each period is tried too. The fold at each is scanned for the deeper eclipse, and then for the other.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.searches import Box, EclipsePair, Ranges
from celcli.search.harmonics import find_sinusoids
from celcli.search.matched_filter import MatchedFilter
from celcli.search.periodogram import sinusoid_basis
from celcli.search.residuals import Residuals
from celcli.search.settings import ECLIPSE_SEARCH
from celcli.search.transit import dimming, strongest_transits, trapezium

_DAMPING = 1e-10  # as sparse points may miss an eclipse altogether
_LEAST_DEPTH = 1e-6


class _Trial(NamedTuple):
    """A trapezium in the fold. Its phase and its width are in cycles, and its ingress is a fraction of its width."""

    phase: float
    width: float
    ingress: float

    def opposite(self) -> "_Trial":
        """Return the same shape half a cycle later, where a circular orbit has its other eclipse."""
        return self._replace(phase=(self.phase + 0.5) % 1)


def find_eclipses(data: Residuals, ranges: Ranges) -> list[list[EclipsePair]]:
    """Return the best pair of eclipses at each likely period, the likeliest first.

    Deep eclipses have become the model of the noise, which then shows only their sharpest parts. So the first search is
    under white noise. Unless its eclipses account for most of the variance, a second is made under the model.
    """
    if len(data.time) < 4 or not data.value.any():
        return []
    plain = data.under_white_noise()
    found = _best_pairs(plain, ranges)
    if found and found[0][0].explained_fraction(found[0][1]) > ECLIPSE_SEARCH.sure_fraction:
        return [[pair] for _, pair in found]
    by_rank = zip_longest(_best_pairs(data, ranges), found)
    candidates: list[list[EclipsePair]] = []
    for fold, pair in filter(None, chain.from_iterable(by_rank)):
        alike = [pairs for pairs in candidates if _is_same_period(data, pairs[0].primary.period, fold.period)]
        if alike:
            alike[0].append(pair)
        else:
            candidates.append([pair])
    return candidates


def _best_pairs(data: Residuals, ranges: Ranges) -> list[tuple["Fold", EclipsePair]]:
    """Return the folds whose pairs are nearly the strongest under this noise, each with its pair, strongest first."""
    folds = [Fold(data, period) for period in _trial_periods(data, ranges)]
    found = [(fold, fold.pair()) for fold in folds]
    found = [
        (fold, pair)
        for fold, pair in found
        if 2 * fold.period > ranges["period"][1] or not fold.is_half_of_an_orbit(pair)
    ]
    ranked = sorted(found, key=lambda one: -one[1].power)
    if not ranked:
        return []
    settings, total, best = ECLIPSE_SEARCH, folds[0].chi_squared, ranked[0][1].power
    least = max(settings.min_power_to_offer * best, total - settings.max_misfit_to_offer * max(total - best, 0))
    return [(fold, pair) for fold, pair in ranked if pair.power >= min(least, best)][: settings.candidates]


def _is_same_period(data: Residuals, one: float, other: float) -> bool:
    return abs(1 / one - 1 / other) * data.scales.span < ECLIPSE_SEARCH.same_period


def _trial_periods(data: Residuals, ranges: Ranges) -> list[float]:
    """Return the distinct periods within the prior that are those of the searches' peaks, or twice those."""
    settings = ECLIPSE_SEARCH
    shortest, longest = ranges["period"]
    fastest = shortest if longest < 2 * shortest else shortest / 2
    of_boxes = max(fastest, min(settings.shortest_period, longest / 2)), longest
    boxes = strongest_transits(data, {"period": of_boxes, "duration": settings.durations}, settings.transits)
    peaks = find_sinusoids(data, {"period": (fastest, longest)}, settings.harmonics)
    periods: list[float] = []
    for found in [box.period for box in boxes[: settings.peaks]] + [peak.period for peak in peaks[: settings.peaks]]:
        for period in 2 * found, found:
            is_new = not any(_is_same_period(data, period, other) for other in periods)
            if is_new and shortest * (1 - 1e-9) <= period <= longest * (1 + 1e-9):
                periods.append(period)
    return periods


class Fold:
    """The residuals on one period, with phases from the middle of the data."""

    def __init__(self, data: Residuals, period: float) -> None:
        self._data, self.period = data, period
        self._phase = (data.time - data.scales.middle) / period % 1
        self._offset = data.whiten(np.ones((len(data.time), 1)))
        self._sinusoids = data.whiten(sinusoid_basis(self._phase, np.array([1.0, 2.0])))  # two cosines, two sines

        settings = ECLIPSE_SEARCH
        shortest = max(min(2 * data.scales.cadence, settings.shortest_duration) / period, settings.widths[0])
        narrowest = min(shortest, settings.widths[1] / 2)
        count = 1 + math.ceil(math.log(settings.widths[1] / narrowest, settings.width_step))
        self._widths = np.geomspace(narrowest, settings.widths[1], count)
        self._cells = 2 ** math.ceil(math.log2(settings.cells_per_width / narrowest))
        cell = np.rint(self._phase * self._cells).astype(np.intp) % self._cells
        self._spectra = [np.fft.rfft(np.bincount(cell, x, self._cells)) for x in (dimming(data), data.precision)]

    def pair(self) -> EclipsePair:
        """Return its two best eclipses. The first is the deeper."""
        trials = list(self._scan(self._widths, ECLIPSE_SEARCH.ingresses))
        templates = self._templates(trials)
        alone = self._powers(templates, [self._offset])
        beside_sinusoids = self._powers(templates, [self._offset, self._sinusoids])
        # Without a plain eclipse, the phase that matters is that of the deepest minimum.
        is_plain = beside_sinusoids.max() > ECLIPSE_SEARCH.min_eclipse_share * alone.max()
        first = trials[int(np.argmax(beside_sinusoids if is_plain else alone))]
        second = self._other_than(first)
        pair = self._fitted(first, second)
        return pair if pair.primary.depth >= pair.secondary.depth else pair.exchanged()

    def pair_about(self, epoch: float, duration: float, is_circular: bool = False) -> EclipsePair:
        """Return the pair of which the first eclipse has this middle and this duration, both in days."""
        phase = (epoch - self._data.scales.middle) / self.period % 1
        first = _Trial(phase, duration / self.period, ECLIPSE_SEARCH.ingresses[0])
        return self._fitted(first, first.opposite() if is_circular else self._other_than(first))

    @property
    def chi_squared(self) -> float:
        """That of the residuals about a constant."""
        return MatchedFilter(self._data.white, self._offset).chi_squared

    def explained_fraction(self, pair: EclipsePair) -> float:
        """Return how much of the chi-squared that two sinusoids would leave is taken up by this pair."""
        left = self.chi_squared - pair.power
        return 1 - left / MatchedFilter(self._data.white, np.hstack([self._offset, self._sinusoids])).chi_squared

    def is_half_of_an_orbit(self, pair: EclipsePair) -> bool:
        """Return whether it has only one minimum, and no brief eclipse. Stars so close have two in each orbit."""
        settings, first = ECLIPSE_SEARCH, pair.primary
        if (
            first.duration < settings.circular_width * self.period
            and first.power > settings.min_eclipse_share * pair.power
        ):
            return False
        fits = MatchedFilter(self._data.white, self._offset).fit(self._sinusoids[:, :, None], damping=_DAMPING)
        once, twice = np.hypot(*fits.amplitudes.reshape(2, 2))
        return bool(twice < settings.min_second_harmonic * once)

    def _other_than(self, first: _Trial) -> _Trial:
        """Return the best second eclipse. It is that of a circular orbit, unless one at another phase leads clearly."""
        settings = ECLIPSE_SEARCH
        trials = [first.opposite()]
        if first.width < settings.circular_width:
            widths = np.minimum(first.width * np.array(settings.width_ratios), settings.widths[1])
            trials += self._scan(widths, [first.ingress], apart_from=first)
        nuisance = [self._offset, self._sinusoids, self._templates([first])]
        powers = self._powers(self._templates(trials), nuisance)
        powers[1:] -= settings.eccentric_cost + 2 * math.log(1 / first.width)
        return trials[int(np.argmax(powers))]

    def _scan(self, widths: Floats, ingresses: Sequence[float], apart_from: _Trial | None = None) -> Iterator[_Trial]:
        """Yield the best phase for each shape, by a filter whose variance is that of independent points."""
        phases = np.arange(self._cells) / self._cells
        exposure = np.median(self._data.exposures, keepdims=True) / self.period
        for width in widths:
            for ingress in ingresses:
                template = trapezium(_centred(phases), width, exposure, ingress)
                signal = np.fft.irfft(self._spectra[0] * np.fft.rfft(template))
                variance = np.fft.irfft(self._spectra[1] * np.fft.rfft(template**2))
                score = signal / np.sqrt(np.maximum(variance, 1e-6 * variance.max()))
                if apart_from:
                    clearance = (width + apart_from.width) / 2 + exposure
                    score[np.abs(_centred(phases - apart_from.phase)) < clearance] = -np.inf
                yield _Trial(phases[np.argmax(score)], width, ingress)

    def _templates(self, trials: Sequence[_Trial]) -> Floats:
        """Return each trial at a depth of 1 in relative flux, whitened, with shape (rows, trials)."""
        data = self._data
        templates = np.zeros((len(data.time), len(trials)))
        exposures = data.exposures / self.period
        for column, (phase, width, ingress) in enumerate(trials):
            from_middle = _centred(self._phase - phase)
            rows = np.flatnonzero(np.abs(from_middle) < width / 2 + exposures)
            templates[rows, column] = -trapezium(from_middle[rows], width, exposures[rows], ingress)
        return data.whiten(templates) * data.scales.per_flux

    def _powers(self, templates: Floats, nuisance: Sequence[Floats]) -> Floats:
        """Return the fall in chi-squared that each template gives at a positive depth, beside these other columns."""
        fits = MatchedFilter(self._data.white, np.hstack(nuisance)).fit(templates[:, None])
        return np.where(fits.amplitudes[:, 0] > 0, fits.gain, 0.0)

    def _fitted(self, first: _Trial, second: _Trial) -> EclipsePair:
        """Return these eclipses with their best depths, and the best phase terms of a circular orbit."""
        scales = self._data.scales
        once, twice = np.exp(2j * np.pi * first.phase * np.array([1, 2]))
        # -cos 2θ, -cos θ / 2 and sin θ, from the sinusoids of the phase.
        mixing = [
            [0, -twice.real, 0, -twice.imag],
            [-once.real / 2, 0, -once.imag / 2, 0],
            [-once.imag, 0, once.real, 0],
        ]
        columns = np.hstack(
            [self._templates([first, second]), scales.per_flux * self._sinusoids @ np.transpose(mixing)]
        )
        fits = MatchedFilter(self._data.white, self._offset).fit(columns[:, :, None], damping=_DAMPING)
        amplitudes = fits.amplitudes[0].tolist()
        powers = np.maximum(amplitudes, 0) ** 2 / np.diag(np.linalg.inv(fits.precision[0]))
        boxes = [
            Box(
                float(power),
                self.period,
                scales.middle + trial.phase * self.period,
                trial.width * self.period,
                min(max(depth, _LEAST_DEPTH), 1 - _LEAST_DEPTH),
            )
            for trial, depth, power in zip((first, second), amplitudes, powers, strict=False)
        ]
        return EclipsePair(boxes[0], boxes[1], (amplitudes[2], amplitudes[3], amplitudes[4]), float(fits.gain[0]))


def _centred(phase: Floats) -> Floats:
    """Return the phases from −0.5 to 0.5."""
    return phase - np.rint(phase)
