import numpy as np
import pytest

from tests import oracles
from tests.making import curve_at, kernel_config, problem_of, times


@pytest.mark.parametrize("centre", [2.7, 7.2, 16.5])
def test_a_negative_spectrum_far_from_any_peak_decides(centre):
    """By partial fractions, the spectrum is ((ω² − centre²)² + floor) / Π (c² + ω²)."""
    rates, curve = np.array([1.0, 2.0, 4.0]), curve_at(times("irregular", 20), error=300)
    terms = [f"{{type: real, a: {{uniform: [-1e5, 1e5]}}, c: {rate}}}" for rate in rates]
    others = np.prod(rates**2 - rates[:, None] ** 2 + np.eye(3), axis=1)
    above, below = (((rates**2 + centre**2) ** 2 + floor) / others / rates for floor in (0.1, -0.1))
    matrix = np.exp(-np.abs(curve.time - curve.time[:, None])[..., None] * rates) @ above + np.diag(curve.error**2)
    actual = problem_of(kernel_config(*terms), curve).log_likelihood([above, below])
    assert actual == pytest.approx([oracles.log_likelihood(matrix, curve.value), -np.inf])
