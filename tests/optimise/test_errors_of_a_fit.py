"""What a fit reports beside its values, where that has a closed form."""

import numpy as np
import pytest
from scipy import stats

from celcli.posterior.maximum import find_map
from tests.making import curve_at, kernel_config, problem_of

CURVE = curve_at(np.arange(50), np.tile([7.0, -7.0], 25), 0)


@pytest.mark.parametrize(
    ("prior", "density"),
    [("{log_uniform: [0.01, 100]}", stats.loguniform(0.01, 100)), ("{uniform: [1, 100]}", stats.uniform(1, 99))],
)
def test_the_error_and_the_posterior_are_in_natural_units_under_any_prior(prior, density):
    fit = find_map(problem_of(kernel_config(f"{{type: jitter, sigma: {prior}}}"), CURVE), 0)
    expected = stats.norm(0, 7).logpdf(CURVE.value).sum()
    assert fit.error == pytest.approx([7 / np.sqrt(2 * 50)], rel=1e-3)
    assert (fit.log_likelihood, fit.log_posterior) == pytest.approx((expected, expected + density.logpdf(7)), abs=1e-3)


@pytest.mark.parametrize(("half_width", "expected"), [(10, 7 / np.sqrt(50)), (0.2, np.nan)])
def test_an_error_wider_than_the_prior_is_not_given(half_width, expected):
    config = kernel_config("{type: jitter, sigma: 7}", mean=f"{{uniform: [{-half_width}, {half_width}]}}")
    fit = find_map(problem_of(config, CURVE), 0)
    assert (list(fit.bound), fit.error[0]) == ([0], pytest.approx(expected, rel=1e-3, nan_ok=True))


def test_starts_that_end_on_a_lower_optimum_are_not_counted_as_at_the_best():
    time = np.arange(60.0)
    value = np.cos(2 * np.pi * time / 7) + 0.6 * np.cos(2 * np.pi * time / 3)
    problem = problem_of("mean: {type: sinusoid, t0: 0, period: {uniform: [2.5, 9]}}", curve_at(time, value))
    fit = find_map(problem, 0, 0, also_from=np.array([[3.01, 1], [6.98, 1], [7.02, 1]]))
    assert (fit.starts, fit.starts_at_best, fit.theta[0]) == (3, 2, pytest.approx(7, rel=0.01))
