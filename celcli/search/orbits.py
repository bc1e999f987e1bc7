"""A Keplerian orbit in velocities: a periodogram's peaks, each tried at many eccentricities and phases.

At one period, eccentricity and time of periastron the velocity is linear in two weights (Wright and Howard 2009).
They are solved for under the noise model, with the levels and trends.
"""

import numpy as np

from celcli.containers import Floats, Mask
from celcli.model.parts import orbits
from celcli.model.parts.searches import Candidates, Guess, Ranges
from celcli.search.periodogram import SinusoidSearch
from celcli.search.residuals import Residuals
from celcli.solver.builds import load_core

# `python -m benchmarks orbits` varies the first three.
_WORK = 3e6  # in trials × points
_HARMONICS = 4  # in the second periodogram, which ranks an eccentric orbit higher
_CANDIDATES = 6
_FEWEST_TRIALS, _MOST_TRIALS = 2500, 25_000
_PEAKS = 200  # of each periodogram, at which a circle is fitted
_PHASES = {0.3: 6, 0.55: 10, 0.75: 16, 0.9: 32}  # by eccentricity: the higher, the shorter the periastron
_SHARE_OF_GRID, _SURVIVORS = 0.4, (24, 16, 12, 8, 8, 6)  # of the trials; and the peaks in each round that follows
_MULTIPLES, _MULTIPLIED, _STAGES_FOR_MULTIPLES = np.arange(2, 9), 8, (1, 3)  # of the periods of so many peaks
_HIGHEST_E, _ROUND_E = 0.97, 0.03  # the second stands for a circle, as a climb from 0 could not turn omega
_BEHIND = 12.0  # in the score: such a peak could not catch up in the fit
_BLOCK = 30_000  # trials × points at once, so that they stay in cache
_LARGEST = 4.0  # times the values' range: the deviation of a prior on K, against spikes that fall between the points


def find_orbits(data: Residuals, ranges: Ranges) -> Candidates:
    """The likeliest first. Each has the best circle at its peak, and then the best orbit."""
    fits = _Orbits(data)
    search, rng = SinusoidSearch(fits.data, *ranges["period"]), np.random.default_rng(0)
    count = int(np.clip(_WORK / len(data.time), _FEWEST_TRIALS, _MOST_TRIALS))
    circles = _circles(fits, search)[:, : int(_SHARE_OF_GRID * count / sum(_PHASES.values()))]
    lowest, highest = np.minimum(ranges.get("e", (0.0, 0.0)), _HIGHEST_E)
    slowest, fastest = 1 / np.maximum(ranges["period"][::-1], 1e-100)
    limits = np.array([[slowest, lowest, -np.inf], [fastest, highest, np.inf]])[..., None, None]
    grid = np.array([(0, e, phase / n) for e, n in _PHASES.items() for phase in range(n)]).T
    best = fits.best_of(circles[..., None] + (grid[:, None] if highest else 0), limits)
    for stage, kept in enumerate(_SURVIVORS):
        if highest and stage in _STAGES_FOR_MULTIPLES:
            longer = fits.best_of(_at_multiples(best[:3, np.argsort(-best[3])[:_MULTIPLIED]]), limits)
            best = np.hstack([best, longer])
        best = best[:, np.argsort(-best[3])]
        best = best[:, ~_is_repeat(best[0], search.span / (1 - best[1]))][:, :kept]
        tries = int((1 - _SHARE_OF_GRID) * count / len(_SURVIVORS) / kept) if highest else 16
        best = fits.best_of(_near(best[:3], tries, fits.spread, rng), limits)
    order = np.argsort(-best[3])[:_CANDIDATES]
    order = order[best[3, order] >= best[3].max() - max(_BEHIND, 0.1 * best[3].max())]
    return [[fits.guess(best[:3, index] * [1, 0, 0]), fits.guess(best[:3, index])] for index in order]


def _circles(fits: "_Orbits", search: SinusoidSearch) -> Floats:
    """By turns the peaks where a circle fits best, and those with most power in harmonics. None comes twice."""
    plain, summed = search.strongest()[:_PEAKS], search.by_nights(_HARMONICS)[:_PEAKS]
    plain = plain[np.argsort(-fits.score(np.outer([1, 0, 0], plain))[0])]
    frequency = np.r_[plain, summed][np.argsort(np.r_[: len(plain), : len(summed)], kind="stable")]
    return np.outer([1, 0, 0], frequency[~_is_repeat(frequency, search.span)])


def _is_repeat(frequency: Floats, span: Floats | float) -> Mask:
    return np.count_nonzero(np.tril(np.abs(frequency[:, None] - frequency) < 0.3 / span, -1), axis=1) > 0


