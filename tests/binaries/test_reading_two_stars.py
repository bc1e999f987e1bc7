"""Tables of two stars' velocities, and the series that a config may do without."""

from pathlib import Path

import numpy as np
import pytest

import celcli
from celcli.errors import CelcliError
from tests.making import CONFIGS

TIME = 2458000 + np.arange(12) * 1.37
FIRST, SECOND = 10 + 40 * np.sin(np.arange(1.0, 13)), 10 - 60 * np.sin(np.arange(1.0, 13))
USUAL = "{t},{a},0.2,{b},0.5"


def load(header, row=USUAL, config="binary", overrides=()):
    rows = (row.format(t=t, a=a, b=b, am=1e3 * a, bm=1e3 * b) for t, a, b in zip(TIME, FIRST, SECOND, strict=True))
    Path("rv.csv").write_text("\n".join([*filter(None, [header]), *rows, ""]))
    return celcli.load(CONFIGS / f"{config}.yaml", "rv.csv", overrides=overrides)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("bjd,rv1,rv1_err,rv2,rv2_err", USUAL),
        ("BJD,RV1,e_RV1,RV2,e_RV2", USUAL),
        ("bjd,vrad1,svrad1,vrad2,svrad2", USUAL),
        ("bjd,rv_a,rv_a_err,rv_b,rv_b_err", USUAL),
        ("bjd,rv_primary,err_primary,rv_secondary,err_secondary", USUAL),
        ("bjd,rv1,rv2,err1,err2", "{t},{a},{b},0.2,0.5"),
        ("bjd,rv2,rv2_err,rv1,rv1_err", "{t},{b},0.5,{a},0.2"),
        ("bjd,RV1 (m/s),RV1_err (m/s),RV2 (m/s),RV2_err (m/s)", "{t},{am},200,{bm},500"),
        ("bjd,rv1_kms,rv1_err_kms,rv2_kms,rv2_err_kms", USUAL),
        ("", USUAL),
    ],
)
def test_each_star_is_a_series_in_metres_a_second(header, row):
    curve = load(header, row).curve
    for rows, velocity, error in zip(curve.series_rows, (FIRST, SECOND), (200, 500), strict=True):
        assert curve.value[rows] == pytest.approx(1e3 * velocity)
        assert curve.error[rows] == pytest.approx(error)


@pytest.mark.parametrize(("title", "labels"), [("star", "AB"), ("Component", "12"), ("comp", ("Primary", "Secondary"))])
def test_a_column_may_label_the_stars(title, labels):
    curve = load(f"bjd,rv,rv_err,{title}", f"{{t}},{{a}},0.2,{labels[0]}\n{{t}},{{b}},0.5,{labels[1]}").curve
    assert np.array([curve.value[rows] for rows in curve.series_rows]) == pytest.approx(1e3 * np.array([FIRST, SECOND]))


def test_other_stars_are_no_binary():
    with pytest.raises(CelcliError, match="several stars"):
        load("bjd,rv,rv_err,star", "{t},{a},0.2,HD1\n{t},{b},0.5,HD2")


def test_a_night_on_which_one_star_was_not_measured_keeps_the_other():
    load("bjd,rv1,rv1_err,rv2,rv2_err")
    with Path("rv.csv").open("a") as file:
        file.write("2458100,30,0.2,,\n")
    assert [len(rows) for rows in celcli.load(CONFIGS / "binary.yaml", "rv.csv").curve.series_rows] == [13, 12]


def test_only_an_optional_series_may_have_no_points():
    names = load("bjd,rv1,rv1_err,rv2,rv2_err").names
    assert not [name for name in names if name.startswith("variability") or "radius" in name]
    with pytest.raises(CelcliError, match="light"):
        load("bjd,rv1,rv1_err,rv2,rv2_err", overrides=["series.light.optional=false"])


def test_a_star_2_that_names_no_series_is_refused():
    with pytest.raises(CelcliError, match="rv3"):
        load("bjd,rv1,rv1_err,rv2,rv2_err", overrides=["binary.secondary=[rv3]"])
