"""Velocity tables as their pipelines write them, under the ready configs."""

from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli.errors import CelcliError
from tests.making import CONFIGS

TIME = 58000 + np.arange(12) * 1.37
VELOCITY = 31000 + 20 * np.sin(np.arange(12.0))
LABELS = ["HARPS03", "HARPS15"] * 6
PHOTOMETRY = "".join(f"{2458000 + n / 50} {1 + (-1) ** n / 1e3} 0.001\n" for n in range(200))


def table(name, header, row):
    rows = (row.format(t=t, jd=t + 24e5, v=v, km=v / 1e3, x=x) for t, v, x in zip(TIME, VELOCITY, LABELS, strict=True))
    Path(name).write_text("\n".join([*filter(None, [header]), *rows, ""]))
    return name


@pytest.mark.parametrize(
    ("name", "header", "row", "series"),
    [
        (
            "a.rdb",
            "rjd\tvrad\tsvrad\tfwhm\tsig_fwhm\n---\t----\t-----\t----\t--------",
            "{t}\t{km}\t0.0015\t7.1\t0.003",
            ["a"],
        ),
        ("HARPS.v3.rdb", "jdb\tvrad\tsvrad\nN\tN\tN", "{t}\t{v}\t1.5", ["HARPS_v3"]),
        ("radvel.txt", "time mnvel errvel tel svalue counts", "{jd} {v} 1.5 {x} \\nodata {t}", LABELS[:2]),
        ("juliet.dat", "", "{jd} {v} 1.5 {x}", LABELS[:2]),
        ("juliet_km.dat", "", "{jd} {km} 0.0015 {x}", LABELS[:2]),
        ("dace.csv", "berv,rjd,rv,rv_err,fwhm,fwhm_err,ins_name,drs_qc", "3.1,{t},{v},1.5,7000,3,{x},True", LABELS[:2]),
        ("stated.csv", "Telescope,BJD,RV [km/s],e_RV [m/s]", "{x},{jd},{km},1.5", LABELS[:2]),
    ],
)
def test_each_is_read_in_metres_a_second(name, header, row, series):
    curve = celcli.load(CONFIGS / "rv.yaml", table(name, header, row)).curve
    assert ([one.name for one in curve.series], curve.unit, curve.warnings) == (series, "m/s", ())
    assert curve.time % 1e5 == pytest.approx(TIME, abs=1e-8)
    assert (curve.value, curve.error) == (pytest.approx(VELOCITY), pytest.approx(1.5))


def test_a_file_each_in_its_own_unit():
    files = table("harps.rdb", "rjd vrad svrad", "{t} {km} 0.0015"), table("pfs.vels", "", "{jd} {v} 1.5")
    assert len(celcli.load(CONFIGS / "rv.yaml", *files).curve) == len(TIME)  # they are the same spectra
    curve = celcli.load(CONFIGS / "rv.yaml", *files, overrides="data.repeats=keep").curve
    assert [one.name for one in curve.series] == ["harps", "pfs"]
    assert curve.value == pytest.approx(VELOCITY.repeat(2))
    assert curve.time == pytest.approx(TIME.repeat(2) + curve.time[0] - TIME[0], abs=1e-6)
    assert sum("is in km/s" in assumption for assumption in curve.assumptions) == 1


def test_errors_that_could_be_in_either_unit_get_a_warning():
    given = CONFIGS / "rv.yaml", table("a.dat", "", "{jd} {km} 0.15")
    assert "look like km/s" in celcli.load(*given).curve.warnings[0].message
    told = celcli.load(*given, overrides=["data.value_unit=km/s"]).curve
    assert (told.warnings, told.error) == ((), pytest.approx(150))


@pytest.mark.parametrize("header", ["", "time vel err"])
def test_a_keplerian_makes_them_velocities_and_nothing_else_does(header):
    data = table("a.dat", header, "{jd} {km} 0.0015")
    Path("orbit.yaml").write_text("mean: {level: {type: constant}, b: {type: keplerian}}")
    assert celcli.load("orbit.yaml", data).curve.value == pytest.approx(VELOCITY)
    Path("wave.yaml").write_text("data: {unit: raw}\nmean: {b: {type: sinusoid}}")
    assert celcli.load("wave.yaml", data).curve.value == pytest.approx(VELOCITY / 1e3)


def test_distinct_rows_keep_two_reductions_of_one_spectrum():
    Path("a.csv").write_text("bjd,rv,rv_err\n" + "".join(f"{t},{v},2\n" for t in range(5) for v in (t, t, t + 45)))
    counts = [
        len(celcli.load(CONFIGS / "rv.yaml", "a.csv", overrides=[f"data.repeats={x}"]).curve)
        for x in ("keep", "distinct", "drop")
    ]
    assert counts == [15, 10, 5]


@pytest.mark.parametrize(
    ("light", "velocities"),
    [(("x_lc.dat", ""), ("x_rvs.dat", "")), (("rv.dat", "bjd flux err\n"), ("lc.dat", "bjd vrad svrad"))],
)
def test_files_go_to_their_series_by_their_columns_or_else_their_names(light, velocities):
    Path(light[0]).write_text(light[1] + PHOTOMETRY)
    curve = celcli.load(CONFIGS / "planet.yaml", table(*velocities, "{jd} {km} 0.0015"), light[0]).curve
    assert [(x.kind, len(rows)) for x, rows in zip(curve.series, curve.series_rows, strict=True)] == [
        ("flux", 200),
        ("rv", 12),
    ]
    assert curve.value[curve.series_rows[1]] == pytest.approx(VELOCITY)


def test_what_cannot_be_told_is_an_error():
    Path("a.dat").write_text(PHOTOMETRY)
    Path("b.dat").write_text("time pdcsap_flux err\n" + PHOTOMETRY)
    for config, data, words in [
        ("planet", "a.dat", "whether it holds photometry or velocities"),
        ("planet", "b.dat", "none of the files holds velocities"),
        ("rv", "b.dat", "is photometry, but velocities are wanted"),
    ]:
        with pytest.raises(CelcliError, match=words):
            celcli.load(CONFIGS / f"{config}.yaml", data)
