import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import celcli
from celcli.errors import CelcliError
from tests import oracles
from tests.making import CONFIGS, REFERENCE, kernel_config, times

JITTER = "{type: jitter}"


def by_name(report, key="log_likelihood"):
    return {model["name"]: model[key] for model in report["models"]}


def red_noise(count=120, seed=5):
    time = times("irregular", count)
    matrix = oracles.covariance(oracles.matern32(1, 1.5), time, time) + 0.09 * np.eye(count)
    return time, np.linalg.cholesky(matrix) @ np.random.default_rng(seed).normal(size=count)


@pytest.mark.parametrize("seed", [42, 1])
def test_example_2_reaches_the_reference_and_prefers_a_product_of_two(seed, run):
    arguments = CONFIGS / "example2.yaml", REFERENCE / "example2.csv", "--sho", 3, "--seed", seed, "--json"
    report = json.loads(run("bic", *arguments).stdout)
    found, models = by_name(report), report["models"]
    for name, reference in {"example2": -83.223, "product2": -83.223, "sho": -85.686, "sum2": -82.196}.items():
        assert found[name] > reference - 0.001
    assert {models[0]["name"], models[1]["name"]} == {"example2", "product2"}
    assert by_name(report, "k") == {"example2": 4, "sho": 3, "sum2": 6, "sum3": 9, "product2": 4, "product3": 5}
    for model in models:
        assert model["bic"] == pytest.approx(model["k"] * np.log(100) - 2 * model["log_likelihood"])
        assert model["aic"] == pytest.approx(2 * model["k"] - 2 * model["log_likelihood"])
        assert model["delta_bic"] == pytest.approx(model["bic"] - models[0]["bic"])
    assert by_name(report, "at_bound")["example2"] == ["qp.ringing.Q"]

    time, value, error = np.loadtxt(REFERENCE / "example2.csv", delimiter=",", skiprows=1).T
    best = by_name(report, "parameters")["product2"]
    ringing = oracles.sho(*(best[f"product.sho.{key}"] for key in ("sigma", "rho", "Q")))
    envelope = oracles.sho(1, best["product.envelope1.rho"], np.sqrt(0.5))
    matrix = oracles.covariance(lambda lag: ringing(lag) * envelope(lag), time, time) + np.diag(error**2)
    assert found["product2"] == pytest.approx(oracles.log_likelihood(matrix, value), abs=1e-6)


@pytest.mark.parametrize("signal", [0, 1, 1e4])
def test_no_family_scores_below_one_that_it_contains_even_from_one_start(signal, star):
    time = times("irregular", 80)
    value = signal * np.sin(3 * time) + np.random.default_rng(6).normal(0, 0.3, 80)
    found = by_name(celcli.bic(*star(kernel_config(JITTER), time, value), sho=3, overrides=["fit.starts=1"]))
    assert found["model"] <= found["sho"] <= found["sum2"] <= found["sum3"]
    assert found["sho"] <= found["product2"] <= found["product3"]


@pytest.mark.parametrize(
    "larger",
    [
        kernel_config("{type: rotation}", "{type: matern32}", mean="0.1"),
        kernel_config("{type: matern32}", "{type: matern32}", JITTER, mean="0.1"),
        kernel_config("{type: matern32}", mean="{trend: {type: polynomial, degree: 2}}"),
        kernel_config("{type: matern32}", mean="{level: {type: constant}, planet: {type: transit}}"),
        kernel_config("{type: product, factors: {a: {type: matern32}, b: {type: drw, sigma: 1}}}", mean="0.1"),
    ],
)
def test_a_config_never_scores_below_one_that_it_contains(larger, star):
    small, data = star(kernel_config("{type: matern32}", mean="0.1"), *red_noise(), name="small")
    large, _ = star(larger, *red_noise(), name="large")
    found = by_name(celcli.bic(large, small, data, overrides=["fit.starts=1"]))
    assert found["large"] >= found["small"]


def test_the_likelihood_is_maximised_with_the_priors_as_bounds_alone(star):
    time, value = red_noise()
    prior = "{level: {type: constant, value: {normal: [3, 0.1]}}}"
    drawn, data = star(kernel_config("{type: jitter, sigma: 0.4}", mean=prior), time, value, name="drawn")
    held, _ = star(kernel_config("{type: jitter, sigma: {log_uniform: [5, 9]}}"), time, value, name="held")
    report = celcli.bic(drawn, held, data)
    assert by_name(report)["drawn"] == pytest.approx(oracles.log_likelihood(0.25 * np.eye(120), value - value.mean()))
    assert by_name(report)["held"] == pytest.approx(oracles.log_likelihood(25.09 * np.eye(120), value))
    assert "on a bound: held (k0.sigma)" in report["warnings"][0]


