"""Published binaries and phase curves, under the ready configs and with no start values."""

import numpy as np
import pytest

import celcli
from tests.making import CONFIGS, with_trials
from tests.support import populations
from tests.support.published import SYSTEMS


@pytest.mark.parametrize("name", with_trials(SYSTEMS, "CW Eri", "AN Cam", "KIC 8430105", "WASP-121 b"))
def test_the_published_values(name, shared):
    system = SYSTEMS[name]
    report = system.fit().report
    for key, (value, error) in system.measured(report).items():
        published = system.published[key]
        assert value == pytest.approx(published.value, abs=published.allowance(error)), key
    assert report["verdict"] == "good"


def test_the_ratio_of_two_amplitudes_is_the_slope_of_one_velocity_against_the_other(shared):
    """As Wilson (1941) showed, that needs no orbit."""
    system = SYSTEMS["TIC 172900988"]
    first, second = np.loadtxt(system.files[0], skiprows=2, usecols=(1, 3), unpack=True)
    found = {name: entry["value"] for name, entry in system.fit().report["parameters"].items()}
    assert found["binary.K2"] / found["binary.K1"] == pytest.approx(-np.polyfit(first, second, 1)[0], rel=5e-4)


@pytest.mark.trial
def test_the_occultation_of_a_hot_jupiter_does_not_count_against_it(shared):
    assert celcli.fit(CONFIGS / "transit.yaml", *SYSTEMS["WASP-121 b"].files).report["verdict"] == "good"


@pytest.mark.trial
@pytest.mark.parametrize("sample", ["catalina", "kepler-binaries"])
def test_variable_gives_the_period_of_the_catalogue(sample, shared, monkeypatch):
    monkeypatch.setattr(populations.periodograms, "survey_period", lambda _: 1.0)  # the peer is slow
    trial, rows = populations.samples(is_tuning=True)[sample]
    found = [trial(row, ()) for row in rows[:: len(rows) // 6]]
    assert sum(x.is_right for x in found) >= len(found) - 1
    assert sum(x.is_right and x.report["verdict"] == "good" for x in found) > len(found) / 2
