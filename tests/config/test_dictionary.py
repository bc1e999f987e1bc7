"""A dictionary is the config that its YAML is."""

import re

import astropy.units as u
import numpy as np
import pytest
import yaml
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

import celcli
from celcli import CelcliError
from celcli.config import read_config
from tests.making import CONFIGS


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_each_ready_config(path):
    assert celcli.check(yaml.safe_load(path.read_text(encoding="utf-8"))) == celcli.check(path)
    assert celcli.check(celcli.init(path.stem)) == celcli.check(path)


@given(st.floats(allow_nan=False, allow_infinity=False), st.text(min_size=1))
def test_numbers_and_text_come_through_exactly(number, text):
    config = read_config({"data": {"select": {"x": text}}, "mean": np.float64(number)})
    assert (config.data.select["x"], config.model.mean[0].settings["value"].value) == (text, number)


def test_quantities_keep_their_units():
    part = {"type": "keplerian", "period": {"uniform": [12, 48] * u.h}, "K": 0.2 * u.km / u.s, "e": np.int64(0)}
    config = {
        "star": {"mass": (1 * u.M_sun).to("kg")},
        "kernel": {"x": {"type": "sho", "w0": 1 / u.d}},
        "mean": {"b": part},
    }
    report = celcli.check(config, overrides={"b.t0": 36 * u.h, "x.Q": {"log_uniform": (1, 1e5)}})
    assert report["fixed"] == {"x.w0": 1, "b.t0": 1.5, "b.K": 200, "b.e": 0}
    assert [report["parameters"][name]["prior"] for name in ("b.period", "x.Q")] == [
        {"uniform": [0.5, 2]},
        {"log_uniform": [1, 1e5]},
    ]
    assert read_config(config).model.star.mass == pytest.approx(1)


def endless():
    config = {}
    config["kernel"] = config
    return config


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (
            {"kernel": {"x": {"type": "drw", "sigam": 1}}},
            "config: unknown key 'sigam' in kernel term 'x' (drw). Did you",
        ),
        ({"mean": {"type": "sinusoid", "t0": Time(59000, format="mjd")}}, "mean.t0 is a Time"),
        ({"kernel": {"x": {"type": dict}}}, "see `celcli.extend`"),
        ({"mean": {"type": "sinusoid", "period": 3 * u.m}}, "'m' is not a unit of"),
        ({}, "the config is empty"),
        (endless(), "a config may have 20 levels"),
        ({"time": np.arange(3), "flux": [1, 2, 3]}, "The config comes first"),
        ((np.arange(3), np.arange(3)), "The config comes first"),
    ],
)
def test_errors(config, words):
    with pytest.raises(CelcliError, match=re.escape(words)):
        celcli.check(config)
