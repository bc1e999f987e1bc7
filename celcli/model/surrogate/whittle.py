"""The Whittle likelihood of one evenly sampled series near an anchor, at a cost that does not grow with its length.

The residual is whitened by the exact process at the anchor, which deals with gaps, uneven errors and leakage. What
other parameters change is then nearly a ratio of two spectra, and its Whittle (1953) likelihood can be binned.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft

from celcli.containers import Floats, Integers
from celcli.model.components import kernel_of
from celcli.model.covariance import Group
from celcli.model.priors import Natural
from celcli.model.problem import Problem
from celcli.model.surrogate.initial_state import InitialStateCorrection
from celcli.model.surrogate.settings import WHITTLE
from celcli.solver.sampled import SampledSpectrum, as_bins

EDGE_TERMS = 4  # the rows of `Evaluation.edge_terms`
_MIN_DUTY_CYCLE = 0.05  # the fraction of the grid that has points, which bounds the Fourier transform's memory
_MAX_LINEAR_WEIGHTS = 40  # each takes a Fourier transform
_SINGULAR = 1e-12  # an eigenvalue over the largest, under which the data do not determine a combination of the weights
_OF_LOG, _OF_INVERSE, _OF_SPECTRUM = range(3)  # the last axis of the bins' weights: of ln S, of 1 / S and of S


class Resolution(NamedTuple):
    """The width of the frequency bins, as the largest change across one in ln frequency and in ln spectrum.

    A bin ends when the two changes, each over its limit here, add up to 1.
    """

    frequency: float
    spectrum: float


def is_suited(problem: Problem, group: Group) -> bool:
    """Return whether the Whittle likelihood suits a group.

    It must be one series on a well-filled grid, whose exposures do not overlap, with no product of oscillators and no
    nightly term.
    """
    model = problem.model
    blocks = kernel_of(group.terms, model.columns(problem.start))
    scales = model.scales_of(group.series)
    return (
        len(group.series) == 1
        and not any(term.responses for term in group.terms)
        and not group.schedule.nights.size
        and scales.is_even
        and len(group.rows) * scales.cadence > _MIN_DUTY_CYCLE * scales.span
        and group.exposures.max() < 1.01 * scales.cadence
        and all(block.order <= 1 for block in blocks)
        and len(problem.mean.free_linear(group.series)[0]) <= _MAX_LINEAR_WEIGHTS
    )


class Evaluation(NamedTuple):
    """The Whittle likelihood of some walkers, and the by-products that a correction is built from."""

    log_likelihood: Floats  # (walkers,), up to a constant; NaN where the spectrum is not positive
    # (EDGE_TERMS, walkers): the terms that depend on the ends of the series, and are the least exact. They are the two
    # of the initial states, that of the linear weights, and the log variance of those, which is no part of ln L.
    edge_terms: Floats
    extra_sums: Floats  # (sums, walkers): any further sums over the bins that were asked for


class Whittle:
    """The binned Whittle likelihood of one series.

    `thetas` has the anchor first, and then any other points whose spectra the bins must resolve. `residual` is that of
    the whole curve at the anchor.

    The linear weights of the mean, which are at `slots`, are taken in combinations that are independent at the anchor.
    Each is a Gaussian about its best value there. Its variance is that of the anchor's least-squares estimator, and so
    is linear in the spectrum S.

    `weights` are for `SampledSpectrum.sums`, with shape (sums, bins, 3). The first sum is ln L, and the others are
    those variances. `bin_noise` is the square root of the Fourier modes in each bin, by which noise moves its terms.
    """

    def __init__(
        self, problem: Problem, group: Group, thetas: Natural, residual: Floats, resolution: Resolution
    ) -> None:
        self._model = problem.model
        self._group = group
        anchor = thetas[0]
        columns = self._model.columns(anchor)
        grid = _Grid(group.schedule.time, self._model.scales_of(group.series).cadence)
        self._spectrum = SampledSpectrum(
            kernel_of(group.terms, columns), grid.cadence, float(np.median(group.exposures))
        )
        self._error_variance = float(np.median(group.variance))
        process = group.process(columns)
        coefficients = self._coefficients(thetas)

        # Whiten the residual, and take out the best linear mean.
        self.slots, design = problem.mean.free_linear(group.series)
        whitened = process.whiten(np.column_stack([residual[group.rows], design[group.order]]))
        white, white_design = whitened[:, 0], whitened[:, 1:]
        orthonormaliser, self._to_combinations = _orthonormalise(white_design)
        basis = white_design @ orthonormaliser
        projections = white @ basis
        self._best_combinations = (self._to_combinations @ anchor[self.slots] + projections)[:, None]
        white = white - basis @ projections
        self._initial_states = InitialStateCorrection(self._spectrum.atoms(coefficients[:, :1]), process, white)

        # Bin the frequencies. Each line that the initial states hold is a further bin, with power but no Fourier mode.
        frequency = grid.frequency
        spacing = frequency[1]
        lines = self._initial_states.lines
        bin_index = _bin_indices(frequency, self._spectrum.at(coefficients, as_bins(frequency, spacing)), resolution)
        counts = np.bincount(bin_index)
        centres = np.bincount(bin_index, frequency) / counts
        widths = spacing * np.maximum(counts, WHITTLE.oversampling)
        self._bins = np.vstack([as_bins(centres, widths), as_bins(grid.cadence * lines.frequency)])
        self.anchor_spectrum = spectrum = self._spectrum.at(coefficients, self._bins)[:, 0]
        modes = np.bincount(bin_index, grid.modes_per_point) * len(white)
        self.bin_noise = np.sqrt(np.r_[modes, np.ones(len(lines.energy))])

        # ln L = −Σ (modes ln S + power / S), where the power is that of the whitened residual times the anchor's S.
        self.weights = np.zeros((1 + len(projections), len(spectrum), 3))
        white_power = np.bincount(bin_index, grid.periodogram(white))
        self.weights[0, : len(modes), _OF_LOG] = -modes
        self.weights[0, :, _OF_INVERSE] = -np.r_[white_power * spectrum[: len(modes)], lines.energy / 2]
        for row, estimator in enumerate(process.finish_solving(basis).T, 1):
            power = np.bincount(bin_index, grid.periodogram(estimator), len(spectrum))
            self.weights[row, :, _OF_SPECTRUM] = power / (power @ spectrum)

    def __call__(self, theta: Natural, weights: Floats) -> Evaluation:
        """Evaluate it for `theta` of shape (walkers, k). `weights` are its own, and then those of any extra sums."""
        coefficients = self._coefficients(theta)
        sums = self._spectrum.sums(coefficients, self._bins, weights)
        count = len(self.weights)
        variances = sums[1:count]
        distances = self._to_combinations @ theta.T[self.slots] - self._best_combinations
        edges = np.empty((EDGE_TERMS, len(theta)))
        edges[0], edges[1] = self._initial_states(self._spectrum.atoms(coefficients))
        edges[2] = -0.5 * (distances * distances / variances).sum(axis=0)
        edges[3] = np.log(variances).sum(axis=0)
        return Evaluation(sums[0] + edges[0] + edges[1] + edges[2], edges, sums[count:])

    def spectra(self, theta: Natural) -> Floats:
        """Return the spectrum in each bin, with shape (walkers, bins)."""
        return self._spectrum.at(self._coefficients(theta), self._bins).T

    def _coefficients(self, theta: Natural) -> Floats:
        """Return the kernel and the white noise of each walker, as `SampledSpectrum` takes them."""
        columns = self._model.columns(theta)
        white_variance = self._group.whites(columns)[0] + self._group.variance_scales(columns)[0] * self._error_variance
        return self._spectrum.coefficients(len(theta), kernel_of(self._group.terms, columns), white_variance)


class _Grid:
    """The even grid that a series lies on, gaps apart, and the frequencies of its oversampled Fourier transform."""

    def __init__(self, time: Floats, median_cadence: float) -> None:
        lags = np.diff(time)
        steps = np.maximum(np.rint(lags / median_cadence), 1).astype(np.intp)
        self._indices = np.r_[0, steps.cumsum()]
        self.cadence = float(lags[np.abs(lags / median_cadence - 1) < 0.5].mean())  # in days
        half = next_fast_len(WHITTLE.oversampling * (self._indices[-1] + 2) // 2, real=True)
        self._length = 2 * half
        self.frequency = np.arange(half + 1) * (2 * np.pi / self._length)  # in radians a cadence
        # The transform is real at the first and the last frequency, which so count half.
        self.modes_per_point = np.r_[0.5, np.ones(half - 1), 0.5] / self._length

    def periodogram(self, values: Floats) -> Floats:
        """Return the power of these values at each frequency, with zeros in the gaps. It sums to half their squares."""
        transform = rfft(np.bincount(self._indices, values, self._length))
        return self.modes_per_point * (transform.real**2 + transform.imag**2)


def _orthonormalise(design: Floats) -> tuple[Floats, Floats]:
    """Return the matrix that makes a design's columns orthonormal, and the one that takes its weights to that basis.

    Combinations of the columns that the data do not determine are left out.
    """
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1
    scaled = np.nan_to_num(design / norms)
    eigenvalues, vectors = np.linalg.eigh(scaled.T @ scaled)
    is_determined = eigenvalues > _SINGULAR * eigenvalues.max(initial=0)
    singular_values = np.sqrt(eigenvalues[is_determined])
    vectors = vectors[:, is_determined]
    return vectors / singular_values / norms[:, None], (vectors * singular_values * norms[:, None]).T


def _bin_indices(frequency: Floats, spectra: Floats, resolution: Resolution) -> Integers:
    """Return the bin of each frequency, such that the bins resolve all these spectra of shape (frequencies, points)."""
    change = np.abs(np.diff(np.log(spectra.T, order="C"))).max(axis=0) / resolution.spectrum
    change += np.diff(np.log(frequency)) / resolution.frequency
    return np.r_[0, np.fmin(change, 1).cumsum().astype(np.intp)]
