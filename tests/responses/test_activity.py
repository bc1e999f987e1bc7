"""Velocities with indicators of activity: how they are read, and the planet that is left."""

from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli.errors import CelcliError
from tests.making import CONFIGS, write_rows
from tests.support import spots

READY = CONFIGS / "activity.yaml"
TIME = 2459000 + 1.3 * np.arange(12)


def numbers(level, size=1.0):
    return level + size * np.sin(np.arange(12) * level)


def read(*files):
    curve = celcli.load(READY, *files).curve
    return {
        x.name: (curve.value[rows], curve.error[rows]) for x, rows in zip(curve.series, curve.series_rows, strict=True)
    }


def test_indicators_in_columns_each_with_its_own_error():
    rhk = np.where(np.arange(12) == 3, np.nan, numbers(-4.9, 0.01))
    columns = {
        "rjd": TIME,
        "vrad": numbers(30, 0.01),
        "svrad": 0 * TIME + 0.001,
        "fwhm": numbers(7),
        "sig_fwhm": 0 * TIME + 0.2,
    }
    columns |= {"bis_span": numbers(2), "s_mw": numbers(3), "rhk": rhk, "sig_rhk": 0 * TIME + 0.03, "berv": numbers(9)}
    found = read(write_rows("star.csv", **columns))
    assert list(found) == ["star", "fwhm", "bis_span", "rhk"]
    assert found["star"][0] == pytest.approx(1e3 * columns["vrad"])
    assert found["rhk"][0] == pytest.approx(np.delete(rhk, 3))
    assert [error[0] for _, error in found.values()] == pytest.approx([1, 0.2, 0, 0.03])
    counted = celcli.load(READY, "star.csv").curve.sources[1]
    assert (counted.kept, counted.rows, counted.dropped) == (35, 35, {})
    assert (counted.columns["value"], counted.columns["error"]) == ("fwhm + bis_span + rhk", "sig_fwhm + sig_rhk")


def test_each_instrument_has_its_own_indicators():
    labels = np.repeat(["HARPS", "ESPRESSO"], 6)
    table = write_rows("star.csv", bjd=TIME, rv=numbers(3), rv_err=0 * TIME + 1, FWHM=numbers(7), instrument=labels)
    found = read(table)
    assert list(found) == ["ESPRESSO", "HARPS", "fwhm_ESPRESSO", "fwhm_HARPS"]
    assert found["fwhm_HARPS"][0] == pytest.approx(numbers(7)[:6])


@pytest.mark.parametrize("stem", ["{}", "rv_fwhm_bis_{}"])
def test_so_has_each_file_and_an_indicators_name_stands_for_them_all(stem):
    columns = {"rv": numbers(3), "rv_err": 0 * TIME + 1, "fwhm": numbers(7), "bis": numbers(2)}
    stems = [stem.format(name) for name in ("a", "b")]
    files = [write_rows(f"{x}.csv", bjd=TIME + 20 * place, **columns) for place, x in enumerate(stems)]
    assert list(read(*files))[2:] == [f"{name}_{x}" for x in stems for name in ("fwhm", "bis")]
    names = celcli.load(READY, *files, overrides=["activity.response={fwhm: {}, others: {slope: }}"]).names
    assert [f"activity.{x}_{stems[1]}.slope" in names for x in ("fwhm", "bis")] == [False, True]


def test_a_long_table_with_both_quantities_and_instruments():
    labels = {"quantity": np.repeat(["rv", "FWHM"], 12), "instrument": np.tile(np.repeat(["A", "B"], 6), 2)}
    value, labels["quantity"][-1] = np.r_[numbers(3), numbers(7)], "fwhm"
    found = read(write_rows("star.csv", bjd=np.tile(TIME, 2), value=value, error=0 * value + 0.5, **labels))
    assert list(found) == ["A", "B", "FWHM_A", "FWHM_B"]
    assert np.concatenate([x for x, _ in found.values()]) == pytest.approx(value)


@pytest.mark.parametrize("title", ["NAD1", "Hα", "FWHM_DRS", "spectro_ccf_fwhm", "Ha06", "Vspan", "CAIRT1"])
def test_the_titles_of_pipelines_and_a_cell_that_latex_left_empty(title):
    cells = np.r_[[r"\nodata"], numbers(7)[1:].astype(str)]
    table = write_rows("star.csv", bjd=TIME, RV=numbers(5), RVC=numbers(3), E_RVC=0 * TIME + 1, **{title: cells})
    (velocities, _), (indicator, _) = read(table).values()
    assert (velocities, indicator) == (pytest.approx(numbers(3)), pytest.approx(numbers(7)[1:]))
    assert not celcli.load(READY, table).curve.warnings


def test_an_indicator_that_cannot_be_read_is_refused():
    table = write_rows("star.csv", bjd=TIME, rv=numbers(3), rv_err=0 * TIME + 1, rhk=[f"{x}-" for x in numbers(5)])
    with pytest.raises(CelcliError, match="cannot read column 'rhk'"):
        read(table)


@pytest.mark.parametrize("label", ["instrument", "quantity"])
def test_indicators_in_labelled_rows(label):
    value, names = np.r_[numbers(3), numbers(7), numbers(-5)], np.repeat(["RV", "FWHM", "logRHK"], 12)
    found = read(write_rows("star.csv", bjd=np.tile(TIME, 3), value=value, error=0 * value + 0.5, **{label: names}))
    assert np.concatenate([x for x, _ in found.values()]) == pytest.approx(value)
    assert list(found)[1:] == ["FWHM", "logRHK"]