def _at_multiples(trials: Floats) -> Floats:
    """A very eccentric orbit shows first at a harmonic. These keep one periastron in every few, about as brief."""
    frequency, e, phase = trials[:, :, None, None]
    times, turn = _MULTIPLES[:, None], np.arange(_MULTIPLES.max())
    found = (frequency / times, 1 - np.minimum(1 - e, 0.5) / times ** (2 / 3), (phase + turn) / times)
    return np.reshape(np.broadcast_arrays(*found), (3, -1, len(turn)))


def _near(trials: Floats, count: int, spread: float, rng: np.random.Generator) -> Floats:
    """Each trial itself, and others at steps of every size about it."""
    frequency, e, phase = trials[..., None]
    steps = rng.normal(size=(3, len(e), count)) * np.r_[0, np.geomspace(0.03, 1, count - 1)]
    width = 0.15 * np.maximum((1 - e) ** 1.5, 0.2)  # in turns
    return np.array(
        [frequency + steps[0] * width / spread / 2, 1 - (1 - e) * np.exp(steps[1]), phase + steps[2] * width]
    )


class _Orbits:
    """A trial is a frequency, an eccentricity, and the turns from periastron to the data's centre."""

    def __init__(self, data: Residuals) -> None:
        white = data.whiten(design := data.design())
        axes, sizes, turn = np.linalg.svd(white / (norm := np.linalg.norm(white, axis=0) + 1e-300), full_matrices=False)
        is_kept = sizes > 1e-8 * sizes[0]
        self._levels = axes[:, is_kept]
        self.data = data.less(design / norm @ (turn[is_kept].T @ (data.white @ self._levels / sizes[is_kept])))
        self._centre = float(np.average(data.time, weights=data.weight))
        self._time = data.time - self._centre
        self.spread = float(np.sqrt(np.average(self._time**2, weights=data.weight))) or 1.0
        self._ridge = 1 / (_LARGEST * (np.ptp(self.data.value) or 1.0)) ** 2

    def best_of(self, trials: Floats, limits: Floats) -> Floats:
        """From (3, peaks, tries), the best of each peak, with its score in a fourth row."""
        trials = np.clip(trials, *limits)
        scores = self.score(trials.reshape(3, -1))[0].reshape(1, *trials.shape[1:])
        return np.vstack([trials, scores])[:, np.arange(trials.shape[1]), scores[0].argmax(axis=1)]

    def score(self, trials: Floats) -> Floats:
        """About the gain in ln posterior, with the noise free to shrink; then K cos omega, and K sin omega."""
        blocks = np.array_split(trials, min(trials[0].size * len(self._time) // _BLOCK + 1, trials[0].size), axis=1)
        return np.hstack([self._score(np.ascontiguousarray(block)) for block in blocks])

    def _score(self, trials: Floats) -> Floats:
        (frequency, e, phase), white = trials, self.data.white
        waves = np.empty((2, len(self._time), len(e)))
        load_core().solve_kepler(np.outer(self._time, 2 * np.pi * frequency) + 2 * np.pi * phase, e, waves)
        waves /= 1 - e * waves[1]
        sine, cosine = (self.data.whiten(wave) for wave in waves)
        for wave, size in (sine, -np.sqrt(1 - e * e)), (cosine, 1 - e * e):
            wave -= self._levels @ (self._levels.T @ wave)
            wave *= size
        cc, ss, cs = (np.einsum("nt,nt->t", *pair) for pair in ((cosine, cosine), (sine, sine), (cosine, sine)))
        cc, ss, along_c, along_s = cc + self._ridge, ss + self._ridge, white @ cosine, white @ sine
        weights = np.array([ss * along_c - cs * along_s, cc * along_s - cs * along_c]) / (cc * ss - cs * cs + 1e-300)
        left = 1 - (weights[0] * along_c + weights[1] * along_s) / (white @ white + 1e-300)
        gain = -(len(white) - self._levels.shape[1]) / 2 * np.log(np.fmax(left, 1e-12))
        return np.vstack([gain + 2 * np.log1p(-e), weights])

    def guess(self, trial: Floats) -> Guess:
        (frequency, e, phase), (_, across, along) = trial, self.score(trial[:, None])[:, 0]
        found = {"period": 1 / frequency, "e": e, "omega": np.degrees(np.arctan2(along, across))}
        t0 = self._centre - phase / frequency + orbits.since_periastron(found)
        return found | {"t0": t0, "K": np.hypot(across, along), "e": max(e, _ROUND_E)}
