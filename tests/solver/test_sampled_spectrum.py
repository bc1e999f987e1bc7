"""The spectrum on an even cadence, against the Fourier sum of a kernel's own covariances."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from celcli.solver import exponential, oscillator
from celcli.solver.sampled import SampledSpectrum, as_bins
from tests import oracles

CADENCE, WHITE, FREQUENCY = 0.5, 0.02, np.linspace(0, np.pi, 9)


def spectrum_of(blocks, exposure=0.0, walkers=1):
    spectrum = SampledSpectrum(blocks, CADENCE, exposure)
    return spectrum, spectrum.coefficients(walkers, blocks, WHITE)


@given(st.floats(0.4, 5), st.sampled_from([0.2, 0.5, 0.7, 4.0]), st.floats(0.2, 3), st.sampled_from([0, 0.3, CADENCE]))
def test_it_is_the_fourier_sum_of_the_covariances(rho, Q, tau, exposure):
    w0 = 2 * np.pi / rho
    spectrum, coefficients = spectrum_of([oscillator(1.44, w0 / 2 / Q, w0**2), exponential(0.5, 1 / tau)], exposure)
    kernel, lags = oracles.total(oracles.sho(1.2, rho, Q), lambda x: 0.5 * np.exp(-x / tau)), np.arange(400)
    covariances = oracles.covariance(kernel, np.zeros(1), CADENCE * lags, exposure)[0]
    expected = WHITE + np.cos(np.outer(FREQUENCY, lags)) @ (covariances * np.where(lags, 2, 1))
    is_foldable = w0 / Q * exposure < 4
    found = spectrum.at(coefficients, as_bins(FREQUENCY))[:, 0]
    assert found == pytest.approx(expected, rel=1e-6 if is_foldable else 0.5)


def test_a_slow_sharp_line_keeps_its_digits(build):
    w0, damping = 2e-3, 1e-7
    spectrum, coefficients = spectrum_of([oscillator(1.0, damping, w0**2)])
    omega = w0 + damping * np.array([-30, -1, 0, 1, 30])
    expected = 4 * damping * w0**2 / ((w0**2 - omega**2) ** 2 + 4 * damping**2 * omega**2) / CADENCE + WHITE
    assert spectrum.at(coefficients, as_bins(omega * CADENCE))[:, 0] == pytest.approx(expected, rel=1e-5)


def test_a_bin_far_wider_than_a_line_gives_the_mean_of_the_inverse_spectrum():
    spectrum, coefficients = spectrum_of([oscillator(1e9, 1e-5, 4.0)])
    across = spectrum.at(coefficients, as_bins(1 + np.linspace(-0.005, 0.005, 1001)))
    assert 1 / spectrum.at(coefficients, as_bins(np.ones(1), 0.01))[0, 0] == pytest.approx(
        np.mean(1 / across), rel=0.01
    )


def test_the_sums_are_of_the_log_the_inverse_and_the_spectrum_and_a_bad_lane_spoils_no_other(build):
    rng, variance = np.random.default_rng(0), np.r_[np.geomspace(1e-30, 1e30, 9), -50.0, np.nan]
    spectrum, coefficients = spectrum_of([oscillator(variance, 0.3, 2.0)], walkers=11)
    bins, weights = as_bins(FREQUENCY), rng.uniform(1, 2, (3, 9, 3)) * np.eye(3)[:, None]
    found, values = spectrum.sums(coefficients, bins, weights), spectrum.at(coefficients, bins)[:, :9]
    expected = np.einsum("sbt,tbw->sw", weights, [np.log(values), 1 / values, values])
    np.testing.assert_allclose(found[:, :9], expected, rtol=1e-13)
    assert np.isnan(found[:, 9:]).all()
