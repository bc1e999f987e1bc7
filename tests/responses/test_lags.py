"""Real and simulated lags: the search, the verdict, the chain and what is made of them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli.model.lags import lags_of, overlap
from celcli.optimise.objective import Posterior, Reparameterised
from celcli.posterior.reparameterisations import reparameterisations
from tests.making import CONFIGS, write_rows
from tests.support import echoes

READY, LAG = CONFIGS / "lag.yaml", "walk.line.lag"


@pytest.mark.parametrize("name", echoes.CAMPAIGNS)
def test_real_lags_under_the_priors_of_the_reference_and_with_no_hint(name, shared):
    campaign = echoes.CAMPAIGNS[name]
    Path("reference.yaml").write_text(campaign.config())
    report, (low, median, high) = celcli.sample("reference.yaml", *campaign.paths, threads=1).report, campaign.lag
    lag, sigma = report["parameters"]["walk.two.lag"], (high - low) / 2
    assert report["log_likelihood"] == pytest.approx(campaign.log_likelihood, abs=0.02)
    assert [lag[key] for key in ("p16", "median", "p84")] == pytest.approx(campaign.lag, abs=0.3 * sigma)

    ready = celcli.fit(READY, *campaign.paths, overrides=["own=null"], threads=1).report  # the reference has no drift
    lag = ready["parameters"][ready["answer"][0]]
    # 3C 120's line makes one hump in one season, which unrelated walks match as well one time in twenty.
    assert [finding["code"] for finding in ready["findings"]] == (["weak signal"] if name == "3C 120" else [])
    assert ready["warnings"] == ready["reasons"]
    assert lag["value"] == pytest.approx(median, abs=sigma)
    assert 0.7 < lag["error"] / sigma < 2  # it covers the sub-peaks; the curvature would give next to nothing


def test_six_bands_at_once(shared):
    files = [shared / "joint" / name for name in echoes.BANDS.values()]
    report = celcli.fit(READY, *files, overrides=["own=null"], threads=1).report
    assert report["verdict"] == "good"
    lags = [report["parameters"][name]["value"] for name in report["answer"]]
    assert lags == pytest.approx([0, 0.05, 0.9, 0.9, 0.9], abs=0.15)


def test_a_wide_prior_of_the_users_is_kept_and_its_false_lag_is_named(shared):
    wide = ["walk.others.lag={uniform: [-100, 100]}"]
    report = celcli.fit(READY, *echoes.CAMPAIGNS["Mrk 335"].paths, overrides=wide, threads=1).report
    assert report["parameters"]["walk.Mrk335Hbeta.lag"]["value"] == pytest.approx(-85.3, abs=0.1)
    assert report["log_likelihood"] == pytest.approx(96.46, abs=0.01)
    assert report["verdict"] == "doubtful"
    assert report["findings"][0]["code"] == "little overlap"
    assert float(re.search(r"the best is (\S+) d", report["reasons"][0])[1]) == pytest.approx(13.9, abs=0.4)


def test_the_default_prior_gives_way_where_a_gap_fits_best():
    pair = echoes.draw(echoes.IMPURE, 7, ".")
    result = celcli.fit(READY, *pair.files, output="moved.h5", threads=1)
    assert any("was narrowed" in note for note in result.curve.notes)
    assert result.report["parameters"][LAG]["value"] == pytest.approx(pair.lag, abs=max(pair.width / 2, 2))
    assert celcli.read_result("moved.h5").problem.model.limits() == result.problem.model.limits()

    stored, afresh = (celcli.bic(*given, sho=1, threads=1) for given in (["moved.h5"], [READY, *pair.files]))
    own = next(model for model in stored["models"] if model["name"] == "lag")
    assert own["log_likelihood"] == pytest.approx(result.report["log_likelihood"], abs=0.1)
    assert [sum(x.startswith("little overlap") for x in one["warnings"]) for one in (stored, afresh)] == [0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_unrelated_pairs_have_no_lag(seed):
    report = celcli.fit(READY, *echoes.draw(echoes.UNRELATED, seed, ".").files, threads=1).report
    assert report["verdict"] == "none"
    assert report["findings"][0]["code"] == "no lag"


def test_an_inverted_series_that_comes_first_in_one_table():
    pair = echoes.draw(echoes.ECHO, 2, ".", seasons=2, lag=-21.0)
    first, second = (np.loadtxt(path, delimiter=",", skiprows=1) for path in pair.files)
    second[:, 1] = 100 - second[:, 1]
    gain = celcli.fit(READY, *pair.files, threads=1).report["parameters"]["walk.line.gain"]["value"]
    columns = dict(zip(("mjd", "flux", "flux_err"), np.vstack([first, second]).T, strict=True))
    table = write_rows("bands.csv", **columns, band=np.repeat(["g", "r"], [len(first), len(second)]))
    found = celcli.fit(READY, table, threads=1).report["parameters"]
    assert found["walk.r.lag"]["value"] == pytest.approx(-21, abs=3 * found["walk.r.lag"]["error"])
    assert found["walk.r.gain"]["value"] == pytest.approx(-gain, rel=0.1)


def test_the_overlap_of_seasons():
    time = np.r_[0:100, 365:465].astype(float)
    files = [
        write_rows(f"{x}.csv", time=time, flux=np.sin(time + len(x)), flux_err=0 * time + 0.1) for x in ("a", "bb")
    ]
    problem = celcli.load(READY, *files)
    shares = overlap(problem, problem.start, lags_of(problem.model)[0], np.array([0, -50, 180, 365, 900.0]))
    assert shares == pytest.approx([1, 0.54, 0, 0.5, 0], abs=0.01)


def test_the_chains_coordinates_for_the_offsets_keep_the_density():
    problem = celcli.load(READY, *echoes.draw(echoes.ECHO, 0, ".").files, overrides=["own=null", "visit=null"])
    posterior, rng = Posterior(problem), np.random.default_rng(0)
    space = Reparameterised(posterior, reparameterisations(posterior, problem.start))
    x = problem.model.priors.to_coordinates(problem.start) + 0.1 * space.stride * rng.normal(size=(4, 8))
    points = space.from_priors(x, 0.0)
    back, log_jacobian = space.to_priors(points)
    assert back == pytest.approx(x)
    assert not np.allclose(points[:, -2:], x[:, -2:])
    moved = [space.to_priors(point + 1e-6 * np.eye(8))[0] - origin for point, origin in zip(points, back, strict=True)]
    assert np.ptp(np.linalg.slogdet(np.array(moved))[1] - log_jacobian) < 1e-4
    points[0, -1] = 2 * problem.model.priors.high[-1] + 1e3
    assert space.to_priors(points)[1][0] == -np.inf


def test_every_command_takes_a_lag_with_a_width(run):
    run("init", "lag", "-o", "lag.yaml")
    changes = "--set", "walk.others.width={}"
    truth = "--set", "walk.B.lag=7", "--set", "walk.B.width=3", "--set", "walk.B.gain=-2", "--set", "walk.tau=30"
    run("simulate", "lag.yaml", "--n", 150, "--cadence", 1, *truth, "-o", "agn.csv")
    found = json.loads(run("sample", "lag.yaml", "agn.csv", *changes, "--steps", 150, "--json").stdout)["parameters"]
    for name, value in ("lag", 7), ("width", 3), ("gain", -2):
        assert found[f"walk.B.{name}"]["value"] == pytest.approx(value, abs=4 * found[f"walk.B.{name}"]["error"])

    run("plot", "agn.lag.h5", "--only", "response", "--only", "lag")
    assert {path.name for path in Path().glob("*.png")} == {"agn.lag.response.png", "agn.lag.lag.png"}
    variances = celcli.psd("agn.lag.h5", grid=20).report["series"]
    assert 3 < variances["B"]["variance"] / variances["A"]["variance"] < 4.5
    first, second = celcli.predict("agn.lag.h5", grid=141, start=0, end=140).columns["walk"].reshape(2, -1)
    assert np.argmin([np.corrcoef(first[:120], second[shift:][:120])[0, 1] for shift in range(15)]) in (6, 7)
    assert "walk.B.lag was" in run("fit", "lag.yaml", "agn.csv", *changes, *truth[:2], status=2).output
    ranked = celcli.bic("lag.yaml", "agn.csv", sho=1, threads=1)["models"]
    lags = [model["parameters"][name] for model in ranked for name in model["parameters"] if name.endswith(".lag")]
    assert lags == pytest.approx([6.5, 6.5], abs=1)
