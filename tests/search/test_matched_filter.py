"""The matched filter, against generalised least squares with dense matrices."""

import numpy as np
import pytest

from celcli.search.matched_filter import MatchedFilter
from celcli.search.sinusoid_fits import SinusoidFits
from tests.making import curve_at, kernel_config, problem_of, residuals_of

POINTS, TRIALS = 60, 4


class Star:
    """Values under a damped random walk, as a search sees them and as dense matrices."""

    def __init__(self):
        self.rng = np.random.default_rng(3)
        self.time = np.sort(self.rng.uniform(0, 20, POINTS))
        error = self.rng.uniform(0.2, 0.5, POINTS)
        curve = curve_at(self.time, self.rng.normal(size=POINTS) + 0.1 * self.time, error)
        problem = problem_of(kernel_config("{type: drw, sigma: 1, tau: 0.5}", mean="{type: sinusoid}"), curve)
        self.data = residuals_of(problem, problem.model.means[0])
        self.covariance = np.exp(-np.abs(self.time[:, None] - self.time) / 0.5) + np.diag(error**2)

    def polynomial(self, terms):
        return np.vander(self.time, terms, increasing=True)

    def filter(self, nuisance, sigmas=None):
        return MatchedFilter(self.data.white, self.data.whiten(nuisance) if nuisance.size else None, sigmas)

    def dense_fit(self, design, prior_precisions, value=None):
        """Return the amplitudes of all the columns, their covariance, and chi-squared with the priors' penalty."""
        value = self.data.value if value is None else value
        weighted = np.linalg.solve(self.covariance, design)
        covariance = np.linalg.inv(design.T @ weighted + np.diag(prior_precisions))
        amplitudes = covariance @ (value @ weighted)
        left = value - design @ amplitudes
        return amplitudes, covariance, left @ np.linalg.solve(self.covariance, left) + prior_precisions @ amplitudes**2


@pytest.mark.parametrize("columns", [1, 2, 5])
@pytest.mark.parametrize("terms", [0, 1, 3])
@pytest.mark.parametrize("has_prior", [False, True], ids=["projected", "marginalised"])
@pytest.mark.parametrize("prior_precision", [0.0, 7.0])
def test_a_batch_matches_a_joint_dense_fit_of_each_template(columns, terms, has_prior, prior_precision):
    star = Star()
    nuisance = star.polynomial(terms)
    sigmas = np.array([0.3, 0.02, 5.0])[:terms] if has_prior else None
    nuisance_precisions = sigmas**-2 if has_prior else np.zeros(terms)
    templates = star.rng.normal(1, 1, (POINTS, columns, TRIALS))

    matched = star.filter(nuisance, sigmas)
    equations = matched.normal_equations(star.data.whiten(templates))
    fits = equations.solve(prior_precision)

    alone, _, chi_squared_alone = star.dense_fit(nuisance, nuisance_precisions)
    assert matched.nuisance_amplitudes == pytest.approx(alone)
    assert matched.degrees_of_freedom == POINTS - terms
    assert matched.chi_squared == pytest.approx(chi_squared_alone - nuisance_precisions @ alone**2)
    for trial in range(TRIALS):
        design = np.hstack([templates[:, :, trial], nuisance])
        precisions = np.r_[np.full(columns, prior_precision), nuisance_precisions]
        amplitudes, covariance, chi_squared = star.dense_fit(design, precisions)
        assert fits.amplitudes[trial] == pytest.approx(amplitudes[:columns])
        assert np.linalg.inv(fits.precision[trial]) == pytest.approx(covariance[:columns, :columns])
        assert fits.gain[trial] == pytest.approx(chi_squared_alone - chi_squared)
        assert alone - equations.absorbed[trial] @ amplitudes[:columns] == pytest.approx(amplitudes[columns:])


def test_the_gain_at_amplitudes_that_are_not_the_best():
    star = Star()
    nuisance = star.polynomial(2)
    templates = star.rng.normal(size=(POINTS, 2, TRIALS))
    amplitudes = star.rng.normal(size=(TRIALS, 2))

    gains = star.filter(nuisance).normal_equations(star.data.whiten(templates)).gain_at(amplitudes)

    before = star.dense_fit(nuisance, np.zeros(2))[2]
    for trial in range(TRIALS):
        left = star.data.value - templates[:, :, trial] @ amplitudes[trial]
        assert gains[trial] == pytest.approx(before - star.dense_fit(nuisance, np.zeros(2), left)[2])


def test_nuisance_columns_may_repeat_be_empty_and_differ_in_scale():
    star = Star()
    line = star.polynomial(2)
    templates = star.data.whiten(star.rng.normal(size=(POINTS, 2, TRIALS)))
    untidy = star.filter(np.column_stack([line * [1e-12, 1e12], line[:, 0], np.zeros(POINTS)]))
    assert untidy.degrees_of_freedom == POINTS - 2
    assert untidy.fit(templates).gain == pytest.approx(star.filter(line).fit(templates).gain)


@pytest.mark.parametrize("columns", [1, 2, 3])
@pytest.mark.parametrize("value", [0.0, 1.0])
def test_a_template_that_is_only_an_offset_gains_nothing(columns, value):
    star = Star()
    templates = star.data.whiten(np.full((POINTS, columns, 1), value))
    fits = star.filter(star.polynomial(1)).fit(templates, damping=1e-6)
    assert fits.gain == pytest.approx(0, abs=1e-6)
    assert np.isfinite(fits.amplitudes).all()


@pytest.mark.parametrize("copies", [2, 3])
def test_damping_shares_the_amplitude_among_columns_that_repeat(copies):
    star = Star()
    column = np.sin(star.time)[:, None]
    fits = MatchedFilter(star.data.white).fit(star.data.whiten(np.tile(column, copies))[:, :, None], damping=1e-9)
    assert fits.amplitudes[0] == pytest.approx(star.dense_fit(column, np.zeros(1))[0][0] / copies, rel=1e-5)


@pytest.mark.parametrize("terms", [0, 2])
def test_the_sinusoid_of_each_cell_is_that_of_a_dense_fit(terms):
    star = Star()
    nuisance = star.polynomial(terms)
    widths = np.array([3.0, 0.2])[:terms]
    values = star.data.value + 0.4
    fits = SinusoidFits(star.data, values, nuisance, widths, 2.0)
    cells = fits.of(np.array([0.1, 0.7]), np.full(2, 0.02))
    for weights, frequency in zip(cells.amplitudes, [0.11, 0.71], strict=True):
        angle = 2 * np.pi * frequency * (star.time - fits.centre)
        design = np.column_stack([np.cos(angle), np.sin(angle), nuisance])
        expected = star.dense_fit(design, np.r_[0.25, 0.25, 12 / widths**2], values)[0]
        assert weights == pytest.approx(expected[:2], abs=1e-5)
