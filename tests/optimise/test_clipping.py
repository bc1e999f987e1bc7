"""Which points a clip drops, and the fit to those that it leaves."""

import numpy as np
import pytest

from celcli.analysis.clipping import clipped_fit
from celcli.analysis.outliers import outliers
from celcli.data.options import AUTO_CLIP
from tests.making import CADENCE, curve_at, kernel_config, problem_of

TIME = CADENCE * np.arange(400)
NONE = np.zeros(len(TIME), dtype=bool)


def test_a_limit_drops_points_on_both_sides_and_spares_their_neighbours():
    value = np.sin(TIME)
    value[[100, 300]] += [5, -5]
    problem = problem_of(kernel_config("{type: matern32, sigma: 1, rho: 1}"), curve_at(TIME, value, 0.02))
    assert np.flatnonzero(outliers(problem, np.empty(0), [4.0], NONE)).tolist() == [100, 300]


def test_a_flare_is_judged_in_deviations_of_the_points_themselves():
    value = np.random.default_rng(0).normal(size=len(TIME)).clip(-2.5, 2.5)
    value[[50, 51, 150, 250, 350]] = 4.1, 0, 3.0, -4.0, -5.2  # a bright point goes at 3.5, and a faint one at 4.5
    value[[249, 251, 349, 351]] = 0
    problem = problem_of(kernel_config("{type: jitter, sigma: 0}"), curve_at(TIME, value, 3.0))
    assert np.flatnonzero(outliers(problem, np.empty(0), [AUTO_CLIP], NONE)).tolist() == [50, 350]


def test_the_fit_is_that_of_the_points_that_are_left():
    value = np.random.default_rng(1).normal(size=len(TIME)).clip(-3, 3)
    value[[20, 220]] = 30
    problem = problem_of("mean: {uniform: [-5, 5]}", curve_at(TIME, value, 1.0))
    solution, kept = clipped_fit(problem, {"": 5.0}, 0, 1), value[value < 30]
    assert solution.problem.curve.value.tolist() == kept.tolist()
    assert (*solution.fit.theta, *solution.fit.error) == pytest.approx((kept.mean(), len(kept) ** -0.5), abs=1e-4)
