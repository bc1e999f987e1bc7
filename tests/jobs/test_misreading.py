"""No answer is wrong and `good` because of the way that its files were read."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import celcli
from celcli.errors import CelcliError
from celcli.findings import DataReason
from tests.making import CONFIGS, with_trials, write_rows
from tests.support.misread import KINDS, write
from tests.support.misreading import ACCEPTED, draw, outcome

SHORT_PERIOD = "planet.period={uniform: [1, 2]}"
BY_NAME = {kind.__name__: kind for kind in KINDS}
SLOW = "two_cadences_in_one_table", "jd_beside_bjd", "velocities_half_a_day_off", "indicators_in_long_file_names"


def fit(config, *files, overrides=()):
    return celcli.fit(CONFIGS / f"{config}.yaml", *files, overrides=overrides).report


def value(report, name):
    return report["parameters"][name]["value"]


def codes(report):
    return {finding["code"] for finding in report["findings"]}


@pytest.mark.parametrize("kind", with_trials(BY_NAME, *SLOW))
def test_a_star_of_each_kind(kind):
    case = draw(BY_NAME[kind], 3000)
    assert outcome(case) in ACCEPTED[case.expected]


@pytest.mark.parametrize(
    ("name", "config", "pattern", "parameter", "truth", "tolerance"),
    [
        ("velocities_in_two_units", "rv", "rv.csv", "b.K", 12, 0.05),
        ("one_file_a_night", "rotation", "night*.csv", "spots.period", 2.917, 0.01),
        ("difference_magnitudes", "variable", "alerts.csv", "wave.period", 0.6024, 1e-3),
        ("two_cadences_in_one_table", "transit", "lc.csv", "planet.ror", 0.0954, 0.02),
    ],
)
def test_a_trap_with_a_known_truth(name, config, pattern, parameter, truth, tolerance, copy_trap):
    copy_trap(name)
    report = fit(config, *sorted(Path().glob(pattern)), overrides=[SHORT_PERIOD] * (config == "transit"))
    assert value(report, parameter) == pytest.approx(truth, rel=tolerance)
    assert report["verdict"] == "good"


@pytest.mark.parametrize("files", [["old.csv", "new.csv"], ["both.csv"]])
def test_two_surveys_with_an_offset(files, copy_trap):
    copy_trap("two_surveys_with_an_offset")
    assert value(fit("quasar", *files), "drw.sigma") == pytest.approx(
        value(fit("quasar", "clean.csv"), "drw.sigma"), rel=0.05
    )


def test_every_row_twice(copy_trap):
    copy_trap("every_row_twice")
    assert fit("quasar", "twice.csv")["parameters"] == fit("quasar", "once.csv")["parameters"]


def test_rounded_dates(copy_trap):
    copy_trap("rounded_dates")
    report = fit("rotation", "lc.csv")
    assert report["verdict"] != "good" and DataReason.ROUNDED_TIMES in codes(report)


def test_jd_beside_bjd(copy_trap):
    copy_trap("jd_beside_bjd")
    report = fit("transit", "BJD.csv", "JD.csv", overrides=SHORT_PERIOD)
    assert report["verdict"] == "doubtful" and DataReason.MIXED_TIME_SCALES in codes(report)


def test_times_in_seconds(copy_trap):
    copy_trap("times_in_seconds")
    with pytest.raises(CelcliError, match=r"data\.time_unit"):
        fit("quasar", "lc.csv")
    assert value(fit("quasar", "lc.csv", overrides="data.time_unit=s"), "drw.tau") == pytest.approx(0.035, rel=0.2)


def test_two_stars_in_one_fit(copy_trap):
    copy_trap("two_stars_in_one_fit")
    with pytest.raises(CelcliError, match="celcli batch"):
        fit("rotation", "q0.fits", "q1.fits")
    given = CONFIGS / "rotation.yaml", "q0.fits", "q1.fits"
    assert celcli.load(*given, overrides="data.target=one").curve.target == "one"


def test_indicators_in_long_file_names(copy_trap):
    copy_trap("indicators_in_long_file_names")
    curve = celcli.load(CONFIGS / "activity.yaml", "star_RV_s1_final.dat", "star_logRHK_s1_final.dat").curve
    assert [series.kind for series in curve.series] == ["rv", "other"]
    assert curve.value[curve.series_index == 1] == pytest.approx(
        np.loadtxt("star_logRHK_s1_final.dat", delimiter=",", skiprows=1)[:, 1]
    )


# A wave whose fit is `good`, and a way to give it each of the reader's findings.
WAVE = {
    "data": {"unit": "raw"},
    "kernel": {"noise": {"type": "jitter"}},
    "mean": {"level": {"type": "constant"}, "wave": {"type": "sinusoid", "period": {"uniform": [0.6, 0.9]}}},
}


def wave(time=None, seed=0, size=10.0, error=1.0):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 20, 200)) if time is None else time
    flux = 100 + size * np.sin(2 * np.pi * time / 0.73) + error * rng.normal(size=len(time))
    return {"time": time, "flux": flux, "flux_err": np.full(len(time), error)}


def rounded_times():
    table = wave()
    return [write_rows("a.csv", **table | {"time": table["time"].round(1)})], []


def on_two_scales(size):
    for title, start in ("BJD", 0), ("JD", 20):
        time, flux, error = wave(wave()["time"] + start, seed=start, size=size).values()
        write_rows(f"{title}.csv", **{title: 2459000 + time}, flux=flux, flux_err=error)
    return ["BJD.csv", "JD.csv"], []


def mixed_time_scales():
    return on_two_scales(size=50)


def shared_times():
    return [write_rows("a.csv", **wave(np.repeat(wave()["time"], 2)))], []


def pooled():
    return [write_rows("a.csv", **wave(), band=["g", "r"] * 100)], ["data.select={band: [g, r]}"]


def doubtful_unit():
    time, speed, error = wave(size=1.5, error=0.15).values()
    return [write_rows("a.csv", time=time, rv=speed, rv_err=error)], ["data.kind=rv"]


def rows_lost():
    table = wave()
    table["flux_err"][np.arange(200) % 3 > 0] = -1
    return [write_rows("a.csv", **table)], []


def unused_header():
    np.savetxt("a.txt", np.column_stack(list(wave().values())), header="time airmass flux flux_err")
    return ["a.txt"], []


def no_good_times():
    time, rate, error = wave().values()
    bins = fits.BinTableHDU(np.rec.fromarrays([86400 * time, rate, error], names="TIME,RATE,ERROR"), name="RATE")
    bins.header.update(HDUCLASS="OGIP", TIMEUNIT="s", TIMEDEL=10.0, MJDREF=50814.0)
    good = fits.BinTableHDU(np.rec.fromarrays([[4e8], [5e8]], names="START,STOP"), name="GTI")
    fits.HDUList([fits.PrimaryHDU(), bins, good]).writeto("a.fits")
    return ["a.fits"], []


def constant_series():
    flat = wave(wave(seed=1)["time"], size=0) | {"flux": np.full(200, 100.0)}
    files = [write_rows("a.csv", **wave()), write_rows("b.csv", **flat)]
    return files, ["data.split=file", "mean.wave.series=a"]


def test_the_sinusoid_is_good_as_it_stands():
    report = celcli.fit(WAVE, write_rows("a.csv", **wave())).report
    assert (report["verdict"], report["warnings"]) == ("good", [])


@pytest.mark.parametrize("reason", DataReason)
def test_no_finding_on_the_data_stands_beside_a_good_answer(reason):
    """A new DataReason fails here until it has a function above, under its name."""
    files, overrides = globals()[reason.name.lower()]()
    fitted = celcli.fit(WAVE, *files, overrides=overrides, output="fit.h5")
    sampled = celcli.sample(WAVE, *files, overrides=[*overrides, "sample.ess=100"])
    for report in fitted.report, celcli.read_result("fit.h5").report, sampled.report:
        assert report["verdict"] == "doubtful" and reason in codes(report)
    assert reason in celcli.summary("fit.h5")["warnings"][0]


def test_minutes_that_cannot_change_the_answer_are_no_reason_and_no_warning():
    files, _ = on_two_scales(size=1)
    assert celcli.check(WAVE, *files)["warnings"]
    report = celcli.fit(WAVE, *files).report
    assert (report["verdict"], report["warnings"]) == ("good", [])


def test_dates_without_their_hours_do_no_harm_to_a_quasar():
    table = draw(BY_NAME["every_row_twice"], 0).clean
    days, rows = np.unique(table["mjd"].round(), return_index=True)
    path = write_rows("a.csv", mjd=days, mag=table["mag"][rows], magerr=table["magerr"][rows])
    assert celcli.check(CONFIGS / "quasar.yaml", path)["warnings"]
    report = fit("quasar", path)
    assert (report["verdict"], report["warnings"]) == ("good", [])


@pytest.mark.parametrize("order", [1, -1])
def test_rounding_is_held_against_the_fastest_factor_of_a_product(order):
    factors = [("fast", {"type": "matern32", "rho": 0.73}), ("slow", {"type": "matern32", "sigma": 1, "rho": 50})]
    config = {"data": {"unit": "raw"}, "kernel": {"both": {"type": "product", "factors": dict(factors[::order])}}}
    time = np.unique(np.random.default_rng(0).uniform(0, 300, 200).round(1))
    assert DataReason.ROUNDED_TIMES in codes(celcli.fit(config, write_rows("a.csv", **wave(time))).report)


def test_a_flux_that_a_pipeline_flattened_gives_no_good_slow_period():
    time, flux, error = wave().values()
    report = celcli.fit(WAVE, write_rows("a.csv", TIME=time, KSPSAP_FLUX=flux, KSPSAP_FLUX_ERR=error)).report
    assert report["verdict"] == "doubtful" and "slow signal removed" in codes(report)


def test_a_slow_signal_is_doubted_where_each_file_lost_its_zero_point():
    case = draw(BY_NAME["one_file_a_season"], 0)
    report = fit("quasar", *write(Path(), case.files), overrides="data.normalise=file")
    assert report["verdict"] == "doubtful" and "slow signal removed" in codes(report)


@pytest.mark.parametrize("config", ["rotation", "variable"])
@pytest.mark.parametrize("level", [np.median, lambda values: values[:5].mean()], ids=["median", "first points"])
def test_nights_that_lost_their_zero_points_give_no_good_period(config, level):
    files = {}
    for name, table in draw(BY_NAME["one_file_a_night"], 1).files.items():
        title = list(table)[1]
        files[name] = table | {title: table[title] - level(table[title]) + (1000 if title == "flux" else 12)}
    assert fit(config, *write(Path(), files))["verdict"] != "good"


def test_bic_scores_the_offsets_that_a_fit_adds():
    table = wave()
    table["flux"][100:] += 1.5
    files = [write_rows(f"{at}.csv", **{key: x[at : at + 100] for key, x in table.items()}) for at in (0, 100)]
    result = celcli.fit(WAVE, *files)
    assert len(result.problem.names) == len(celcli.load(WAVE, *files).names) + 1
    best = celcli.bic(WAVE, *files, sho=1)["models"][0]
    assert best["k"] == len(result.problem.names)
    assert best["log_likelihood"] >= result.fit.log_likelihood - 1e-6


def test_an_assumption_is_printed_beside_the_answer_and_leaves_it_good(run):
    time, speed, error = wave().values()
    write_rows("bare.csv", bjd=2459000 + time, rv=speed, rv_err=error)
    write_rows("stated.csv", bjd=2459000 + time, **{"rv (m/s)": speed, "rv_err": error})
    Path("c.yaml").write_text(json.dumps(WAVE | {"data": {"kind": "rv"}}))
    printed = run("fit", "c.yaml", "bare.csv", "-q").stdout
    assert "Assumed: bare.csv: column 'rv' is in m/s; `data.value_unit` settles it" in printed
    report = json.loads(run("fit", "c.yaml", "bare.csv", "--json").stdout)
    assert report["verdict"] == "good" and len(report["assumptions"]) == 1
    assert "Assumed" not in run("fit", "c.yaml", "stated.csv").output
    assert [bool(cell) for cell in celcli.summary("bare.c.h5", "stated.c.h5")["assumptions"]] == [True, False]
    assert celcli.check("c.yaml", "bare.csv", overrides="data.value_unit=m/s")["assumptions"] == []


def test_a_missions_file_needs_no_assumption(shared):
    for path in sorted(shared.glob("lightcurves/*lc.fits")):
        report = celcli.check(CONFIGS / "rotation.yaml", path)
        assert (report["assumptions"], report["warnings"]) == ([], []), path
