"""Every command on several series, and fits whose answers are known."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import celcli
from celcli.errors import CelcliError
from celcli.plots.figures import drawings
from tests import oracles
from tests.making import write_rows

BANDS = """
data: {unit: raw, split: band}
kernel:
  star: {type: drw, sigma: 2, tau: 3}
  own: {type: drw, series: r, sigma: 1, tau: 0.2}
  noise: {type: jitter, each: true}
mean:
  level: {type: constant, each: true}
"""
JOINT = """
series:
  tess: {files: "tess*.fits", unit: ppt, exposure: auto}
  harps: {files: rvs.rdb, kind: rv, value_unit: km/s, value: vrad, select: {inst: [H03, H15]}, split: inst}
  index: {files: rvs.rdb, kind: other, value: s, select: {inst: H03}}
kernel:
  star: {type: drw, series: harps}
  noise: {type: jitter, each: true}
mean:
  level: {type: constant, each: true, H15: {value: {init: 7}}}
  b: {type: transit, period: 1.3, t0: 0.4}
"""


def write_bands(path="lc.csv", bands="gr", seed=0, n=60):
    rng, band = np.random.default_rng(seed), np.tile(list(bands), n)
    time, place = np.sort(rng.uniform(0, 20, len(band))), np.tile(np.arange(len(bands)), n)
    star = np.linalg.cholesky(4 * np.exp(-np.abs(time - time[:, None]) / 3)) @ rng.normal(size=len(time))
    flux = 100 * place + star + rng.normal(size=len(time)) * (0.5 + 2.5 * (place % 2))
    Path("c.yaml").write_text(BANDS)
    return write_rows(path, time=time, flux=flux, flux_err=np.full(len(time), 0.1), band=band)


@pytest.fixture
def result():
    return celcli.fit("c.yaml", write_bands(), output="r.h5")


def test_check_lists_the_series(run):
    report = json.loads(run("check", "c.yaml", write_bands(), "--json").stdout)
    time = Table.read("lc.csv")["time"]
    listed = {name: [x[key] for key in ("n", "unit", "time_min", "time_max")] for name, x in report["series"].items()}
    assert listed == {"g": [60, "raw", time[0], time[-2]], "r": [60, "raw", time[1], time[-1]]}
    assert "\nr  " in run("check", "c.yaml", "lc.csv").stdout
    assert "noise.r.sigma" in celcli.check("c.yaml")["parameters"]


def test_predict_gives_each_series_at_other_times(result, run):
    run("predict", "r.h5", "--grid", 7, "-o", "p.fits")
    table, data = Table.read("p.fits"), Table.read("lc.csv")
    assert table.colnames == ["time", "mean", "std", "star", "own", "level", "series"]
    assert list(table["series"]) == ["g"] * 7 + ["r"] * 7
    noise_g, noise_r, level_g, level_r = result.fit.theta
    is_r, wants_r = np.array(data["band"] == "r"), np.arange(14) >= 7

    def kernel(time, marks):
        lag = np.abs(np.subtract.outer(np.array(time), np.array(data["time"])))
        return 4 * np.exp(-lag / 3) + np.outer(marks, is_r) * np.exp(-lag / 0.2)

    matrix = kernel(data["time"], is_r) + np.diag(0.01 + np.where(is_r, noise_r, noise_g) ** 2)
    cross, residual = kernel(table["time"], wants_r), np.array(data["flux"]) - np.where(is_r, level_r, level_g)
    assert result.fit.log_likelihood == pytest.approx(oracles.log_likelihood(matrix, residual))
    expected = np.where(wants_r, level_r, level_g) + cross @ np.linalg.solve(matrix, residual)
    assert np.array(table["mean"]) == pytest.approx(expected)
    variance = 4 + wants_r - np.diag(cross @ np.linalg.solve(matrix, cross.T))
    assert np.array(table["std"]) == pytest.approx(np.sqrt(variance))
    at_data = celcli.predict(result)
    assert list(at_data["series"]) == list(data["band"])
    assert np.mean(at_data["detrended"][is_r]) == pytest.approx(level_r, abs=0.5)


def test_psd_gives_each_series_its_own_terms(result):
    table = celcli.psd(result, plot="psd.png")
    is_r, omega = table["series"] == "r", 2 * np.pi * table["frequency"]
    assert table["median"] == pytest.approx(48 / (1 + 9 * omega**2) + is_r * 0.8 / (1 + 0.04 * omega**2))
    assert {name: x["variance"] for name, x in table.report["series"].items()} == pytest.approx({"g": 4, "r": 5})
    assert table["white_noise"][is_r][0] > 5 * table["white_noise"][~is_r][0]


@pytest.mark.parametrize(("bands", "panels"), [("gr", 2), ("ugriz", 1), ("ugrizy$_abcdef", 1)])
def test_figures_have_a_panel_or_a_colour_for_each(bands, panels):
    changes = ["noise.sigma=1", "mean.b={type: transit, period: 3, t0: 1, ror: 0.1, duration: 0.3, b: 0, q1: 0, q2: 0}"]
    result = celcli.fit("c.yaml", write_bands(bands=bands, n=20), overrides=[*changes, "fit.starts=1"])
    for draw in drawings(result, "1/d").values():
        sections = [section for section in draw().subfigs if section.axes]
        legends = [axes.get_legend() for axes in sections[0].axes if axes.get_legend()]
        assert len(sections) == panels
        if len(bands) == 5:
            assert [text.get_text()[1:] for text in legends[0].get_texts()] == sorted(bands)
    assert [Path(path).stat().st_size > 10_000 for path in celcli.plot(result)["figures"].values()] == [True] * 4


def test_a_chain_goes_on_and_knows_its_series(result):
    whole = celcli.sample("c.yaml", "lc.csv", steps=30)
    celcli.sample("c.yaml", "lc.csv", steps=20, output="r.h5")
    assert np.array_equal(celcli.sample("c.yaml", "lc.csv", steps=30, output="r.h5").chain.theta, whole.chain.theta)
    assert celcli.read_result("r.h5").curve.series == whole.curve.series
    for change, said in {
        "noise.g.sigma=1": "noise.g.sigma was log_uniform .* and is now 1",
        "own.series=g": r"the series of own was \[r\] and is now \[g\]",
        "data.bin=1": "data.bin was absent",
    }.items():
        with pytest.raises(CelcliError, match=said):
            celcli.sample("c.yaml", "lc.csv", steps=30, output="r.h5", overrides=[change])


def test_each_series_is_clipped_at_its_own_limit():
    table = Table.read(write_bands())
    table["flux"][[30, 31]] += 60
    table.write("lc.csv", overwrite=True)
    entries = ["data.split=no", "series={g: {select: {band: g}, clip: 4}, r: {select: {band: r}}}"]
    report = celcli.fit("c.yaml", "lc.csv", overrides=entries).report
    assert [entry["n"] for entry in report["series"].values()] == [59, 60] and report["clipped"] == 1
    assert [warning.split(",")[0] for warning in report["warnings"][len(report["reasons"]) :]] == ["outliers: in r"]


def test_bic_tells_whether_each_needs_its_own_jitter():
    write_bands()
    Path("one.yaml").write_text(BANDS.replace("jitter, each: true", "jitter"))
    models = {model["name"]: model for model in celcli.bic("c.yaml", "one.yaml", "lc.csv", sho=1)["models"]}
    assert {name: model["k"] for name, model in models.items()} == {"c": 4, "one": 3, "sho": 7}
    assert models["c"]["delta_bic"] == 0 and models["one"]["delta_bic"] > 10


def test_a_catalogue_has_the_series_of_every_star():
    stars = [write_bands("a.csv", "gr", n=20), write_bands("b.csv", "ri", n=20), write_bands("c.csv", "gi", n=20)]
    report = celcli.batch("fit", "c.yaml", *stars, output="out", jobs=1)
    a, b, c = csv.DictReader(Path(report["summary"]).read_text().splitlines())
    assert (a["series"], a["level.i.value"], b["series"], b["level.g.value"]) == ("g; r", "", "i; r", "")
    assert float(a["level.r.value"]) == pytest.approx(100, abs=5) == float(b["level.i.value"])
    assert c["status"] == "failed" and "names the series 'r'" in c["cause"]


@pytest.mark.parametrize(("config", "output"), [(BANDS, "fake.csv"), (BANDS, "fake.fits"), (JOINT, "fake/")])
def test_a_simulation_reads_back_under_its_config(config, output):
    Path("c.yaml").write_text(config)
    drawn = celcli.simulate("c.yaml", n=500, output=output)
    problem = celcli.load("c.yaml", *drawn.files)
    assert not drawn.warnings and not problem.curve.warnings and set(problem.names) == set(drawn.truth)
    for series, rows in zip(problem.curve.series, problem.curve.series_rows, strict=True):
        assert problem.curve.value[rows] == pytest.approx(drawn.value[drawn.series == series.name])
    truth = np.array([drawn.truth[name] for name in problem.names])
    white = problem.process(truth).whiten(problem.residual(truth))
    assert [np.std(white[rows]) for rows in problem.curve.series_rows] == pytest.approx(
        [1] * (len(white) // 500), abs=0.1
    )


def test_a_simulation_stays_in_its_folder():
    Path("c.yaml").write_text("""
    series: {a: {files: ../up/a*.csv}, b: {files: "b*", split: file}}
    mean: {type: constant, each: true, ../x: {value: 1}}
    """)
    assert celcli.simulate("c.yaml", n=5, output="out/").files == ("out/up/a1.csv", "out/___x.csv", "out/bA.csv")


def test_a_simulation_takes_its_series_from_a_file_of_times(run):
    drawn = celcli.simulate("c.yaml", times=write_bands(bands="gri"))
    assert list(drawn.series) == list(Table.read("lc.csv")["band"])
    Path("c.yaml").write_text(JOINT)
    assert "name a folder" in run("simulate", "c.yaml", "--n", 20, "-o", "one.csv").stderr


def test_a_period_is_found_in_each_series_and_across_them():
    rng, band = np.random.default_rng(1), np.tile(list("abc"), 150)
    time, place = np.sort(rng.uniform(0, 60, 450)), np.tile(range(3), 150)
    for periods, each in (np.array([1.7, 4.3, 0.61]), "true"), (np.full(3, 2.9), "[amplitude, t0]"):
        flux = 10.0**place * (7 + np.sin(2 * np.pi * time / periods[place] + place) + rng.normal(0, 0.3, 450))
        write_rows("lc.csv", time=time, flux=flux, flux_err=0.3 * 10.0**place, band=band)
        Path("c.yaml").write_text(
            "data: {unit: raw, kind: flux, split: band}\n"
            f"mean: {{level: {{type: constant, each: true}}, wave: {{type: sinusoid, each: {each}}}}}"
        )
        found = celcli.fit("c.yaml", "lc.csv").report["parameters"]
        values = [x["value"] for name, x in found.items() if name.endswith("period")]
        assert values == pytest.approx(periods[: len(values)], rel=3e-3)
        assert [found[f"wave.{x}.amplitude"]["value"] for x in "abc"] == pytest.approx([1, 10, 100], rel=0.15)


def fitted(config, *data, overrides=()):
    return {name: x["value"] for name, x in celcli.fit(config, *data, overrides=overrides).report["parameters"].items()}


def test_long_and_short_cadence(shared):
    folder = shared / "traps/long_and_short_cadence"
    narrower = ["planet.period={uniform: [1.8, 2]}"]
    found = fitted(folder / "c.yaml", folder / "long.fits", folder / "short.fits", overrides=narrower)
    # The noise puts the best ror 2.6 errors above the 0.0854 that was simulated. batman's is at 0.0893 too.
    assert (found["planet.ror"], found["planet.duration"]) == pytest.approx((0.0893, 0.060), abs=4e-4)


def test_a_jitter_for_each_instrument(shared):
    folder = shared / "traps/a_jitter_for_each_instrument"
    expected = {"noise.old.sigma": 1, "noise.new.sigma": 5.7, "level.old.value": -20, "level.new.value": 35}
    assert fitted(folder / "c.yaml", folder / "rv.csv") == pytest.approx(expected, abs=0.15)


def test_k2_140_from_space_and_from_the_ground(shared):
    Path("c.yaml").write_text("""
    data: {unit: raw}
    series: {k2: {select: {3: K2}, exposure: 0.020434}, lcogt: {select: {3: LCOGT}}}
    kernel: {noise: {type: jitter, each: true}}
    mean:
      level: {type: constant, each: true}
      b: {type: transit, period: {uniform: [5, 8]}, each: [q1, q2]}
    """)
    report = celcli.sample("c.yaml", shared / "joint/k2-140/K2-140_lc.dat", steps=600).report["parameters"]
    assert report["b.period"]["median"] == pytest.approx(6.569291, abs=0.000031)
    assert report["b.ror"]["median"] == pytest.approx(0.1148, abs=0.0012)
