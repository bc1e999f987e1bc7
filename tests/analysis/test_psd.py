import numpy as np
import pytest
import scipy.integrate
import scipy.signal

import celcli
from celcli.analysis.periodogram import expected_periodogram, periodogram
from tests import oracles
from tests.making import CONFIGS, curve_at, kernel_config, problem_of, times


def oscillator_density(frequency, S0, w0, Q):
    omega = 2 * np.pi * frequency
    return 4 * S0 * w0**4 / ((omega**2 - w0**2) ** 2 + (w0 * omega / Q) ** 2)


def fixed(star, *terms, scale=1):
    time = scale * times("regular", 50)
    return celcli.fit(*star(kernel_config(*terms), time, np.sin(time)))


@pytest.mark.parametrize("name", oracles.TERMS)
def test_each_term_integrates_to_its_variance_and_is_the_transform_of_its_kernel(name, star):
    term, kernel = oracles.TERMS[name]
    result = fixed(star, term, "{type: jitter, sigma: 5}", scale=1e-3)  # so brief that its periodogram is short
    table, variance = celcli.psd(result, min_frequency=1e-7, max_frequency=1e5), kernel(np.zeros(1))[0]
    assert list(table.columns) == [
        "frequency",
        "p16",
        "median",
        "p84",
        "k0_p16",
        "k0_median",
        "k0_p84",
        "periodogram",
        "white_noise",
    ]
    assert np.trapezoid(table["median"], table["frequency"]) == pytest.approx(variance, rel=3e-3)
    assert table.report["variance"] == pytest.approx(variance)

    table, lag = celcli.psd(result, min_frequency=0.1, max_frequency=11, grid=6), 20 * np.linspace(0, 2.2, 150_001) ** 3
    waves = np.cos(2 * np.pi * np.outer(table["frequency"], lag))
    assert table["k0_median"] == pytest.approx(4 * scipy.integrate.simpson(waves * kernel(lag), x=lag), 1e-4, 1e-9)


@pytest.mark.parametrize("quality", [0.7, 30, 1e4, 1e8])
def test_the_default_grid_resolves_a_peak_of_any_width(quality, star):
    table = celcli.psd(fixed(star, f"{{type: sho, sigma: 1, rho: 0.7, Q: {quality}}}"))
    assert np.trapezoid(table["median"], table["frequency"]) == pytest.approx(1, abs=0.02)
    assert np.all(np.diff(table["frequency"]) > 0)
    assert table.report["rows"] < 1500


def test_a_peak_beyond_the_nyquist_frequency_is_shown(star):
    table = celcli.psd(fixed(star, "{type: sho, sigma: 1, rho: 0.01, Q: 50}"))
    assert table.report["peak_frequency"] == pytest.approx(100, rel=1e-3)


def test_the_periodogram_of_a_long_simulation_lies_on_the_spectrum(tmp_path):
    (tmp_path / "m.yaml").write_text("data: {unit: raw}\n" + kernel_config("{type: sho, sigma: 1, rho: 0.5, Q: 3}"))
    celcli.simulate("m.yaml", n=60_000, cadence=0.02, error=0.3, output="long.fits")
    table = celcli.psd("m.yaml", "long.fits")
    frequency, ratio = table["frequency"], table["periodogram"] / (table["median"] + table["white_noise"])
    assert table["white_noise"] == pytest.approx(2 * 0.02 * 0.3**2)
    for low, high in (0.2, 1.5), (1.5, 2.5), (2.5, 8), (8, 25):
        assert ratio[(frequency > low) & (frequency < high)].mean() == pytest.approx(1, abs=0.08)
    assert np.trapezoid(table["periodogram"], frequency) == pytest.approx(1.09, abs=0.08)


def test_on_an_even_grid_the_periodogram_is_scipys():
    curve = curve_at(2457000 + 0.25 * np.arange(301))
    found = periodogram(problem_of(kernel_config("{type: jitter, sigma: 1}"), curve), np.empty(0), 2.0)
    frequency, power = scipy.signal.periodogram(curve.value, 4.0, nfft=600)
    # Between the Fourier frequencies Lomb-Scargle differs from the FFT by terms of order 1 / N.
    assert found.frequency[20:280] == pytest.approx(frequency[21:281])
    assert found.power[20:280] == pytest.approx(power[21:281], rel=0.02)


