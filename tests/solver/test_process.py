import numpy as np
import pytest

from celcli.model.covariance import Group
from celcli.solver import NotPositiveDefinite
from tests import oracles
from tests.making import CADENCE, curve_at, kernel_config, problem_of, times

SETTINGS = [("irregular", 1, 0), ("irregular", 2, 0), ("gaps", 40, 0), ("tied", 30, 0), ("gaps", 24, CADENCE)]


def process_and_matrix(name, kind, n, exposure):
    term, kernel = oracles.TERMS[name]
    curve = curve_at(times(kind, n), exposure=exposure)
    model = problem_of(kernel_config(term, "{type: jitter, sigma: 0.2}"), curve).model
    process = Group(model, curve, (0,)).process(model.columns(np.empty(0)))
    return (
        process,
        curve.time,
        oracles.covariance(kernel, curve.time, curve.time, exposure) + np.diag(curve.error**2 + 0.04),
    )


@pytest.mark.parametrize("name", oracles.TERMS)
@pytest.mark.parametrize(("kind", "n", "exposure"), SETTINGS)
def test_algebra_and_prediction_match_a_dense_matrix(name, kind, n, exposure, build):
    process, time, matrix = process_and_matrix(name, kind, n, exposure)
    kernel, rng = oracles.TERMS[name][1], np.random.default_rng(2)
    factor, inverse = np.linalg.cholesky(matrix), np.linalg.inv(matrix)
    query = np.r_[time, time + rng.normal(0, CADENCE, n), time[0] - 500, time[-1] + 0.3, time.mean(), time[0]]
    cross = oracles.covariance(kernel, query, time, exposure)
    prior = oracles.covariance(kernel, time[:1], time[:1], exposure)[0, 0]

    for x in rng.normal(size=n), rng.normal(size=(n, 9)):
        assert process.solve(x) == pytest.approx(inverse @ x, abs=1e-8)
        assert process.dot(x) == pytest.approx(matrix @ x, abs=1e-9)
        assert process.colour(x) == pytest.approx(factor @ x, abs=1e-9)
        assert process.whiten(factor @ x) == pytest.approx(x, abs=1e-9)
        assert process.cross_dot(query, x) == pytest.approx(cross @ x, abs=1e-9)
    assert process.inverse_diagonal() == pytest.approx(np.diag(inverse), rel=1e-9)
    expected = prior - np.sum(cross @ inverse * cross, axis=1)
    assert process.conditional_variance(query) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17])
def test_columns_and_queries_at_the_edges_of_the_lanes(count, build):
    process, time, matrix = process_and_matrix("rotation", "irregular", count, 0)
    kernel, x = oracles.TERMS["rotation"][1], np.random.default_rng(3).normal(size=(count, count))
    cross = oracles.covariance(kernel, time + 0.01, time)
    assert process.solve(matrix @ x) == pytest.approx(x, abs=1e-9)
    assert process.cross_dot(time + 0.01, x) == pytest.approx(cross @ x, abs=1e-9)
    expected = kernel(np.zeros(1)) - np.diag(cross @ np.linalg.solve(matrix, cross.T))
    assert process.conditional_variance(time + 0.01) == pytest.approx(expected, abs=1e-9)


def test_white_noise_alone(build):
    curve = curve_at(times("irregular", 5))
    process = problem_of(kernel_config("{type: jitter, sigma: 0.2}"), curve).process(np.empty(0))
    assert process.solve(curve.value) == pytest.approx(curve.value / (curve.error**2 + 0.04))
    assert not process.conditional_variance(curve.time).any()
    assert not process.cross_dot(curve.time, curve.value).any()


def test_a_singular_matrix_names_its_time():
    curve = curve_at([0.0, 1.5, 1.5, 2.0], np.zeros(4), error=0)
    with pytest.raises(NotPositiveDefinite, match=r"at time 1\.5\."):
        problem_of(kernel_config("{type: drw}"), curve).process(np.ones(2)).solve(curve.value)
