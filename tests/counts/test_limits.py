"""What else could have been seen."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from pytest import approx

import celcli
from celcli.errors import CelcliError
from tests.conftest import program
from tests.counts.making import WHITE, column, light_curve, ready, star_with, transits
from tests.making import CONFIGS, write_rows


def at(report, period):
    return next(row for row in report["limits"] if row["period"] == period)


def is_found(config, data, signal, period):
    time, value, error = data
    return approx(period, rel=0.01) in column(celcli.fit(config, (time, value + signal, error)), "period")


def test_the_search_finds_what_lies_above_the_limit_and_not_what_lies_under():
    data = star_with(np.random.default_rng(2))
    limit = at(celcli.limits(celcli.fit(WHITE, data)), 5.6)
    waves = [np.sin(2 * np.pi * (data[0] / 5.6 + phase)) for phase in (0.1, 0.35, 0.6, 0.85)]
    assert all(is_found(WHITE, data, 1.15 * limit["amplitude_90"] * wave, 5.6) for wave in waves)
    assert not any(is_found(WHITE, data, 0.7 * limit["amplitude_50"] * wave, 5.6) for wave in waves)


@pytest.mark.trial
def test_the_same_holds_of_transits():
    time, config = np.arange(0, 27, 10 / 1440), ready("transit_search") | {"star": {"radius": 1.0, "mass": 1.0}}
    data = light_curve(np.random.default_rng(0), time, 0.0)
    limit = at(celcli.limits(celcli.fit(config, data)), 2.7)
    assert limit["radius_50"] == approx(109.1 * limit["amplitude_50"], rel=0.01)
    assert is_found(config, data, transits(time, (2.7, 1.0, 1.15 * limit["amplitude_90"], 0.4)), 2.7)
    assert not is_found(config, data, transits(time, (2.7, 1.0, 0.75 * limit["amplitude_50"], 0.4)), 2.7)


def test_a_period_that_the_nights_confuse_with_a_longer_one_needs_more():
    rng = np.random.default_rng(0)
    time = np.sort(rng.choice(300, 80, replace=False) + rng.normal(0, 0.01, 80))
    report = celcli.limits(celcli.fit(WHITE, (time, rng.normal(size=80), np.ones(80))))
    assert at(report, 0.82)["amplitude_50"] > 2 * at(report, 5.6)["amplitude_50"]


def test_limits_scale_with_the_noise():
    time, value, error = star_with(np.random.default_rng(2))
    small, large = (celcli.limits(celcli.fit(WHITE, (time, x * value, x * error)))["limits"] for x in (1, 10))
    assert [10 * row["amplitude_50"] for row in small] == approx([row["amplitude_50"] for row in large], rel=0.03)


def test_the_command_writes_and_stores_them(two_planets, run):
    shutil.copy(two_planets.path, "two.h5")
    printed = run("limits", "two.h5", "-o", "limits.ecsv", "--plot", "limits.png").stdout
    assert "K 50%, m/s" in printed and "msini 90%, M_earth" in printed
    report = json.loads(run("limits", "two.h5", "--json").stdout)
    assert report["limits"] == celcli.read_result("two.h5").report["limits"]
    assert all(row["amplitude_50"] <= row["amplitude_90"] for row in report["limits"])

    table = Table.read("limits.ecsv")
    assert table["amplitude_50"].tolist() == [row["amplitude_50"] for row in report["limits"]]
    # The Earth gives the Sun 0.0895 m/s.
    expected = table["amplitude_50"].value / 0.0895 * (table["period"].value / 365.25) ** (1 / 3)
    assert table["msini_50"].value == approx(expected, rel=0.005)
    run("export", "two.h5", "-o", "table.md")
    assert b"planet.msini at 5.6 d" in Path("table.md").read_bytes()
    assert "limits" in celcli.plot("two.h5", only="limits")["figures"]


def test_a_config_with_no_count_has_limits_and_an_upper_limit(run):
    time, value, error = star_with(np.random.default_rng(2))
    path = write_rows("star.csv", time=time, rv=value, rv_err=error)
    assert "Upper limit: b.K < " in run("fit", CONFIGS / "rv.yaml", path).stdout
    assert 0.5 < at(celcli.limits(CONFIGS / "rv.yaml", path), 5.6)["amplitude_50"] < 2
    run("export", "star.rv.h5", "-o", "table.tex")
    assert any("b.K" in line and "$< " in line for line in Path("table.tex").read_text().splitlines())
    Path("paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    subprocess.run([program("pdflatex"), "-halt-on-error", "paper"], capture_output=True, check=True, input=b"")
    with pytest.raises(CelcliError, match=r"b\.K is fixed"):
        celcli.limits(celcli.fit(CONFIGS / "rv.yaml", path, overrides=["b.K=3"]))


def test_a_model_with_nothing_to_inject_is_refused_before_it_is_fitted(example1, tmp_path):
    with pytest.raises(CelcliError, match="rv_search"):
        celcli.limits(*example1)
    with pytest.raises(CelcliError, match="rv_search"):
        celcli.batch("limits", *example1, output="survey")
    assert not list(tmp_path.glob("**/*.h5"))


def test_a_survey():
    stars = {"none": star_with(np.random.default_rng(2)), "one": star_with(np.random.default_rng(3), (9.0, 5.0))}
    celcli.batch("fit", {"white": WHITE}, stars, output="survey", jobs=1)
    assert celcli.batch("limits", {"white": WHITE}, stars, output="survey", jobs=1)["done"] == 2
    with Path("survey/summary.csv").open(encoding="utf-8") as stream:
        none, one = csv.DictReader(stream)
    assert [(x["signals"], x["planet1.verdict"]) for x in (none, one)] == [("0", ""), ("1", "good")]
    stored = celcli.read_result(f"survey/{one['result']}").report
    assert float(one["limits.amplitude_50_at_5.6d"]) == at(stored, 5.6)["amplitude_50"]
    assert float(none["next_signal.upper_limit"]) > 0
    assert celcli.batch("limits", {"white": WHITE}, stars, output="survey", jobs=1)["skipped"] == 2
    celcli.report("survey", output="survey.html")
