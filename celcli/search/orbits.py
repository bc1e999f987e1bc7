"""The search for a Keplerian orbit in velocities: a periodogram's peaks, each tried at many eccentricities and phases.

At one period, eccentricity and time of periastron, the velocity is linear in K cos omega and K sin omega (Wright and
Howard 2009). Those are solved for under the noise model, with the offsets and trends.

A *trial* is a frequency, an eccentricity, and a phase: the cycles from periastron to the data's centre. An array of
trials has those three along its first axis.
"""

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.parts import orbits
from celcli.model.parts.searches import Candidates, Guess, Ranges
from celcli.search.matched_filter import MatchedFilter, TemplateFits
from celcli.search.periodogram import SinusoidSearch
from celcli.search.residuals import Residuals
from celcli.search.settings import ORBIT_SEARCH
from celcli.solver.builds import load_core

_BLOCK = 30_000  # trials × points at once, so that they stay in cache


def find_orbits(data: Residuals, ranges: Ranges) -> Candidates:
    """Return the likeliest orbits, best first. Each candidate has the best circle at its peak, then the best orbit."""
    settings = ORBIT_SEARCH
    fitter = _OrbitFitter(data, ranges)
    search = SinusoidSearch(fitter.data, *ranges["period"])
    budget = int(np.clip(settings.work / len(data.time), settings.min_trials, settings.max_trials))
    trials, scores = _search_grid(fitter, search, settings.grid_fraction * budget)
    trials, scores = _refine(fitter, trials, scores, search.span, (1 - settings.grid_fraction) * budget)

    min_score = scores.max() - max(settings.max_deficit, settings.max_relative_deficit * scores.max())
    candidates = []
    for index in np.argsort(-scores)[: settings.candidates]:
        if scores[index] >= min_score:
            orbit = trials[:, [index]]
            candidates.append([fitter.guess(_circular(orbit[0])), fitter.guess(orbit)])
    return candidates