def test_the_unit_of_the_data_changes_no_difference(star):
    time, value = red_noise()
    config = kernel_config("{type: matern32}")
    small, large = (by_name(celcli.bic(*star(config, time, x * value, x * 0.3)), "delta_bic") for x in (1e-9, 1e9))
    assert set(small) == {"model", "white", "sho", "sum2", "product2"}
    assert small == pytest.approx(large, abs=0.05)


def test_rivals_keep_the_mean_and_jitter_even_if_tied_to_the_kernel(star):
    mean = "{sho1: {type: sinusoid, period: {same_as: k0.rho}, t0: 0}}"
    config = kernel_config("{type: matern32}", "{type: jitter, sigma: 0.1}", mean=mean)
    found = by_name(celcli.bic(*star(config, *red_noise()), sho=1), "parameters")
    assert set(found["sho"]) == {"sho1_.sigma", "sho1_.rho", "sho1_.Q", "sho1.period", "sho1.amplitude"}


def test_data_without_errors_give_every_model_one_jitter(star):
    config, _ = star(kernel_config("{type: matern32}"), *red_noise())
    np.savetxt("bare.txt", np.transpose(red_noise()))
    assert by_name(celcli.bic(config, "bare.txt"), "k") == {"model": 3, "white": 1, "sho": 4, "sum2": 7, "product2": 5}


def test_the_first_config_clips_for_all(star):
    time, value = red_noise()
    value[[30, 77]] += 9
    first, data = star(kernel_config("{type: matern32}"), time, value, name="first", data="clip: 5")
    second, _ = star(kernel_config("{type: matern32, sigma: 1, rho: 1.5}"), time, value, name="second")
    report, time, value = celcli.bic(first, second, data), np.delete(time, [30, 77]), np.delete(value, [30, 77])
    matrix = oracles.covariance(oracles.matern32(1, 1.5), time, time) + 0.09 * np.eye(118)
    assert report["n"] == 118
    assert by_name(report)["second"] == pytest.approx(oracles.log_likelihood(matrix, value))


def test_results_compare_as_their_configs_do_and_other_points_are_refused(star):
    one, data = star(kernel_config("{type: matern32}"), *red_noise(), name="one")
    two, _ = star(kernel_config("{type: drw, tau: {log_normal: [4, 0.3]}}"), *red_noise(), name="two")
    short, _ = star(kernel_config("{type: drw}"), *red_noise(), name="short", data="time_range: [0, 9]")
    results, expected = (
        [celcli.fit(config, data, output=".").path for config in (one, two, short)],
        celcli.bic(one, two, data),
    )
    for inputs in (one, short, data), results[::2]:
        with pytest.raises(CelcliError, match=r"short\.\w+ has other points.*data\.time_range"):
            celcli.bic(*inputs)
    Path(data).unlink()
    assert by_name(celcli.bic(*results[:2])) == pytest.approx(by_name(expected), abs=1e-3)


def test_models_of_one_name_are_told_apart(example1):
    Path("other").mkdir()
    report = celcli.bic(shutil.copy("sho.yaml", "other"), *example1, sho=1)
    assert set(by_name(report)) == {"sho", "sho.yaml", "other/sho.yaml"}


def test_a_model_with_no_likelihood_is_left_out_with_a_warning(star):
    time, value = np.array([0.0, 1, 1, 2, 3, 4]), np.array([1.0, 2, 0, 1, 3, 2])
    bare, data = star(kernel_config("{type: jitter, sigma: 0}"), time, value, name="bare", data="error: none")
    noisy, _ = star(kernel_config(JITTER), time, value, name="noisy", data="error: none")
    report = celcli.bic(bare, noisy, data)
    assert list(by_name(report)) == ["noisy"]
    assert "no finite likelihood: left out bare" in report["warnings"][-1]


def test_the_table_and_the_figure_are_written(run, example1):
    printed = run("bic", *example1, "--sho", 1, "-o", "bic.csv", "--plot", "bic.pdf").stdout
    table = Table.read("bic.csv")
    assert table.colnames == ["name", "k", "log_likelihood", "bic", "delta_bic", "aic", "at_bound", "loo"]
    assert list(table["log_likelihood"]) == pytest.approx([-507.888] * 2, abs=1e-3)
    assert "-507.888" in printed
    assert Path("bic.pdf").read_bytes().startswith(b"%PDF")


def test_a_spotted_star_prefers_its_rotation_to_one_oscillator(shared):
    report = celcli.bic(CONFIGS / "rotation.yaml", *(shared / "lightcurves").glob("kplr009726699*"), sho=1)
    assert by_name(report, "delta_bic")["sho"] > 100
    assert report["models"][0]["parameters"]["spots.period"] == pytest.approx(0.5926, rel=0.01)
