"""A real package, installed by pip, offers a term and a mean."""

import json
import pickle
import re
import sys
import textwrap

import jsonschema
import numpy as np
import pytest
from scipy import integrate

import celcli
import celcli.extend
from celcli import CelcliError
from celcli.model.plugins import finding
from tests import oracles
from tests.conftest import PLUGIN
from tests.model.manual import DOCS

CONFIG = "kernel: {peak: {type: qpo}}\nmean: {level: {type: constant}, burst: {type: flare}}\n"
TIME = np.arange(300) * 0.05


def qpo(lag, sigma=2.0, period=0.8, quality=20):
    return sigma**2 * np.exp(-np.pi * lag / (quality * period)) * np.cos(2 * np.pi * lag / period)


def flare(time, height=25.0, t0=9.02, rise=0.1, decay=0.5):
    return height * (np.exp(-0.5 * ((time - t0) / rise) ** 2) if time < t0 else np.exp((t0 - time) / decay))


@pytest.fixture
def given(plugin, star):
    matrix = qpo(np.abs(TIME[:, None] - TIME)) + 0.09 * np.eye(len(TIME))
    noise = np.linalg.cholesky(matrix) @ np.random.default_rng(0).normal(size=len(TIME))
    return star(CONFIG, TIME, noise + np.vectorize(flare)(TIME))


def uninstall(monkeypatch, plugin):
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path != str(plugin)])
    finding._FOUND.clear()


