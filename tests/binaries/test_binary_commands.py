"""A double-lined eclipsing binary, and a phase curve, through every command."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import celcli
from tests.making import CONFIGS
from tests.support import binaries, systems

READY = CONFIGS / "binary.yaml"
TRUTH = {"period": 2.3, "t0": binaries.START + 0.9, "radius_sum": 0.2, "radius_ratio": 0.5, "brightness_ratio": 0.5}
TRUTH |= {"inclination": 88.5, "e": 0.2, "omega": 40.0, "K1": 8e4, "K2": 1.1e5}
PLAIN = ["kernel={noise: {type: jitter, each: true}}", "series.light.exposure=0"]


def as_options(overrides):
    return [word for override in overrides for word in ("--set", override)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("binary"), np.random.default_rng(0)
    time, nights = binaries.START + np.arange(0, 10, 1 / 72), systems.nights(rng, 20) + 900
    light = time, rng.normal(binaries.flux(time, TRUTH), 1e-3), 1e-3 + 0 * time
    (first, second), error = rng.normal(binaries.velocities(nights, TRUTH), 300) / 1e3, 0.3 + 0 * nights
    return (
        binaries.write(folder / "lc.csv", "bjd,flux,flux_err", *light),
        binaries.write(folder / "rv.csv", "bjd,rv1,rv1_err,rv2,rv2_err", nights, first, error, second, error),
    )


@pytest.fixture(scope="module")
def result(files):
    overrides = [*PLAIN, "sample.burn=200"]
    return celcli.sample(READY, *files, overrides=overrides, steps=400, output=files[0].with_name("binary.h5"))


def test_the_chain_gives_the_masses_their_errors(result):
    own, derived = result.report["parameters"], result.report["derived"]

    def spread(entry):
        return (entry["p84"] - entry["p16"]) / 2 / entry["median"]

    of_amplitudes = np.hypot(spread(own["binary.K1"]), spread(own["binary.K2"]))
    assert spread(derived["binary.mass_ratio"]) == pytest.approx(of_amplitudes, rel=0.3)
    assert derived["binary.mass_ratio"]["median"] == pytest.approx(8 / 11, abs=3 * of_amplitudes)
    assert of_amplitudes < spread(derived["binary.mass1"]) < 3 * of_amplitudes


def test_the_result_reads_back_and_goes_on(result, files, run):
    assert celcli.read_result(result.path).report == result.report
    given = READY, *files, *as_options([*PLAIN, "sample.burn=200"])
    printed = run("sample", *given, "-o", result.path, "--steps", 400).stdout
    assert "binary.radius2" in printed and "R_sun" in printed


def test_predict(result):
    table = celcli.predict(result)
    p = {name[7:]: x["value"] for name, x in result.report["parameters"].items() if name.startswith("binary.")}
    names, time = list(dict.fromkeys(table["series"])), np.array(table["time"])
    light, first, second = (table["series"] == name for name in sorted(names))
    assert table["binary"][light] == pytest.approx(1e3 * (binaries.flux(time[light], p) - 1), abs=1e-3)
    assert table["binary"][first] == pytest.approx(binaries.velocities(time[first], p)[0], abs=1e-3)
    assert table["binary"][second] == pytest.approx(binaries.velocities(time[second], p)[1], abs=1e-3)


def test_the_figures_show_both_eclipses_and_both_stars(result):
    figures = celcli.plot(result, only=["folded", "transit"], format="svg")["figures"]
    drawn = "".join(Path(path).read_text() for path in figures.values())
    assert all(words in drawn for words in ("primary eclipse", "secondary eclipse", "rv1", "rv2"))


def test_the_table_and_the_report(result, run):
    run("export", result.path, "-o", "table.tex")
    assert r"$M_{\mathrm{1}}$" in Path("table.tex").read_text()
    run("report", result.path, "-o", "page.html")
    assert "radius_sum" in Path("page.html").read_text()


def test_bic_finds_that_the_orbit_is_eccentric(files, run):
    Path("circle.yaml").write_text(READY.read_text().replace("# e: 0 ", "e: 0 "))
    printed = run("bic", "circle.yaml", READY, files[0], *as_options(PLAIN), "--json").stdout
    assert [model["name"] for model in json.loads(printed)["models"]] == ["binary", "circle"]


def test_check_simulate_and_batch(files, run):
    assert "binary.radius_sum" in run("check", READY, *files).stdout
    Path("stars").mkdir()
    truth = [f"binary.{key}={TRUTH[key]}" for key in ("period", "radius_sum", "radius_ratio", "inclination")]
    run("simulate", READY, "--times", files[0], *as_options([*PLAIN, *truth]), "-o", "stars/a.csv")
    run("batch", "fit", READY, "stars", "-o", "survey", "--jobs", 1, *as_options(PLAIN))
    (row,) = csv.DictReader(Path("survey/summary.csv").read_text().splitlines())
    assert float(row["binary.radius_sum"]) == pytest.approx(0.2, rel=0.03)


def test_a_phase_curve_gives_the_night_side_and_a_figure_of_the_occultation():
    time, rng = binaries.START + np.arange(0, 10, 1 / 144), np.random.default_rng(0)
    planet = {"period": 1.1, "t0": time[50], "radius_sum": 0.3, "radius_ratio": 0.1, "inclination": 87.0}
    flux = binaries.flux(time, planet | {"brightness_ratio": 0.03})
    path = binaries.write(Path("lc.csv"), "bjd,flux,flux_err", time, rng.normal(flux, 1e-4), 1e-4 + 0 * time)
    result = celcli.fit(CONFIGS / "phase_curve.yaml", path, overrides=["data.exposure=0"], output="planet.h5")
    assert result.report["verdict"] == "good"
    assert result.report["parameters"]["planet.occultation"]["value"] == pytest.approx(300, abs=30)
    assert result.report["derived"]["planet.nightside"]["value"] == pytest.approx(300, abs=30)
    figure = celcli.plot(result, only=["transit"], format="svg")["figures"]["transit"]
    assert "occultation" in Path(figure).read_text()