@pytest.mark.parametrize("time", [0.25 * np.arange(301), times("gaps", 300), times("irregular", 300)])
def test_the_periodogram_is_the_power_of_a_least_squares_sinusoid(time):
    curve = curve_at(time)
    found = periodogram(problem_of(kernel_config("{type: jitter, sigma: 1}"), curve), np.empty(0), 1.9)
    density, rows = found.white_noise / np.mean(1 + curve.error**2), slice(None, None, len(found.frequency) // 50)
    for frequency, power in zip(found.frequency[rows], found.power[rows], strict=True):
        waves = np.column_stack([np.cos(2 * np.pi * frequency * time), np.sin(2 * np.pi * frequency * time)])
        fitted = waves @ np.linalg.lstsq(waves, curve.value - curve.value.mean())[0]
        assert power / density == pytest.approx(fitted @ fitted / 2, abs=1e-4)


@pytest.mark.parametrize("kind", ["gaps", "irregular"])
def test_white_noise_lies_on_its_level_however_it_is_sampled(kind):
    time = times(kind, 4000)
    curve = curve_at(time, np.random.default_rng(4).normal(0, 0.5, 4000), 0.3)
    found = periodogram(problem_of(kernel_config("{type: jitter, sigma: 0.4}"), curve), np.empty(0), 5.0)
    assert found.power.mean() == pytest.approx(found.white_noise, rel=0.1)


def test_the_expected_periodogram_is_the_mean_over_draws():
    from astropy.timeseries import LombScargle

    time, (term, kernel), frequency = times("irregular", 40), oracles.TERMS["sho"], np.array([0.05, 0.4, 1.4, 9.0])
    problem = problem_of(kernel_config(term), curve_at(time, np.zeros(40)))
    # The power is quadratic in the data, so its mean is its sum over the columns of a root of the covariance.
    root = np.linalg.cholesky(oracles.covariance(kernel, time, time) + 0.09 * np.eye(40))
    power = sum(
        LombScargle(time, y, fit_mean=False, normalization="psd").power(frequency, method="slow") for y in root.T
    )
    density = periodogram(problem, np.empty(0), 1.0).white_noise / 0.09
    assert expected_periodogram(problem, np.empty(0), frequency) == pytest.approx(density * power)


def test_the_band_is_the_percentiles_over_the_chain(sampled):
    table, (S0, Q, w0) = celcli.psd(sampled), sampled.chain.samples().T
    for row in range(0, table.report["rows"], 25):
        densities = oscillator_density(table["frequency"][row], S0, w0, Q)
        shares = [np.mean(densities < table[key][row]) for key in ("p16", "median", "p84")]
        assert shares == pytest.approx([0.16, 0.5, 0.84], abs=0.04)


@pytest.mark.trial
def test_the_band_holds_the_truth_of_example_1_two_times_in_three(sampled, star):
    rng, time, truth = np.random.default_rng(11), sampled.curve.time, (1.0, np.e**2, np.e**2)
    matrix = oracles.covariance(oracles.sho(np.e**2, 2 * np.pi / np.e**2, np.e**2), time, time) + 2.5**2 * np.eye(200)
    inside = []
    for value in rng.normal(size=(24, 200)) @ np.linalg.cholesky(matrix).T:
        result = celcli.sample(
            CONFIGS / "example1.yaml", star("", time, value, 2.5)[1], steps=150, walkers=16, overrides=["fit.starts=2"]
        )
        table = celcli.psd(result, min_frequency=0.2, max_frequency=3, grid=29)
        true = oscillator_density(table["frequency"], *truth)
        inside.append((table["p16"] < true) & (true < table["p84"]))
    assert np.mean(inside) == pytest.approx(0.68, abs=0.15)  # twice the scatter of 24 stars


def test_microhertz_converts_frequency_and_density(sampled):
    daily, micro = celcli.psd(sampled), celcli.psd(sampled, frequency_unit="uHz")
    assert micro["frequency"] == pytest.approx(daily["frequency"] * 1e6 / 86400)
    for name in list(daily.columns)[1:]:
        assert micro[name] == pytest.approx(daily[name] * 86400 / 1e6)
    assert celcli.psd(sampled, frequency_unit="uHz", max_frequency=30)["frequency"][-1] == pytest.approx(30)


def test_a_fit_alone_gives_one_curve_and_says_so(example1):
    result = celcli.fit(*example1)
    table, (S0, Q, w0) = celcli.psd(result), result.fit.theta
    for key in "p16", "median", "p84":
        assert table[key] == pytest.approx(oscillator_density(table["frequency"], S0, w0, Q))
    assert table.report["warnings"][-1].startswith("no chain")
