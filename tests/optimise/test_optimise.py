"""The MAP and its errors against closed forms, and what a fit says of bounds, secondary modes and wrong models."""

from dataclasses import replace

import numpy as np
import pytest

from celcli.analysis.warnings import bound_warnings, fit_warnings, secondary_mode_warnings
from celcli.errors import NoFiniteLikelihood
from celcli.model.answer import Answer
from celcli.optimise.curvature import LaplaceApproximation, covariance
from celcli.optimise.maximise import maximise
from celcli.posterior.maximum import find_map
from tests import oracles
from tests.making import curve_at, kernel_config, problem_of, times


def drawn(kernel, time, error, seed=0):
    """Return a light curve drawn from the dense covariance of this kernel and these errors."""
    matrix = oracles.covariance(kernel, time, time) + error**2 * np.eye(len(time))
    return curve_at(time, np.linalg.cholesky(matrix) @ np.random.default_rng(seed).normal(size=len(time)), error)


def test_values_and_errors_are_those_of_generalised_least_squares():
    curve = drawn(oracles.sho(1.0, 2.0, 3.0), times("irregular", 150), 0.3)
    mean = "{trend: {type: polynomial, degree: 2}}"
    fit = find_map(problem_of(kernel_config("{type: sho, sigma: 1, rho: 2, Q: 3}", mean=mean), curve), 0)
    design = np.vander(curve.time - (curve.time[0] + curve.time[-1]) / 2, 3, increasing=True)
    matrix = oracles.covariance(oracles.sho(1.0, 2.0, 3.0), curve.time, curve.time) + 0.09 * np.eye(150)
    weighted = np.linalg.solve(matrix, design)
    expected_covariance = np.linalg.inv(design.T @ weighted)
    assert fit.error == pytest.approx(np.sqrt(np.diag(expected_covariance)), rel=1e-4)
    expected_theta = expected_covariance @ weighted.T @ curve.value
    assert np.abs((fit.theta - expected_theta) / fit.error).max() < 1e-3


@pytest.mark.parametrize(
    ("prior", "best"),
    [
        ("{log_uniform: [0.01, 100]}", 2.0),
        ("{uniform: [0.01, 100]}", 2.0),
        # The root of n (4 / σ² − 1) = ln σ / 0.1², which is where the density in ln σ is highest.
        ("{log_normal: [0, 0.1]}", 1.382168),
    ],
)
def test_the_map_is_taken_in_the_priors_coordinate(prior, best):
    curve = curve_at(np.arange(30), np.tile([2.0, -2.0], 15), 0)
    fit = find_map(problem_of(kernel_config(f"{{type: jitter, sigma: {prior}}}"), curve), 0)
    assert fit.theta[0] == pytest.approx(best, rel=3e-3)


def test_a_step_that_lands_on_minus_infinity_is_taken_back():
    class Walled:
        """A peak at (1, 1), just beside a wall of -inf. `falls` counts the points beyond the wall."""

        low, high, stride = np.full(2, -50.0), np.full(2, 50.0), np.full(2, 25.0)
        falls = 0

        def __call__(self, points):
            is_past = points[:, 0] > 1.2
            self.falls += is_past.sum()
            return np.where(is_past, -np.inf, -np.sqrt(1 + 100 * ((points - 1) ** 2).sum(axis=1)))

    objective = Walled()
    optimum = maximise(objective, np.array([-9.0, -3.0]), 1e-6)
    assert objective.falls
    assert optimum.point == pytest.approx([1, 1], abs=1e-3)


def test_a_best_value_on_a_bound_is_named_and_has_no_error():
    curve = drawn(oracles.sho(1.0, 2.0, 3.0), times("irregular", 200), 0.3)
    problem = problem_of(kernel_config("{type: sho, sigma: {log_uniform: [0.01, 0.4]}}"), curve)
    fit = find_map(problem, 0)
    assert (fit.theta[0], list(fit.bound)) == (pytest.approx(0.4), [1, 0, 0])
    assert list(np.isnan(fit.error)) == [True, False, False]
    assert "k0.sigma is at its upper bound, 0.4" in bound_warnings(problem, fit, range(3))[0].message


def test_a_cliff_beside_the_optimum_leaves_errors_and_a_covariance():
    precision = np.eye(3)
    precision[:2, :2] = 1e20  # sharp along one diagonal, and flat along the other
    laplace = LaplaceApproximation(np.zeros(3), 0.0, np.array([1.0, 1.0, 2.0]), np.zeros(3, np.intp), precision)
    assert laplace.sigmas()[2] == pytest.approx(2.0)
    assert laplace.sigmas()[:2].min() > 1e3
    assert np.linalg.cholesky(covariance(laplace, np.full(3, 1e3)))[2, 2] == pytest.approx(2.0, rel=1e-4)


def test_an_alias_is_reported_as_a_secondary_mode():
    rng = np.random.default_rng(3)
    time = np.arange(80) + rng.normal(0, 0.004, 80)
    curve = curve_at(time, np.sin(2 * np.pi * 0.3 * time) + rng.normal(0, 0.4, 80), 0.4)
    term = "{type: sho, sigma: 0.7, tau: 300, rho: {log_uniform: [1.2, 10]}}"
    problem = problem_of(kernel_config(term), curve)
    fit = find_map(problem, 0)
    assert sorted(1 / np.r_[fit.theta, fit.secondary[:, 0]]) == pytest.approx([0.3, 0.7], abs=0.005)
    assert secondary_mode_warnings(problem, fit, [0])[0].code == "rival optimum"


def test_alike_terms_that_swap_places_are_one_mode():
    curve = drawn(oracles.total(oracles.sho(1.0, 2.0, 8.0), oracles.sho(0.7, 0.5, 8.0)), times("irregular", 300), 0.1)
    problem = problem_of(kernel_config("{type: sho}", "{type: sho}"), curve)
    fit = find_map(problem, 0, 0, also_from=np.array([[1, 2, 8, 0.7, 0.5, 8], [0.7, 0.5, 8, 1, 2, 8]]))
    assert (fit.starts_at_best, len(fit.secondary)) == (2, 0)


def test_a_true_model_raises_no_doubt_and_a_wrong_one_does():
    curve = drawn(oracles.sho(1.0, 2.0, 3.0), times("cadence", 600), 0.1)
    flared = replace(curve, value=curve.value + 3 * (np.arange(600) % 150 == 70))

    def warnings(term, curve):
        problem = problem_of(kernel_config(term), curve)
        return " ".join(fit_warnings(problem, find_map(problem, 0), Answer(problem.model, ())))

    assert warnings("{type: sho}", curve) == ""
    assert "neighbouring residuals are correlated" in warnings("{type: jitter}", curve)
    assert "outliers: " in warnings("{type: sho}", flared)
    assert "errors look too large" in warnings("{type: sho}", replace(curve, error=5 * curve.error))


def test_no_finite_likelihood_is_said_plainly():
    with pytest.raises(NoFiniteLikelihood, match="need a jitter term"):
        find_map(problem_of(kernel_config("{type: drw, sigma: 1}"), curve_at([0, 0, 1, 2], [0, 1, 2, 0], 0)), 0)
