"""Where the fit finds no signal, `sample` gives an upper limit at the strongest candidate, and says so."""

import numpy as np
import pytest
from scipy import stats

import celcli
from tests.making import write_rows

RNG = np.random.default_rng(5)
TIME, FLUX = np.sort(RNG.uniform(0, 300, 120)), RNG.normal(size=120)
WAVE = {"type": "sinusoid", "amplitude": {"uniform": [0, 5]}}


def config(**wave):
    return {"data": {"unit": "raw"}, "mean": {"wave": WAVE | wave}}


@pytest.fixture
def data():
    return write_rows("lc.csv", time=TIME, flux=FLUX, flux_err=np.ones(120))


def test_the_limit_is_that_of_least_squares_at_the_held_period(data):
    result = celcli.sample(config(), data, ess=8000)
    report, values = result.report, {name: entry["value"] for name, entry in result.report["parameters"].items()}
    assert (report["verdict"], report["held"], report["converged"]) == ("none", ["wave.period", "wave.t0"], True)

    wave = np.cos(2 * np.pi * (TIME - values["wave.t0"]) / values["wave.period"])
    amplitude, error = wave @ result.curve.value / (wave @ wave), (wave @ wave) ** -0.5
    limit = stats.truncnorm(-amplitude / error, np.inf, amplitude, error).ppf(0.95)
    assert report["upper_limits"] == {"wave.amplitude": pytest.approx(limit, abs=0.1 * error)}
    assert [report["parameters"]["wave.period"][key] for key in ("p16", "median", "p84", "ess")] == [None] * 4
    assert "Upper limit: wave.amplitude < 0." in repr(result) and "without_signal=all" in repr(result)
    assert "Upper limit: wave.amplitude" in result._repr_html_()


def test_everything_is_sampled_on_request_or_where_the_period_is_known(data):
    asked = celcli.sample(config(), data, steps=20, overrides=["sample.without_signal=all"]).report
    known = celcli.sample(config(period={"normal": [7, 0.01]}), data).report
    assert (asked["held"], known["held"], known["verdict"]) == ([], [], "none")
    assert known["upper_limits"]["wave.amplitude"] > known["parameters"]["wave.amplitude"]["p84"]


def test_a_term_that_describes_red_noise_is_not_held(data):
    lag = np.abs(TIME[:, None] - TIME) / 10
    damped = 25 * np.exp(-lag) * (np.cos(2.5 * lag) + np.sin(2.5 * lag) / 2.5)  # an oscillator with a Q of 1.3
    flux = np.linalg.cholesky(damped + np.eye(120)) @ FLUX
    variable = write_rows("red.csv", time=TIME, flux=flux, flux_err=np.ones(120))
    oscillator = {"data": {"unit": "raw"}, "kernel": {"star": {"type": "sho"}}}
    needed, needless = (celcli.sample(oscillator, path, steps=10).report for path in (variable, data))
    assert (needed["verdict"], needed["held"]) == ("none", [])
    assert (needless["verdict"], needless["held"]) == ("none", ["star.rho", "star.Q"])


def test_such_a_result_goes_on_and_serves_every_command(data, run):
    celcli.sample(config(), data, steps=30, output="r.h5")
    chain = celcli.sample("r.h5", steps=80).chain
    assert chain.theta.tobytes() == celcli.sample(config(), data, steps=80).chain.theta.tobytes()
    for command in "report r.h5 -o r.html", "export r.h5 -o r.tex", "export r.h5 -o r.csv", "plot r.h5 -o figures":
        run(*command.split())
    row = celcli.summary("r.h5")
    assert row["ess"][0] > 100 and row["wave.amplitude_upper_limit"][0] > 0


def test_a_chain_cannot_go_on_with_other_parameters_held(data):
    celcli.sample(config(), data, steps=10, output="r.h5")
    with pytest.raises(celcli.CelcliError, match="without_signal"):
        celcli.sample("r.h5", steps=20, overrides=["sample.without_signal=all"])
