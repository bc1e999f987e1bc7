"""The Levenberg-Marquardt steps, against scipy's on a model that is written out again."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from celcli.optimise.least_squares import LeastSquares
from celcli.optimise.objective import Posterior
from tests.making import curve_at, problem_of
from tests.support import binaries

FIXED = binaries.SPHERES | {"period": 2.3, "t0": 0.9}
FREE = {"radius_sum": (0.1, 0.4), "radius_ratio": (0.2, 0.9), "brightness_ratio": (0.1, 1), "inclination": (80, 90)}
TRUTH, ERROR = np.array([0.2, 0.5, 0.5, 87.5]), 1e-3
TIME = np.arange(0, 7, 0.005)


def model(theta):
    return binaries.flux(TIME, FIXED | dict(zip(FREE, theta, strict=True))) - 1


def test_the_optimum_and_its_covariance():
    value = np.random.default_rng(0).normal(model(TRUTH), ERROR)
    settings = FIXED | {key: f"{{uniform: [{low}, {high}]}}" for key, (low, high) in FREE.items()}
    part = ", ".join(f"{key}: {setting}" for key, setting in settings.items())
    posterior = Posterior(
        problem_of(f"mean: {{b: {{type: binary, {part}}}}}", curve_at(TIME, value, ERROR, unit="relative"))
    )
    priors, axes = posterior.priors, np.arange(4)
    expected = least_squares(lambda theta: (model(theta) - value) / ERROR, TRUTH, x_scale="jac", jac="3-point")
    errors = np.sqrt(np.diag(np.linalg.inv(expected.jac.T @ expected.jac)))

    point, _ = LeastSquares(posterior, priors.to_coordinates(np.array([0.23, 0.4, 0.7, 88.5])), axes).maximise(
        1e-4, 100
    )
    assert (priors.to_natural(point) - expected.x) / errors == pytest.approx(0, abs=0.05)
    found = np.sqrt(np.diag(LeastSquares(posterior, point, axes).covariance()))
    assert found * priors.natural_per_coordinate(priors.to_natural(point)) == pytest.approx(errors, rel=0.05)
