"""Optional parts, and the ordinary noise that the verdict tries."""

import csv
from pathlib import Path

import numpy as np
import pytest

import celcli
from tests.making import CONFIGS, write_rows
from tests.support import noise_traps, systems, traps
from tests.support.noise_traps import codes
from tests.support.simulated import transit

RV = CONFIGS / "rv.yaml"
PLAIN = [f"{name}=null" for name in ("errors", "night", "flicker", "trend", "curvature")]


def velocities(name="rv.csv", *, nightly=0.0, slope=0.0, stated=1.0, K=20.0):
    """Three exposures on each of 40 nights, of a planet at 13 d in 1 m/s of white noise."""
    rng = np.random.default_rng(3)
    time = (systems.nights(rng, 40)[:, None] + 0.01 * np.arange(3)).ravel()
    value = systems.velocity(time, 13.0, time[0], K) + slope * (time - time.mean()) / 365.25
    value += rng.normal(size=120) + nightly * np.repeat(rng.normal(size=40), 3)
    return write_rows(name, bjd=time, rv=value, rv_err=np.full(120, stated))


@pytest.mark.parametrize(
    ("noise", "kept", "parameter", "expected"),
    [
        ({"nightly": 3.0}, "night", "night.sigma", 3.0),
        ({"slope": 10.0}, "trend", "trend.c1", 10 / 365.25),
        ({"stated": 5.0}, "errors", "errors.scale", 0.2),
    ],
)
def test_a_star_gets_the_part_that_it_needs(noise, kept, parameter, expected):
    report = celcli.fit(RV, velocities(**noise)).report
    assert (report["verdict"], kept in report["kept"]) == ("good", True)
    assert report["parameters"][parameter]["value"] == pytest.approx(expected, rel=0.3)
    assert ("trend" in codes(report)) == (kept == "trend")


def test_a_part_that_is_left_out_has_a_score_and_no_parameters(run):
    printed = run("fit", RV, velocities(), "-o", "r.h5").stdout
    report = celcli.read_result("r.h5").report
    assert "flicker" in report["left_out"] and all(score < 0 for score in report["left_out"].values())
    assert not [name for name in report["parameters"] if name.partition(".")[0] in report["left_out"]]
    assert f"; left out {', '.join(report['left_out'])}\n" in printed
    celcli.report("r.h5", output="r.html")
    assert f"; left out {', '.join(report['left_out'])}" in Path("r.html").read_text(encoding="utf-8")
    assert "need them: errors, night, flicker, trend, curvature." in run("check", RV, "rv.csv").stdout


def test_a_part_that_is_not_optional_stays():
    report = celcli.fit(RV, velocities(), overrides=["flicker.optional=false"]).report
    assert "flicker.sigma" in report["parameters"] and "flicker" not in report["left_out"]


def test_a_chain_samples_the_chosen_model_and_goes_on():
    first = celcli.sample(RV, velocities(nightly=3.0), steps=20, output="r.h5")
    longer = celcli.sample(RV, "rv.csv", steps=30, output="r.h5")
    assert "night.sigma" in first.samples and "flicker.sigma" not in first.samples
    assert np.array_equal(longer.chain.theta[:20], first.chain.theta)


def test_the_catalogue_has_empty_cells_for_a_part_that_is_left_out():
    celcli.batch("fit", RV, velocities("calm.csv"), velocities("rough.csv", nightly=3.0), output="survey", jobs=1)
    with Path("survey/summary.csv").open(encoding="utf-8") as file:
        cells = {row["target"]: row["night.sigma"] for row in csv.DictReader(file)}
    assert (cells["calm"], float(cells["rough"])) == ("", pytest.approx(3, rel=0.3))


@pytest.mark.parametrize(
    ("kind", "words"),
    [(noise_traps.errors_shared_by_a_night, "`{type: nightly}`"), (noise_traps.two_wrong_velocities, "clip: auto")],
)
def test_the_verdict_tries_the_noise_that_a_config_lacks(kind, words):
    trap = kind(np.random.default_rng([0, 4]))
    report = traps.run(trap._replace(overrides=[*PLAIN, "data.clip=off"])).report
    assert report["verdict"] == "doubtful" and words in " ".join(report["reasons"])


def test_a_planet_that_set_adds_is_judged():
    report = celcli.fit(RV, velocities(), overrides=[*PLAIN, "mean.c={type: keplerian}"]).report
    assert {"b.K", "c.period", "c.K"} <= set(report["answer"])
    assert "unneeded part" in codes(report)


