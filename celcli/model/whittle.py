"""ln L of one evenly sampled series near an anchor, at a cost that does not grow with its length.

The residual is whitened by the exact process at the anchor, which deals with gaps, uneven errors and leakage. What
other parameters change is then nearly a ratio of two spectra, and its Whittle (1953) likelihood can be binned.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft

from celcli.arrays import Floats, Integers
from celcli.model.covariance import Group
from celcli.model.model import Columns, kernel_of
from celcli.model.problem import Problem
from celcli.solver.sampled import SampledSpectrum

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
        and scales.is_even
        and len(group.rows) * scales.cadence > _LEAST_FILLED * scales.span
        and group.exposures.max() < 1.01 * scales.cadence
        and all(block.order <= 1 for block in blocks)
        and len(problem.mean.free_linear(group.series)[0]) <= _MOST_WEIGHTS
    )


class Whittle:
    """`thetas` has the anchor first, and then any others whose spectra the bins must follow.

    `weights` are those of `SampledSpectrum.sums`: first for ln L, then for the variance of each combination of the
    linear weights. That variance is of the estimate that is best at the anchor, and so is linear in the spectrum.
    """

    def __init__(self, problem: Problem, group: Group, thetas: Floats, residual: Floats, resolution: Resolution) -> None:
        self._group, columns = group, problem.model.columns(thetas[0])
        places, cadence = _grid(group.schedule.time, problem.model.scales_of(group.series).cadence)
        self._spectrum = SampledSpectrum(kernel_of(group.terms, columns), cadence, float(np.median(group.exposures)))
        self._floor, process = float(np.median(group.variance)), group.process(columns)

        self._slots, design = problem.mean.free_linear(group.series)
        white = process.whiten(np.column_stack([residual[group.rows], design[group.order]]))
        unmixing, self._mixing = _independent(white[:, 1:])
        directions = white[:, 1:] @ unmixing
        pulls = white[:, 0] @ directions
        self._best = self._mixing @ thetas[0, self._slots] + pulls

        size = 2 * next_fast_len(_OVERSAMPLING * (places[-1] + 2) // 2, real=True)
        frequency = np.arange(size // 2 + 1) / size
        coefficients = self._coefficients(problem.model.columns(thetas), len(thetas))
        bins = _bins(frequency, self._spectrum.at(coefficients, _versine(frequency)), resolution)
        self._versine = _versine(np.bincount(bins, frequency) / np.bincount(bins))
        self.anchor_spectrum = spectrum = self._spectrum.at(coefficients, self._versine)[:, 0]

        share = np.r_[0.5, np.ones(size // 2 - 1), 0.5] / size  # the ends are real, and so half a mode each
        self.modes = np.bincount(bins, share) * len(places)
        self.weights = np.zeros((1 + len(pulls), len(spectrum), 3))
        self.weights[0, :, 0] = -self.modes
        self.weights[0, :, 1] = -np.bincount(bins, share * _power(white[:, 0] - directions @ pulls, places, size)) * spectrum
        for row, estimator in enumerate(process.finish_solving(directions).T, 1):
            power = np.bincount(bins, share * _power(estimator, places, size))
            self.weights[row, :, 2] = power / (power @ spectrum)

    def __call__(self, theta: Floats, columns: Columns, weights: Floats) -> tuple[Floats, Floats]:
        """ln L up to a constant, or NaN; and the further sums that `weights` may have after this one's own."""
        sums = self._spectrum.sums(self._coefficients(columns, len(theta)), self._versine, weights)
        own, offsets = len(self.weights), self._mixing @ theta.T[self._slots] - self._best[:, None]
        return sums[0] - 0.5 * (offsets * offsets / sums[1:own]).sum(axis=0), sums[own:]

    def spectra(self, columns: Columns, walkers: int) -> Floats:
        return self._spectrum.at(self._coefficients(columns, walkers), self._versine)

    def _coefficients(self, columns: Columns, walkers: int) -> Floats:
        white = self._group.whites(columns)[0] + self._floor
        return self._spectrum.coefficients(walkers, kernel_of(self._group.terms, columns), white)


def _grid(time: Floats, cadence: float) -> tuple[Integers, float]:
    """Each point's place on an even grid, and its spacing."""
    lags = np.diff(time)
    steps = np.maximum(np.rint(lags / cadence), 1).astype(np.intp)
    return np.r_[0, steps.cumsum()], float(lags[np.abs(lags / cadence - 1) < 0.5].mean())


def _independent(design: Floats) -> tuple[Floats, Floats]:
    """The matrix that makes a whitened design orthonormal, and the one that takes its weights there."""
    size = np.linalg.norm(design, axis=0) + 1e-300
    eigenvalues, vectors = np.linalg.eigh(design.T @ design / np.outer(size, size))
    is_settled = eigenvalues > _SINGULAR * eigenvalues.max(initial=0)
    roots, vectors = np.sqrt(eigenvalues[is_settled]), vectors[:, is_settled]
    return vectors / roots / size[:, None], (vectors * roots * size[:, None]).T


def _versine(frequency: Floats) -> Floats:
    return 2 * np.sin(np.pi * frequency) ** 2


def _power(values: Floats, places: Integers, size: int) -> Floats:
    transform = rfft(np.bincount(places, values, size))
    return transform.real**2 + transform.imag**2


def _bins(frequency: Floats, spectra: Floats, resolution: Resolution) -> Integers:
    """Each frequency's bin."""
    with np.errstate(all="ignore"):
        change = np.abs(np.diff(np.log(spectra), axis=0)).max(axis=1) / resolution.spectrum
        change += np.diff(np.log(frequency)) / resolution.frequency
    return np.r_[0, np.fmin(change, 1).cumsum().astype(np.intp)]