@pytest.fixture
def offer(tmp_path, monkeypatch):
    """Put a package on the path, as an installer leaves one."""

    def write(body, entry="odd", name="odd_parts", version="2.0"):
        folder = tmp_path / f"{name}-{version}"
        (about := folder / f"{name}-{version}.dist-info").mkdir(parents=True)
        (about / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
        (about / "entry_points.txt").write_text(f"[celcli.parts]\n{entry} = {name}:Odd\n")
        (folder / f"{name}.py").write_text(f"import numpy as np\nfrom celcli.extend import *\n{textwrap.dedent(body)}")
        monkeypatch.syspath_prepend(folder)
        sys.modules.pop(name, None)
        finding._FOUND.clear()

    yield write
    finding._FOUND.clear()


def test_the_manual_shows_this_package_and_every_public_name():
    page = (DOCS / "extending.md").read_text(encoding="utf-8")
    for name in "my_parts.py", "pyproject.toml":
        assert (PLUGIN / name).read_text(encoding="utf-8") in page
    assert celcli.extend.__all__ == ["Mean", "Term", "damped_cosine", "exponential", "parameter"]
    assert all(f"`{name}" in page for name in celcli.extend.__all__)


def test_the_likelihood_is_that_of_a_dense_matrix(given):
    problem = pickle.loads(pickle.dumps(celcli.load(*given)))
    residual = problem.curve.value - 0.5 - np.vectorize(flare)(TIME)
    expected = oracles.log_likelihood(qpo(np.abs(TIME[:, None] - TIME)) + 0.09 * np.eye(len(TIME)), residual)
    theta = [2, 0.8, 20, 0.5, 25, 9.02, 0.1, 0.5]
    assert problem.log_likelihood(theta) == pytest.approx(expected, rel=1e-10)
    assert problem.log_likelihood([theta] * 3) == pytest.approx([expected] * 3, rel=1e-10)


def test_a_mean_is_averaged_over_the_exposure(plugin):
    keys = {"type": "flare", "height": 25, "t0": 9.025, "rise": 0.1, "decay": 0.5}
    drawn = celcli.simulate({"data": {"exposure": 0.05}, "mean": keys}, times=TIME, error=1e-12)
    expected = [integrate.quad(flare, x - 0.025, x + 0.025, (25, 9.025))[0] / 0.05 for x in TIME]
    np.testing.assert_allclose(drawn.value, expected, atol=1e-7)


def test_every_command_takes_them_and_none_needs_them_to_give_the_samples(given, run, plugin, monkeypatch):
    report = json.loads(run("fit", *given, "--json").stdout)
    assert (report["verdict"], report["warnings"]) == ("good", [])
    for name, truth in {"peak.period": 0.8, "burst.t0": 9.02, "burst.height": 25, "burst.decay": 0.5}.items():
        assert report["parameters"][name]["value"] == pytest.approx(truth, abs=3 * report["parameters"][name]["error"])
    run("check", *given)
    run("simulate", given[0], "-o", "fake.csv", "--n", 100)
    run("sample", path := report["result"], "--steps", 30)
    run("psd", path, "--grid", 5, "-o", "psd.csv")
    assert celcli.predict(path)["burst"].max() == pytest.approx(24, abs=2)
    run("plot", path, "--only", "folded")
    assert celcli.bic(*given, sho=1, overrides=["fit.starts=2"])["models"][0]["k"] == 8
    assert np.isfinite(celcli.evidence(path, precision=0.3)["models"][0]["log_evidence"])
    before = celcli.read_result(path)
    samples, table = before.samples, before.table

    uninstall(monkeypatch, plugin)
    after = celcli.read_result(path)
    assert after.report == before.report
    assert after.table == table
    assert all(np.array_equal(after.samples[name], samples[name]) for name in samples)
    assert "Install my-parts 1.0" in " ".join(repr(after).split())
    assert "my-parts" in run("export", path, "-o", "samples.csv").stderr
    assert run("summary", path).exit_code == 0
    for pages in [path], ["."]:
        assert "Install my-parts 1.0" in run("report", *pages, "-o", "page.html").stderr
    for command in "sample", "predict", "psd", "plot", "bic", "evidence":
        assert "Install my-parts 1.0" in run(command, path, status=2).stderr
    assert "For one from another package, install that" in run("check", given[0], status=2).stderr


def test_a_term_can_be_a_factor_and_have_a_response(plugin):
    factors = {"a": {"type": "qpo"}, "b": {"type": "drw", "sigma": 1}}
    config = {
        "data": {"split": "band"},
        "kernel": {"x": {"type": "product", "factors": factors, "response": {"r": {"lag": 0.3}}}},
        "mean": 0,
    }
    bands, value = np.resize(["g", "r"], 40), np.random.default_rng(1).normal(size=40)
    problem = celcli.load(config, {"time": TIME[:40], "flux": value, "flux_err": 0.3, "band": bands})
    time, gain = TIME[:40] - 0.3 * (bands == "r"), np.where(bands == "r", 0.5, 1)
    lag = np.abs(time[:, None] - time)
    matrix = np.outer(gain, gain) * qpo(lag) * np.exp(-lag / 3) + 0.09 * np.eye(40)
    theta = {"x.a.sigma": 2, "x.a.period": 0.8, "x.a.Q": 20, "x.b.tau": 3, "x.r.gain": 0.5}
    assert problem.log_likelihood([theta[x] for x in problem.names]) == pytest.approx(
        oracles.log_likelihood(matrix, value)
    )
    with pytest.raises(CelcliError, match="needs a derivative, but a qpo has none"):
        celcli.check(config, overrides=["x.r.slope=1"])


def test_noise_alone_holds_no_flare(plugin):
    config = {"mean": {"level": {"type": "constant"}, "burst": {"type": "flare"}}}
    noises = np.random.default_rng(2).normal(size=(4, len(TIME)))
    assert "good" not in {celcli.fit(config, (TIME, noise, 1.0)).report["verdict"] for noise in noises}


def test_the_schema_has_them(plugin):
    validator = jsonschema.Draft7Validator(celcli.schema())
    assert validator.is_valid({"kernel": {"x": {"type": "qpo", "Q": 3}}})
    assert not validator.is_valid({"kernel": {"x": {"type": "qpo", "tau": 3}}})


WALK = """
class Odd(Term):
    type = "odd"
    PARAMETERS = (parameter("K", "amplitude"), parameter("dnu", "timescale"))
    def blocks(self, p):
        return [exponential(p["K"] ** 2, {} / p["dnu"])]
"""


def test_a_changed_formula_is_never_mixed_with_the_old(offer, star):
    given = star("kernel: {x: {type: odd}}", TIME, np.cumsum(np.random.default_rng(3).normal(size=len(TIME))))
    offer(WALK.format(1))
    old = celcli.fit(*given, output="fit.h5").fit.theta[1]
    celcli.sample(*given, steps=10, output="chain.h5")
    offer(WALK.format(1), version="2.1")
    assert celcli.sample("chain.h5", steps=12).chain.steps == 12
    offer(WALK.format(0.5), version="3.0")
    with pytest.raises(CelcliError, match=r"is not the one that it was made with. Install odd_parts 2\.0"):
        celcli.predict("fit.h5")
    with pytest.raises(CelcliError, match="odd now gives another likelihood"):
        celcli.sample(*given, steps=20, output="chain.h5")
    assert celcli.fit(*given, output="fit.h5").fit.theta[1] == pytest.approx(old / 2, rel=0.01)


def test_a_term_that_is_no_covariance_has_no_likelihood(offer):
    offer(WALK.format(1).replace('exponential(p["K"] ** 2, 1 / p["dnu"])', 'damped_cosine(1, p["K"], 1, 1 / p["dnu"])'))
    problem = celcli.load({"kernel": {"x": {"type": "odd"}}, "mean": 0}, (TIME[:3], [0.1, 0.2, -0.3], 10.0))
    assert np.isfinite(problem.log_likelihood([[0.9, 1], [1.1, 1]])).tolist() == [True, False]


WAVE = """
class Odd(Mean):
    type = "odd"
    papers = ("Its own paper",)
    PARAMETERS = (parameter("depth", "signed_amplitude"), parameter("period", "period"), parameter("t0", "epoch"),
                  parameter("power", "number", limits=(1, 30)))
    def values(self, time, p):
        return p["depth"] * np.abs(np.cos(np.pi * (time - p["t0"]) / p["period"])) ** p["power"]
"""


def test_a_periodic_mean_is_found_with_no_start(offer):
    offer(WAVE)
    value = -3 * np.abs(np.cos(np.pi * (TIME - 4.4) / 1.7)) ** 12 + np.random.default_rng(4).normal(0, 0.3, len(TIME))
    result = celcli.fit({"mean": {"level": {"type": "constant"}, "dips": {"type": "odd"}}}, (TIME, value, 0.3))
    assert result.report["verdict"] == "good"
    assert result.fit.theta[[1, 2, 4]] == pytest.approx([-3, 1.7, 12], rel=0.15)
    assert result.fit.theta[2] == pytest.approx(1.7, rel=0.005)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("import absent_library", "ModuleNotFoundError: No module named 'absent_library', at "),
        (WALK.format('p["absent"]'), "odd_parts.py:8"),
        ("Odd = 3", "it must be a subclass"),
        (WALK.format(1).replace('"odd"', '"other"'), "its `type` must be 'odd'"),
        (WALK.format('(1 if p["K"] > 0 else 2)'), "ValueError: The truth value of an array"),
        (WALK.format(1).replace("return [", "return 0 * ["), "`blocks` must return a list"),
        (WALK.format(1).replace('"dnu", "timescale"', '"dnu", "epoch"'), "it can have no epoch"),
        (WALK.format(1).replace('"dnu", "timescale"', '"K", "timescale"'), "have one name"),
        (WALK.format(1).replace('"dnu", "timescale"', '"each", "timescale"'), "'each' cannot name a parameter"),
        (WALK.format(1).replace('"timescale"', '"period"'), "'period' names the one period"),
        (WALK.format(1).replace('"timescale"', '"number"'), "a number needs (low, high)"),
        (WALK.format(1).replace('"timescale"', '"time"'), "must be one of: amplitude"),
        (WAVE.replace('return p["depth"]', 'return (time - p["t0"]) * p["depth"]'), "an epoch that repeats"),
        (WAVE.replace("(time -", "(time - time.mean() -"), "does not depend on the others"),
    ],
)
def test_a_faulty_class_gets_one_error_and_harms_no_other_config(offer, body, words):
    offer(body)
    with pytest.raises(CelcliError, match=f"^config: the type 'odd' of the package odd_parts 2.0.*{re.escape(words)}"):
        celcli.check({"kernel": {"x": {"type": "odd"}}})
    assert celcli.check({"kernel": {"x": {"type": "drw"}}})["parameters"]


def test_two_offers_of_one_type_and_a_type_in_the_wrong_place(offer, plugin):
    with pytest.raises(CelcliError, match="It belongs under 'mean'"):
        celcli.check({"kernel": {"x": {"type": "flare"}}})
    offer(WALK.format(1), entry="qpo")
    with pytest.raises(CelcliError, match="my-parts and odd_parts both offer"):
        celcli.check({"kernel": {"x": {"type": "qpo"}}})