def test_a_needless_regressor_leaves_a_transit_good():
    rng, time = np.random.default_rng(0), np.arange(0, 0.3, 0.001)
    flux = transit(time, 3, 0.15, 0.1, 0.3, 1.0, 0.0) + 5e-4 * rng.normal(size=len(time))
    write_rows("lc.csv", time=time, flux=flux, flux_err=5e-4 + 0 * time, airmass=1 + rng.random(len(time)))
    mean = {"level": {"type": "constant"}, "sky": {"type": "regressors", "columns": ["airmass"]}}
    config = {"kernel": {"noise": {"type": "jitter"}}, "mean": mean | {"planet": {"type": "transit", "period": 3}}}
    assert celcli.fit(config, "lc.csv").report["verdict"] == "good"


def test_two_transits_that_imply_different_stars_are_doubtful():
    rng, time = np.random.default_rng(0), np.arange(0, 27, 1 / 288)
    flux = transit(time, 3.1, 1, 0.05, 0.2, 0.1, 0.0) * transit(time, 7.3, 2, 0.05, 0.2, 10.0, 0.0)
    write_rows("lc.csv", time=time, flux=flux + 2e-4 * rng.normal(size=len(time)), flux_err=2e-4 + 0 * time)
    planets = {x: {"type": "transit", "period": {"uniform": [y, y + 0.5]}} for x, y in {"b": 3, "c": 7}.items()}
    config = {"kernel": {"noise": {"type": "jitter"}}, "mean": {"level": {"type": "constant"}} | planets}
    assert codes(celcli.fit(config, "lc.csv").report) == ["another density"]


def test_keplerians_with_one_tied_period_are_one_orbit():
    rng = np.random.default_rng(0)
    time, star = np.repeat(systems.nights(rng, 30), 2), np.resize(["A", "B"], 60)
    value = systems.velocity(time, 13.0, time[0], 1.0) * np.where(star == "A", 50, 80) + rng.normal(size=60)
    write_rows("rv.csv", bjd=time, rv=value, rv_err=np.ones(60), instrument=star)
    tied = {key: {"same_as": f"one.{key}"} for key in ("period", "t0")}
    orbit = {"type": "keplerian", "e": 0}
    mean = {"one": orbit | {"series": "A"}, "two": orbit | tied | {"series": "B"}}
    config = {"data": {"kind": "rv", "split": "instrument"}, "kernel": {"noise": {"type": "jitter"}}, "mean": mean}
    assert celcli.fit(config, "rv.csv").report["reasons"] == []


def test_a_chain_settles_a_rival_that_it_does_not_visit():
    """The aliases of the first star are equally good, and the second's lies 3 lower in ln L."""
    config = {"data": {"unit": "raw"}, "mean": {"wave": {"type": "sinusoid", "period": {"uniform": [0.6, 3.5]}}}}
    verdicts = []
    for scatter in 0.0, 0.012:
        time = np.arange(40.0) + scatter * np.resize([1, -1, -1, 1], 40) * np.linspace(0.5, 1.5, 40)
        data = {"time": time, "flux": 3 * np.sin(2 * np.pi * time / 3.1), "flux_err": np.full(40, 0.43)}
        verdicts += [job(config, data).report["verdict"] for job in (celcli.fit, celcli.sample)]
    assert verdicts == ["doubtful", "doubtful", "doubtful", "good"]


def test_telescopes_are_brought_to_one_scale():
    trap = noise_traps.telescopes_not_intercalibrated(np.random.default_rng(0))
    ((time, flux, error, band, telescope),) = trap.files
    stretched = np.where(telescope == "east", 10 + 1.3 * (flux - 10), flux)
    result = traps.run(trap._replace(files=[(time, stretched, error, band, telescope)]))
    assert any(note.startswith("a scale for each telescope") for note in result.curve.notes)
    assert result.report["parameters"]["walk.z.lag"]["value"] == pytest.approx(trap.truth["walk.z.lag"][0], abs=0.3)


def test_a_split_by_two_columns_gives_a_series_for_each_pair():
    band, site = np.resize(["g", "z"], 12), np.repeat(["north", "south", "north"], 4)
    write_rows("lc.csv", time=np.arange(12.0), flux=np.arange(12.0) ** 2, filter=band, site=site)
    config = {"data": {"unit": "raw", "split": ["filter", "site"]}, "kernel": {"noise": {"type": "jitter"}}}
    curve = celcli.load(config, "lc.csv").curve
    names = np.array([series.name for series in curve.series])
    assert names[curve.series_index].tolist() == [f"{x}_{y}" for x, y in zip(band, site, strict=True)]
    celcli.simulate(config, n=20, cadence=1.0, output="made.csv")
    assert [series.name for series in celcli.load(config, "made.csv").curve.series] == ["A_A", "B_A"]
