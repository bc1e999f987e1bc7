"""Nightly errors and a scale on the errors, against a dense matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

import celcli

NIGHTS, VISITS = 15, 4
NIGHTLY = {"A": 0.5, "B": 0.8}
SCALE, JITTER, TAU = 1.7, 0.1, 5.0


def table(seed):
    rng = np.random.default_rng(seed)
    count = NIGHTS * VISITS
    time = np.sort(np.repeat(rng.choice(40, NIGHTS, replace=False), VISITS) + rng.uniform(0, 0.2, count))
    band = rng.permutation(np.resize(["A", "B"], count))
    return {"time": time, "flux": rng.normal(size=count), "flux_err": rng.uniform(0.1, 0.3, count), "band": band}


def config(lag, shared):
    nightly = {"type": "nightly", "each": True, "shared": shared} | {x: {"sigma": y} for x, y in NIGHTLY.items()}
    kernel = {
        "walk": {"type": "drw", "sigma": 1, "tau": TAU, "response": {"B": {"gain": 1, "lag": lag}}},
        "night": nightly,
        "noise": {"type": "jitter", "sigma": JITTER, "scale": None},
    }
    return {"data": {"unit": "raw", "split": "band"}, "kernel": kernel, "mean": 0}


def covariances(data, lag, shared):
    """Those of the walk and of the noise."""
    is_b, night = data["band"] == "B", np.floor(data["time"])
    time, sigma = data["time"] - lag * is_b, np.where(is_b, NIGHTLY["B"], NIGHTLY["A"])
    is_joined = (night[:, None] == night) & (shared | (is_b[:, None] == is_b))
    noise = np.outer(sigma, sigma) * is_joined + np.diag((SCALE * data["flux_err"]) ** 2 + JITTER**2)
    return np.exp(-np.abs(time[:, None] - time) / TAU), noise


@settings(max_examples=15)
@given(seed=st.integers(0, 999), lag=st.sampled_from([0.0, 0.05, 3.3, -17.0]), shared=st.booleans())
def test_the_likelihood_and_the_solves(seed, lag, shared):
    data = table(seed)
    problem, covariance = celcli.load(config(lag, shared), data), sum(covariances(data, lag, shared))
    process = problem.process(np.array([SCALE]))
    assert problem.log_likelihood([SCALE]) == pytest.approx(multivariate_normal(cov=covariance).logpdf(data["flux"]))
    assert process.solve(data["flux"]) == pytest.approx(np.linalg.solve(covariance, data["flux"]), abs=1e-9)
    assert process.inverse_diagonal() == pytest.approx(np.diag(np.linalg.inv(covariance)))


def test_every_lane_has_its_own_scale(build):
    problem, scales = celcli.load(config(3.3, True), table(0)), np.linspace(0.5, 2, 11)[:, None]
    assert problem.log_likelihood(scales) == pytest.approx([problem.log_likelihood(scale) for scale in scales])


def test_a_prediction_leaves_the_nightly_errors_out():
    data, model = table(1), config(0.0, True)
    model["kernel"]["noise"]["scale"] = SCALE
    walk, noise = covariances(data, 0.0, True)
    columns = celcli.predict(celcli.fit(model, data)).columns
    expected = walk @ np.linalg.solve(walk + noise, data["flux"])
    assert columns["mean"][np.argsort(columns["time"])] == pytest.approx(expected, abs=1e-8)


def test_the_gap_says_where_a_night_ends():
    data = {"time": np.array([0.0, 0.1, 0.3, 0.35]), "flux": np.array([1.0, 2, -1, 0.5]), "flux_err": np.full(4, 0.5)}
    model = {"data": {"unit": "raw"}, "kernel": {"night": {"type": "nightly", "gap": 0.15}}, "mean": 0}
    covariance = 4 * np.kron(np.eye(2), np.ones((2, 2))) + 0.25 * np.eye(4)
    expected = multivariate_normal(cov=covariance).logpdf(data["flux"])
    assert celcli.load(model, data).log_likelihood([2.0]) == pytest.approx(expected)
