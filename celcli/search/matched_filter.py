"""Generalised least squares for many templates at once, with the offsets and other linear terms taken out.

The data are modelled as a template's columns times their amplitudes, plus nuisance columns times theirs, plus noise.
Every array given here is whitened already, as by `Residuals.whiten`, so the noise is white and has unit variance.

In the shapes below, a batch has `trials` templates, and each has `columns` columns: one for a transit, a cosine and a
sine for a sinusoid, and two for each harmonic of a Fourier series.
"""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats

_MIN_SINGULAR_VALUE = 1e-8  # over the largest: a nuisance column with less only repeats the others
_ROUNDING = 1e-14  # of a template's squared norm: if the nuisance columns leave less, that is rounding error
_TINY = 1e-300


class TemplateFits(NamedTuple):
    """The best amplitudes of each template of a batch."""

    amplitudes: Floats  # (trials, columns)
    precision: Floats  # (trials, columns, columns): the inverse of their covariance, their prior included
    gain: Floats  # (trials,): the fall in chi-squared, less the penalty of the amplitudes' prior


class NormalEquations(NamedTuple):
    """The equations `matrix @ amplitudes = projection` of each template, with the nuisance amplitudes eliminated."""

    matrix: Floats  # (trials, columns, columns)
    projection: Floats  # (trials, columns): of the data on each column
    absorbed: Floats  # (trials, nuisance columns, columns): the nuisance amplitudes that best imitate each column

    def solve(self, prior_precision: float = 0.0, damping: float = 0.0) -> TemplateFits:
        """Return the best amplitudes, under a Gaussian prior about 0 with this inverse variance for each.

        `damping` adds that fraction of each matrix's trace to the prior's precision (Tikhonov regularisation), for
        templates whose columns may repeat each other.
        """
        precision = self.matrix.copy()
        diagonal = _diagonals(precision)
        diagonal += prior_precision + _TINY
        if damping:
            diagonal += damping * np.einsum("tii->t", self.matrix)[:, None]
        amplitudes = _solve(precision, self.projection)
        return TemplateFits(amplitudes, precision, np.einsum("ti,ti->t", amplitudes, self.projection))

    def gain_at(self, amplitudes: Floats) -> Floats:
        """Return the fall in chi-squared that each template gives at these amplitudes, of shape (trials, columns)."""
        fitted = np.einsum("tij,tj->ti", self.matrix, amplitudes)
        return np.einsum("ti,ti->t", amplitudes, 2 * self.projection - fitted)


class MatchedFilter:
    """Whitened data of shape (points,), to which templates are fitted together with the same nuisance columns.

    `nuisance` has shape (points, nuisance columns), and its columns may repeat each other. Their amplitudes are free,
    so they are projected out. With `prior_sigmas`, each has a Gaussian prior about 0, and they are marginalised.

    Attributes:
        nuisance_amplitudes: those that fit the data best with no template.
        residual: the whitened data less that fit.
        chi_squared: the squared norm of `residual`.
        degrees_of_freedom: the points, less the independent nuisance columns. With a prior, every column counts.
    """

    def __init__(self, white: Floats, nuisance: Floats | None = None, prior_sigmas: Floats | None = None) -> None:
        if nuisance is None:
            nuisance = np.empty((len(white), 0))
        self._basis, self._to_amplitudes = _nuisance_basis(nuisance, prior_sigmas)
        overlap = white @ self._basis
        self.nuisance_amplitudes: Floats = self._to_amplitudes @ overlap
        self.residual: Floats = white - self._basis @ overlap
        self.chi_squared = float(self.residual @ self.residual)
        self.degrees_of_freedom = len(white) - (len(overlap) if prior_sigmas is None else len(prior_sigmas))

    def without_nuisance(self, columns: Floats) -> Floats:
        """Return whitened columns, of shape (points, columns), less the best fit of the nuisance columns to each."""
        return columns - self._basis @ (self._basis.T @ columns)

    def normal_equations(self, templates: Floats) -> NormalEquations:
        """Return the normal equations of whitened templates, of shape (points, columns, trials).

        The nuisance columns are eliminated from the small matrices (a Schur complement), and not from the templates,
        which would take another array of their size.
        """
        points, columns, trials = templates.shape
        flat = templates.reshape(points, columns * trials)
        projection = (self.residual @ flat).reshape(columns, trials).T
        overlap = self._basis.T @ flat
        absorbed = (self._to_amplitudes @ overlap).reshape(len(self._to_amplitudes), columns, trials)

        whole = _gram_matrices(templates)
        matrix = whole - _gram_matrices(overlap.reshape(len(overlap), columns, trials))
        diagonal = _diagonals(matrix)
        np.maximum(diagonal, _ROUNDING * _diagonals(whole), out=diagonal)
        return NormalEquations(matrix, projection, absorbed.transpose(2, 0, 1))

    def fit(self, templates: Floats, prior_precision: float = 0.0, damping: float = 0.0) -> TemplateFits:
        """Fit whitened templates, of shape (points, columns, trials). See `NormalEquations.solve` for the rest."""
        return self.normal_equations(templates).solve(prior_precision, damping)


def _nuisance_basis(nuisance: Floats, prior_sigmas: Floats | None) -> tuple[Floats, Floats]:
    """Return matrices Q and A, such that the best fit of the nuisance columns to y is Q Q'y, at amplitudes A Q'y.

    With no prior, Q is an orthonormal basis. A prior shortens each vector by as much as it holds that direction back.
    """
    if prior_sigmas is None:
        scales = 1 / (np.linalg.norm(nuisance, axis=0) + _TINY)  # columns may differ by many powers of ten
        left, singular, right = np.linalg.svd(nuisance * scales, full_matrices=False)
        is_kept = singular > _MIN_SINGULAR_VALUE * singular.max(initial=0.0)
        return left[:, is_kept], scales[:, None] * right[is_kept].T / singular[is_kept]
    left, singular, right = np.linalg.svd(nuisance * prior_sigmas, full_matrices=False)
    with_prior = np.hypot(singular, 1.0)
    return left * (singular / with_prior), prior_sigmas[:, None] * right.T / with_prior


def _gram_matrices(templates: Floats) -> Floats:
    """Return the inner products of each template's columns: (points, columns, trials) to (trials, columns, columns)."""
    _, columns, trials = templates.shape
    if columns > 2:
        stacked = np.ascontiguousarray(templates.transpose(2, 0, 1))
        return stacked.transpose(0, 2, 1) @ stacked
    # For so few columns, that copy would cost more than the sums.
    products = np.empty((columns, columns, trials))
    for i in range(columns):
        for j in range(i + 1):
            products[i, j] = products[j, i] = np.einsum("nt,nt->t", templates[:, i], templates[:, j])
    return products.transpose(2, 0, 1)


def _diagonals(matrices: Floats) -> Floats:
    """Return a writeable view of each matrix's diagonal."""
    return np.einsum("tii->ti", matrices)


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    """Solve each symmetric system. Those of one or two unknowns come by the thousand, and have a closed form."""
    columns = vectors.shape[1]
    if columns == 1:
        return vectors / matrices[:, 0]
    if columns == 2:
        first, cross, second = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
        along_first, along_second = vectors.T
        numerators = np.array([second * along_first - cross * along_second, first * along_second - cross * along_first])
        return (numerators / (first * second - cross * cross + _TINY)).T
    return np.asarray(np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0], dtype=float)