def test_indicators_in_files_of_their_own_or_none_at_all():
    velocities = write_rows("star_rv.csv", bjd=TIME, rv=numbers(3), rv_err=0 * TIME + 1)
    np.savetxt("star_bis.dat", np.c_[TIME, numbers(2), 0 * TIME + 0.1])
    widths = write_rows("widths.csv", bjd=TIME, fwhm=numbers(7), fwhm_err=0 * TIME + 0.1)
    assert list(read("star_bis.dat", velocities, widths)) == ["star_rv", "star_bis", "fwhm"]
    assert list(read(velocities)) == ["star_rv"]
    assert "no indicator" in celcli.load(READY, velocities).curve.notes[0]
    with pytest.raises(CelcliError, match="'rv' has no points"):
        read(widths)


def test_a_planet_is_found_under_activity_three_times_its_size():
    star = spots.draw(3, ".")
    result = celcli.fit(READY, star.file, overrides=["b.e=0"], threads=1)
    found = result.report["parameters"]
    for name in "b.period", "b.K", "activity.period", "activity.star.slope", "activity.bis.slope", "activity.fwhm.gain":
        assert found[name]["value"] == pytest.approx(star.truth[name], abs=3.5 * found[name]["error"]), name

    columns = celcli.predict(result).columns
    is_velocity = columns["series"] == "star"
    planet = -4 * np.sin(2 * np.pi * (columns["time"] - star.truth["b.t0"]) / star.truth["b.period"])
    left = [np.std((columns[name] - planet)[is_velocity]) for name in ("detrended", "data")]
    assert left[0] < left[1] / 3


def test_k2_100_with_the_model_of_its_paper(shared):
    """S+LEAF 2.1 gives this ln L, and in emcee a K of 9.6 ± 2.9: `python -m benchmarks.accuracy.activity real`."""
    Path("published.yaml").write_text(spots.PUBLISHED_MODEL)
    report = celcli.fit("published.yaml", spots.K2_100, threads=1).report
    K, (published, error) = report["parameters"]["b.K"], spots.PUBLISHED_K
    assert report["log_likelihood"] == pytest.approx(-108.53, abs=0.01)
    assert K["value"] == pytest.approx(published, abs=error / 2)
    assert K["error"] == pytest.approx(error, rel=0.15)


def test_k2_100_with_the_ready_config_whose_fwhm_has_a_run_of_glitches(shared):
    report = celcli.fit(READY, spots.K2_100, overrides=spots.AT_THE_TRANSITS, threads=1).report
    assert report["series"]["FWHM"]["n"] == 68
    assert report["parameters"]["activity.period"]["value"] == pytest.approx(4.32, abs=0.02)
    assert report["parameters"]["b.K"]["value"] == pytest.approx(spots.PUBLISHED_K[0], abs=spots.PUBLISHED_K[1])


def test_an_orbit_so_large_that_the_activity_would_take_its_period():
    star = spots.draw(0, ".", K=60)
    found = celcli.fit(READY, star.file, overrides=["b.e=0"], threads=1).report["parameters"]
    for name in "b.period", "b.K", "activity.period":
        assert found[name]["value"] == pytest.approx(star.truth[name], rel=0.05)


def test_with_no_indicators_the_fit_leaves_the_saddle_at_no_slope():
    star = spots.draw(13, ".", K=15, has_indicators=False)
    found = celcli.fit(READY, star.file, overrides=["b.e=0"], threads=1).report["parameters"]
    assert abs(found["activity.star.slope"]["value"]) == pytest.approx(
        star.truth["activity.star.slope"], abs=2 * found["activity.star.slope"]["error"]
    )


def test_an_orbit_that_the_activity_alone_would_bend_a_harmonic_to():
    star = spots.draw(3, ".", K=6, has_indicators=False, turns=0.31)
    found = celcli.fit(READY, star.file, overrides=["b.e=0"], threads=1).report["parameters"]
    assert found["b.period"]["value"] == pytest.approx(star.truth["b.period"], rel=0.02)


def test_an_orbit_at_a_third_of_the_rotation_is_doubtful():
    report = celcli.fit(READY, spots.draw(9, ".", K=12).file, overrides=["b.e=0"], threads=1).report
    assert "a third of the period of activity" in report["reasons"][0]


def test_the_comments_of_the_ready_configs_give_one_process_in_several_bands():
    shared = ["data.split=auto", "noise.each=true"]
    for name, term, more in (
        ("quasar", "drw", []),
        ("rotation", "spots", ["granulation.each=true", "flicker.each=true"]),
    ):
        config, changes = (
            CONFIGS / f"{name}.yaml",
            [*shared, *more, f"{term}.response={{first: {{gain: 1}}, others: {{}}}}"],
        )
        assert "response: {first: {gain: 1}, others: {}}" in config.read_text()
        truth = [f"{term}.B.gain=0.5", *["spots.period=3"] * bool(more)]
        celcli.simulate(config, n=200, cadence=0.2, overrides=[*changes, *truth], output=f"{name}.csv")
        report = celcli.fit(config, f"{name}.csv", overrides=changes, threads=1).report
        assert report["parameters"][f"{term}.B.gain"]["value"] == pytest.approx(0.5, abs=0.1)
