"""ln L of one evenly sampled series near an anchor, at a cost that does not grow with its length.

The residual is whitened by the exact process at the anchor, which deals with gaps, uneven errors and leakage. What
other parameters change is then nearly a ratio of two spectra, and its Whittle (1953) likelihood can be binned.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft

from celcli.containers import Floats, Integers
from celcli.model.components import kernel_of
from celcli.model.covariance import Group
from celcli.model.problem import Problem
from celcli.model.surrogate.onset import Onset
from celcli.solver.sampled import SampledSpectrum, as_bins

ENDS = 4
_OVERSAMPLING = 2  # for peaks and timescales that the span does not resolve
_LEAST_FILLED = 0.05  # of the grid, which bounds the transform's memory
_MOST_WEIGHTS = 40  # of linear means: each takes a transform
_SINGULAR = 1e-12  # of the largest, for a direction of those weights that the data do not settle


class Resolution(NamedTuple):
    """A bin ends when the changes across it, each in the logarithm and over its limit here, add up to 1."""

    frequency: float
    spectrum: float


def is_suited(problem: Problem, group: Group) -> bool:
    model = problem.model
    blocks, scales = kernel_of(group.terms, model.columns(problem.start)), model.scales_of(group.series)
    return (
        len(group.series) == 1
        and not any(term.responses for term in group.terms)
        and scales.is_even
        and len(group.rows) * scales.cadence > _LEAST_FILLED * scales.span
        and group.exposures.max() < 1.01 * scales.cadence
        and all(block.order <= 1 for block in blocks)
        and len(problem.mean.free_linear(group.series)[0]) <= _MOST_WEIGHTS
    )


class Value(NamedTuple):
    value: Floats  # ln L up to a constant, or NaN
    ends: Floats  # (ENDS, walkers): terms that come from the ends of the series, and are the least exact
    further: Floats  # any sums that were asked for


class Whittle:
    """`thetas` has the anchor first, and then any others whose spectra the bins must follow.

    `weights` are those of `SampledSpectrum.sums`: first for ln L, then for the variance of each combination of the
    linear weights, which are at `slots`. It is that of the estimate that is best at the anchor, and so is linear in
    the spectrum.
    """

    def __init__(
        self, problem: Problem, group: Group, thetas: Floats, residual: Floats, resolution: Resolution
    ) -> None:
        self._model, self._group, columns = problem.model, group, problem.model.columns(thetas[0])
        places, cadence = _grid(group.schedule.time, problem.model.scales_of(group.series).cadence)
        self._spectrum = SampledSpectrum(kernel_of(group.terms, columns), cadence, float(np.median(group.exposures)))
        self._floor, process = float(np.median(group.variance)), group.process(columns)
        coefficients = self._coefficients(thetas)

        self.slots, design = problem.mean.free_linear(group.series)
        white = process.whiten(np.column_stack([residual[group.rows], design[group.order]]))
        unmixing, self._mixing = _independent(white[:, 1:])
        directions = white[:, 1:] @ unmixing
        pulls = white[:, 0] @ directions
        self._best, white = (self._mixing @ thetas[0, self.slots] + pulls)[:, None], white[:, 0] - directions @ pulls
        self._onset = Onset(self._spectrum.atoms(coefficients[:, :1]), process, white)

        size = 2 * next_fast_len(_OVERSAMPLING * (places[-1] + 2) // 2, real=True)
        frequency, lines = np.arange(size // 2 + 1) * (2 * np.pi / size), self._onset.lines
        bins = _bins(frequency, self._spectrum.at(coefficients, as_bins(frequency, frequency[1])), resolution)
        share = np.r_[0.5, np.ones(size // 2 - 1), 0.5] / size  # the ends are real, and so half a mode each
        counts = np.bincount(bins)
        own = as_bins(np.bincount(bins, frequency) / counts, frequency[1] * np.maximum(counts, _OVERSAMPLING))
        # Each line that the onset hides is a further bin, with power but no mode.
        self._bins = np.vstack([own, as_bins(cadence * lines.frequency)])
        self.anchor_spectrum = spectrum = self._spectrum.at(coefficients, self._bins)[:, 0]
        modes, power = np.bincount(bins, share) * len(places), np.bincount(bins, share * _power(white, places, size))
        self.influence = np.sqrt(np.r_[modes, np.ones(len(lines.energy))])  # how far noise moves each bin's terms
        self.weights = np.zeros((1 + len(pulls), len(spectrum), 3))
        self.weights[0, : len(modes), 0] = -modes
        self.weights[0, :, 1] = -np.r_[power * spectrum[: len(modes)], lines.energy / 2]
        for row, estimator in enumerate(process.finish_solving(directions).T, 1):
            power = np.bincount(bins, share * _power(estimator, places, size), len(spectrum))
            self.weights[row, :, 2] = power / (power @ spectrum)

    def __call__(self, theta: Floats, weights: Floats) -> Value:
        """`weights` are this one's own, and may go on with those of further sums."""
        coefficients, own = self._coefficients(theta), len(self.weights)
        sums = self._spectrum.sums(coefficients, self._bins, weights)
        offsets, ends = self._mixing @ theta.T[self.slots] - self._best, np.empty((ENDS, len(theta)))
        ends[0], ends[1] = self._onset(self._spectrum.atoms(coefficients))
        ends[2], ends[3] = -0.5 * (offsets * offsets / sums[1:own]).sum(axis=0), np.log(sums[1:own]).sum(axis=0)
        return Value(sums[0] + ends[0] + ends[1] + ends[2], ends, sums[own:])

    def spectra(self, theta: Floats) -> Floats:
        """Of shape (walkers, bins)."""
        return self._spectrum.at(self._coefficients(theta), self._bins).T

    def _coefficients(self, theta: Floats) -> Floats:
        columns = self._model.columns(theta)
        white = self._group.whites(columns)[0] + self._floor
        return self._spectrum.coefficients(len(theta), kernel_of(self._group.terms, columns), white)


def _grid(time: Floats, cadence: float) -> tuple[Integers, float]:
    """Each point's place on an even grid, and its spacing."""
    lags = np.diff(time)
    steps = np.maximum(np.rint(lags / cadence), 1).astype(np.intp)
    return np.r_[0, steps.cumsum()], float(lags[np.abs(lags / cadence - 1) < 0.5].mean())


def _independent(design: Floats) -> tuple[Floats, Floats]:
    """The matrix that makes a whitened design orthonormal, and the one that takes its weights there."""
    size = np.linalg.norm(design, axis=0)
    size[size == 0] = 1
    scaled = np.nan_to_num(design / size)
    eigenvalues, vectors = np.linalg.eigh(scaled.T @ scaled)
    is_settled = eigenvalues > _SINGULAR * eigenvalues.max(initial=0)
    roots, vectors = np.sqrt(eigenvalues[is_settled]), vectors[:, is_settled]
    return vectors / roots / size[:, None], (vectors * roots * size[:, None]).T


def _power(values: Floats, places: Integers, size: int) -> Floats:
    transform = rfft(np.bincount(places, values, size))
    return transform.real**2 + transform.imag**2


def _bins(frequency: Floats, spectra: Floats, resolution: Resolution) -> Integers:
    """Each frequency's bin."""
    change = np.abs(np.diff(np.log(spectra.T, order="C"))).max(axis=0) / resolution.spectrum
    change += np.diff(np.log(frequency)) / resolution.frequency
    return np.r_[0, np.fmin(change, 1).cumsum().astype(np.intp)]