class _OrbitFitter:
    """Fits of trial orbits to the velocities, within the ranges of the priors.

    Attributes:
        data: the velocities, less the offsets and trends that fit them best.
        time_spread: the weighted standard deviation of their times, in days.
        may_be_eccentric: whether the priors allow an eccentricity above 0.
    """

    def __init__(self, data: Residuals, ranges: Ranges) -> None:
        design = data.design()
        self._filter = MatchedFilter(data.white, data.whiten(design))
        self.data = data.less(design @ self._filter.nuisance_amplitudes)
        self._centre, spread = data.centre_and_spread()
        self._time = data.time - self._centre
        self.time_spread = spread or 1.0
        self._prior_precision = 1 / (ORBIT_SEARCH.amplitude_prior * (np.ptp(self.data.value) or 1.0)) ** 2

        min_e, max_e = np.minimum(ranges.get("e", (0.0, 0.0)), ORBIT_SEARCH.max_eccentricity)
        max_frequency, min_frequency = 1 / np.maximum(ranges["period"], 1e-100)
        self.may_be_eccentric = bool(max_e)
        self._lower = np.reshape([min_frequency, min_e, -np.inf], (3, 1, 1))
        self._upper = np.reshape([max_frequency, max_e, np.inf], (3, 1, 1))

    def best_of(self, trials: Floats) -> tuple[Floats, Floats]:
        """Return the best trial of each peak and its score, from trials of shape (3, peaks, tries).

        Trials outside the priors are first moved to their edge.
        """
        trials = np.clip(trials, self._lower, self._upper)
        scores = self.scores(trials.reshape(3, -1)).reshape(trials.shape[1:])
        peaks = np.arange(len(scores))
        best = scores.argmax(axis=1)
        return trials[:, peaks, best], scores[peaks, best]

    def scores(self, trials: Floats) -> Floats:
        """Return about what each trial gains in ln posterior, with the noise free to shrink."""
        count = trials.shape[1]
        blocks = np.array_split(trials, min(count * len(self._time) // _BLOCK + 1, count), axis=1)
        gain = np.concatenate([self._fit(block).gain for block in blocks])
        unexplained = np.fmax(1 - gain / (self._filter.chi_squared + 1e-300), 1e-12)
        log_prior = 2 * np.log1p(-trials[1])  # which favours low eccentricities
        return -self._filter.degrees_of_freedom / 2 * np.log(unexplained) + log_prior

    def guess(self, trial: Floats) -> Guess:
        """Return the orbital elements of one trial, of shape (3, 1)."""
        frequency, e, phase = trial[:, 0]
        k_cos_omega, k_sin_omega = self._fit(trial).amplitudes[0]
        elements = {"period": 1 / frequency, "e": e, "omega": np.degrees(np.arctan2(k_sin_omega, k_cos_omega))}
        periastron = self._centre - phase / frequency
        return elements | {
            "t0": periastron + orbits.since_periastron(elements),
            "K": np.hypot(k_cos_omega, k_sin_omega),
            "e": max(e, ORBIT_SEARCH.min_offered_eccentricity),
        }

    def _fit(self, trials: Floats) -> TemplateFits:
        """Fit K cos omega and K sin omega at each trial. Their columns are e + cos f and −sin f, at true anomaly f."""
        frequency, e, phase = np.ascontiguousarray(trials)
        mean_anomaly = np.outer(self._time, 2 * np.pi * frequency) + 2 * np.pi * phase
        of_eccentric_anomaly = np.empty((2, *mean_anomaly.shape))
        load_core().solve_kepler(mean_anomaly, e, of_eccentric_anomaly)
        of_eccentric_anomaly /= 1 - e * of_eccentric_anomaly[1]
        sine, cosine = of_eccentric_anomaly
        templates = np.empty((len(self._time), 2, len(e)))
        np.multiply(cosine, 1 - e * e, out=templates[:, 0])
        np.multiply(sine, -np.sqrt(1 - e * e), out=templates[:, 1])
        return self._filter.fit(self.data.whiten(templates), self._prior_precision)


def _search_grid(fitter: _OrbitFitter, search: SinusoidSearch, budget: float) -> tuple[Floats, Floats]:
    """Return the best trial and its score at each of the best peaks, from about `budget` trials on a coarse grid."""
    grid = []
    for e, phases in ORBIT_SEARCH.grid:
        grid += [(0.0, e, step / phases) for step in range(phases)]
    frequencies = _peak_frequencies(fitter, search)[: int(budget / len(grid))]
    trials = _circular(frequencies)[:, :, None]
    if fitter.may_be_eccentric:
        trials = trials + np.transpose(grid)[:, None, :]
    return fitter.best_of(trials)


def _refine(fitter: _OrbitFitter, trials: Floats, scores: Floats, span: float, budget: float) -> tuple[Floats, Floats]:
    """Return the best trials and their scores, after about `budget` random steps in rounds that keep ever fewer."""
    settings = ORBIT_SEARCH
    rng = np.random.default_rng(0)
    for round_index, kept in enumerate(settings.survivors):
        if fitter.may_be_eccentric and round_index in settings.rounds_with_multiples:
            leading = trials[:, np.argsort(-scores)[: settings.multiplied_peaks]]
            multiples, their_scores = fitter.best_of(_at_multiples(leading))
            trials = np.hstack([trials, multiples])
            scores = np.concatenate([scores, their_scores])
        ranked = trials[:, np.argsort(-scores)]
        frequencies, e, _ = ranked
        survivors = ranked[:, ~_is_repeat(frequencies, span / (1 - e))][:, :kept]  # an eccentric peak is narrower
        tries = int(budget / len(settings.survivors) / kept) if fitter.may_be_eccentric else settings.circular_trials
        trials, scores = fitter.best_of(_perturbed(survivors, tries, fitter.time_spread, rng))
    return trials, scores


def _peak_frequencies(fitter: _OrbitFitter, search: SinusoidSearch) -> Floats:
    """Return alternately the peaks where a circle fits best and those with most power in harmonics, each once."""
    settings = ORBIT_SEARCH
    circular = search.strongest()[: settings.peaks]
    circular = circular[np.argsort(-fitter.scores(_circular(circular)))]
    eccentric = search.by_nights(settings.harmonics)[: settings.peaks]
    ranks = np.concatenate([np.arange(len(circular)), np.arange(len(eccentric))])
    frequencies = np.concatenate([circular, eccentric])[np.argsort(ranks, kind="stable")]
    return frequencies[~_is_repeat(frequencies, search.span)]


def _circular(frequencies: Floats) -> Floats:
    """Return a trial with no eccentricity at each frequency."""
    return np.outer([1, 0, 0], frequencies)


def _is_repeat(frequencies: Floats, span: Floats | float) -> Mask:
    """Return which frequencies lie on the peak of an earlier one, if each peak is as narrow as its `span` makes it."""
    is_near = np.abs(frequencies[:, None] - frequencies) < ORBIT_SEARCH.same_peak / span
    return np.count_nonzero(np.tril(is_near, -1), axis=1) > 0


def _at_multiples(trials: Floats) -> Floats:
    """Return trials at multiples of these periods, of shape (3, trials × multiples, choices of periastron).

    A very eccentric orbit shows first at a harmonic. These keep one periastron in every few, and about as brief.
    """
    frequency, e, phase = trials[:, :, None, None]
    multiple = np.arange(2, ORBIT_SEARCH.max_multiple + 1)[:, None]
    kept_cycle = np.arange(ORBIT_SEARCH.max_multiple)
    longer = np.broadcast_arrays(
        frequency / multiple,
        1 - np.minimum(1 - e, 0.5) / multiple ** (2 / 3),
        (phase + kept_cycle) / multiple,
    )
    return np.reshape(longer, (3, -1, len(kept_cycle)))


def _perturbed(trials: Floats, tries: int, time_spread: float, rng: np.random.Generator) -> Floats:
    """Return each trial itself, and others at random steps of every size about it: (3, trials, tries)."""
    frequency, e, phase = trials[:, :, None]
    step_sizes = np.r_[0, np.geomspace(0.03, 1, tries - 1)]
    frequency_step, e_step, phase_step = rng.normal(size=(3, len(e), tries)) * step_sizes
    periastron_width = 0.15 * np.maximum((1 - e) ** 1.5, 0.2)  # in cycles
    return np.array(
        [
            frequency + frequency_step * periastron_width / time_spread / 2,
            1 - (1 - e) * np.exp(e_step),
            phase + phase_step * periastron_width,
        ]
    )
