"""A thumbnail shows what is in the data, and not what the model wishes."""

import base64
from dataclasses import replace

import numpy as np
import pytest

import celcli
from celcli.pages.thumbnails import Thumbnail, thumbnails
from tests.making import CONFIGS

TIME = np.arange(1500) * 0.02
NOISE = np.random.default_rng(0).normal(size=len(TIME))


def test_a_term_folds_flat_at_a_wrong_period():
    config = {"kernel": {"spots": {"type": "rotation_sho"}}, "fit": {"starts": 1}, "answer": "spots.period"}
    result = celcli.fit(
        config, (TIME, 5 * np.sin(2 * np.pi * TIME / 1.3) + TIME + NOISE - 15, 1.0), overrides=["spots.period=1.3"]
    )
    folded, spectrum, _ = thumbnails(result)
    np.testing.assert_allclose(folded.line[1], 5 * np.sin(2 * np.pi * folded.line[0]), atol=0.7)
    assert np.exp(spectrum.line[0]) == pytest.approx(1 / 1.3)
    is_fast = spectrum.trace[0] > np.log(0.3)
    assert np.exp(spectrum.trace[0, is_fast][spectrum.trace[1, is_fast].argmax()]) == pytest.approx(1 / 1.3, rel=0.06)
    wrong = {**result.model, "kernel": {"spots": result.model["kernel"]["spots"] | {"period": 1.13}}}
    assert np.ptp(thumbnails(replace(result, model=wrong))[0].line[1]) < 3


def test_the_spectrum_of_a_periodic_mean_peaks_at_its_line():
    config = {"mean": {"level": {"type": "constant"}, "wave": {"type": "sinusoid"}}, "fit": {"starts": 1}}
    spectrum = thumbnails(celcli.fit(config, (TIME, 5 * np.sin(2 * np.pi * TIME / 1.3) + NOISE, 1.0)))[1]
    found = np.exp([spectrum.trace[0, spectrum.trace[1].argmax()], spectrum.line[0, 0]])
    assert found == pytest.approx([1 / 1.3] * 2, rel=0.06)


def test_a_pattern_that_changes_is_folded_for_a_few_cycles():
    value = 5 * np.sin(2 * np.pi * TIME / 0.8 + np.pi * (TIME // 6.4)) + NOISE
    config = {"kernel": {"spots": {"type": "rotation", "period": 0.8}}, "fit": {"starts": 1}}
    folded = thumbnails(celcli.fit(config, (TIME, value, 1.0)))[0]
    assert folded.title.startswith("8 cycles")
    assert np.sqrt(2) * np.std(folded.line[1]) == pytest.approx(5, rel=0.1)


def test_a_transit_has_a_close_view_and_magnitudes_stand_upright():
    dip = np.abs((TIME - 1 + 1.5) % 3 - 1.5) < 0.06
    part = {"type": "transit", "period": 3, "t0": 1, "b": 0, "q1": 0, "q2": 0}
    config = {"mean": {"level": {"type": "constant"}, "b": part}, "fit": {"starts": 1}}
    close, whole, curve = thumbnails(
        celcli.fit(config, {"time": TIME, "mag": 12 + 0.01 * dip + 1e-3 * NOISE, "err": 1e-3})
    )
    for line in close.line, whole.line:
        assert line[1, np.abs(line[0]).argmin()] == pytest.approx(-0.01, abs=0.001)
    assert np.ptp(close.dots[0]) == pytest.approx(5 * 0.13 / 3, rel=0.15)
    assert curve.trace[1].min() < -12.009


def test_an_echo_lies_on_the_series_that_it_follows():
    walk = np.cumsum(NOISE)
    data = {"a": (TIME[200::10], walk[200::10], 0.1), "b": (TIME[200::10], -2 * walk[100:-100:10], 0.2)}
    changes = {"walk.b.lag": {"uniform": [1, 3]}, "data.kind": "flux", "data.unit": "raw", "fit.starts": 1}
    echo = thumbnails(celcli.fit(CONFIGS / "lag.yaml", data, overrides=changes))[0]
    dots = echo.dots[:, echo.dots[0] > echo.line[0, 0]]
    assert np.std(dots[1] - np.interp(dots[0], *echo.line)) < 0.1 * np.std(dots[1])


def test_packing_spans_a_byte_and_takes_what_is_flat_or_not_finite():
    _, dots, trace, line = Thumbnail("", dots=np.array([[1.0, 2, 3, np.nan], [7, 7, 7, 7]])).packed()
    assert (list(base64.b64decode(dots)), trace, line) == ([0, 128, 128, 128, 255, 128], "", "")
    assert Thumbnail("none").packed() == ["none", "", "", ""]
