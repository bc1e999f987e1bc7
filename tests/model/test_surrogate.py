"""How closely the surrogate follows ln L, which comes from a dense matrix or from the solver that is tested by one."""

from dataclasses import replace

import numpy as np
import pytest

from celcli.model.surrogate.likelihood import Surrogate, has_surrogate
from celcli.model.surrogate.whittle import Resolution
from tests import oracles
from tests.making import curve_at, kernel_config, problem_of, times

TERMS, LEVEL = ("{type: sho}", "{type: jitter}"), "{level: {type: constant}}"
TRUTH, FINE = np.array([1.0, 0.4, 3.0, 0.3, 0.2]), Resolution(0.02, 0.05)


def drawn(time, exposure=0.0):
    rng = np.random.default_rng(0)
    error = rng.uniform(0.15, 0.25, len(time))
    matrix = oracles.covariance(oracles.sho(*TRUTH[:3]), time, time, exposure) + np.diag(error**2 + TRUTH[3] ** 2)
    return curve_at(time, TRUTH[4] + np.linalg.cholesky(matrix) @ rng.normal(size=len(time)), error, exposure=exposure)


def anchored(problem, theta):
    return Surrogate(problem, theta[None], problem.log_likelihood(theta), FINE)


@pytest.fixture(scope="module")
def problem():
    return problem_of(kernel_config(*TERMS, mean=LEVEL), drawn(times("cadence", 900)))


def near(theta, spread, count=200):
    return theta * np.exp(spread * np.random.default_rng(1).normal(size=(count, len(theta))))


def test_it_follows_the_likelihood_of_a_dense_matrix(problem):
    curve, thetas = problem.curve, np.vstack([TRUTH, near(TRUTH, 0.15, 12)])
    matrices = (oracles.covariance(oracles.sho(*x[:3]), curve.time, curve.time) for x in thetas)
    exact = np.array(
        [
            oracles.log_likelihood(matrix + np.diag(curve.error**2 + x[3] ** 2), curve.value - x[4])
            for x, matrix in zip(thetas, matrices, strict=True)
        ]
    )
    error = exact - anchored(problem, TRUTH)(thetas)
    assert error[0] == pytest.approx(0, abs=1e-7)
    assert error.std() < 0.15 * exact.std()


def test_a_first_order_correction_gives_the_exact_gradient(problem):
    stencil = TRUTH * (1 + 1e-5 * np.eye(6, 5, -1))
    tilted = anchored(problem, 1.1 * TRUTH).with_first_order_correction(
        stencil, problem.log_likelihood(stencil), np.ones(5)
    )
    around = near(TRUTH, 1e-4, 20)
    assert np.abs(tilted(around) - problem.log_likelihood(around)).max() < 1e-4 * 0.05


def test_a_ridge_correction_lessens_the_error_and_says_how_much_is_left(problem):
    thetas, raw = near(TRUTH, 0.1, 400), anchored(problem, TRUTH)
    exact = problem.log_likelihood(thetas)
    corrected, left_out = raw.with_ridge_correction(thetas[:150], exact[:150])
    before, after = (np.std((exact - each(thetas))[150:]) for each in (raw, corrected))
    assert after < before / 5
    assert np.sqrt(np.pi / 2) * np.abs(left_out).mean() == pytest.approx(after, rel=0.7)
    far = near(TRUTH, 2.0)
    assert np.abs(corrected(far) - raw(far)).max() < np.abs(exact - raw(thetas)).max() + 1.001


def test_a_coherent_sinusoid_is_not_lost_in_the_whitening():
    time = times("cadence", 2000)
    value = 5 * np.sin(2 * np.pi * time / 0.4) + np.random.default_rng(0).normal(0, 0.3, 2000)
    problem = problem_of(kernel_config("{type: sho}"), curve_at(time, value))
    others = np.array([[0.5, 0.4, 3000.0], [3.5, 0.401, 3000.0], [40.0, 0.4, 1e6]])
    anchor = np.array([3.5, 0.4, 1e4])
    exact, cheap = (
        f(others) - problem.log_likelihood(anchor) for f in (problem.log_likelihood, anchored(problem, anchor))
    )
    assert exact.max() < -2
    assert cheap == pytest.approx(exact, rel=0.4)


def test_linear_weights_alone_change_it_exactly_even_if_they_are_redundant(problem):
    time = problem.curve.time
    curve = replace(problem.curve, regressors={"a": np.sin(time), "b": 2 * np.sin(time), "c": 0 * time})
    mean = "{level: {type: constant}, rest: {type: regressors, columns: [a, b, c]}}"
    problem = problem_of(kernel_config(*TERMS, mean=mean), curve)
    thetas = np.tile(problem.start, (5, 1))
    thetas[:, 4:] += np.random.default_rng(0).normal(size=(5, 4))
    assert anchored(problem, problem.start)(thetas) == pytest.approx(problem.log_likelihood(thetas), abs=1e-6)


def test_a_nonlinear_mean_alone_changes_it_exactly(problem):
    mean = "{wave: {type: sinusoid}}"
    problem = problem_of(kernel_config(*TERMS, mean=mean), problem.curve)
    thetas = np.tile(problem.start, (5, 1))
    thetas[:, 4:] = near(problem.start[4:], 0.1, 5)
    assert anchored(problem, problem.start)(thetas) == pytest.approx(problem.log_likelihood(thetas), abs=1e-7)


@pytest.mark.parametrize(
    ("kind", "term", "expected"),
    [
        ("cadence", "{type: sho}", True),
        ("irregular", "{type: sho}", False),
        ("gaps", "{type: sho}", False),
        ("cadence", "{type: product, factors: {a: {type: sho}, b: {type: sho}}}", False),
    ],
)
def test_it_needs_a_filled_cadence_and_no_product_of_oscillators(kind, term, expected):
    assert has_surrogate(problem_of(kernel_config(term), curve_at(times(kind, 200)))) == expected
