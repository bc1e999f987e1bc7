"""How many planets velocities show, and the usual mistakes."""

import numpy as np
import pytest
from pytest import approx

import celcli
from celcli.errors import CelcliError
from tests.counts.making import WHITE, column, ready, star_with
from tests.support import counts
from tests.support.systems import velocity


def test_signals_are_named_in_order_of_period(two_planets):
    report = two_planets.report
    assert column(two_planets, "name") == ["planet1", "planet2"]
    assert column(two_planets, "period") == approx([7.3, 41.0], rel=5e-3)
    assert column(two_planets, "amplitude") == approx([4.0, 6.0], abs=0.6)
    assert (report["verdict"], column(two_planets, "verdict")) == ("good", ["good", "good"])
    assert report["parameters"]["planet2.K"]["value"] == report["signals"][1]["amplitude"]
    assert report["next_signal"]["score"] < 1.5
    assert celcli.read_result(two_planets.path).report == report


def test_the_count_reaches_the_fit_that_is_told_it(two_planets):
    curve = two_planets.curve
    mean = {"level": {"type": "constant"}, "b": {"type": "keplerian"}, "c": {"type": "keplerian"}}
    told = celcli.fit(WHITE | {"mean": mean}, (curve.time, curve.value, curve.error))
    assert two_planets.fit.log_likelihood == approx(told.fit.log_likelihood, abs=0.05)


def test_noise_has_no_signal(no_planet):
    report = no_planet.report
    assert (report["verdict"], report["signals"]) == ("none", [])
    assert report["next_signal"]["amplitude"] < report["next_signal"]["upper_limit"] < 2
    assert not any(name.startswith("planet") for name in report["parameters"])


@pytest.mark.parametrize(
    ("change", "verdicts", "is_warned"),
    [
        ("count=0", [], True),
        ("count=1", ["good"], True),
        ("max_count=1", ["good"], True),
        ("count=3", ["good", "good", "none"], False),
    ],
)
def test_a_stated_count_is_kept(change, verdicts, is_warned):
    data = star_with(np.random.default_rng(1), (41.0, 12.0), (7.3, 3.0))
    result = celcli.fit(WHITE, data, overrides=[f"planet.{change}"])
    assert sorted(column(result, "verdict")) == verdicts
    assert any(warning.startswith("more signals") for warning in result.report["warnings"]) == is_warned


def test_too_few_points_are_named_and_give_no_limit():
    result = celcli.fit(WHITE, star_with(np.random.default_rng(1), (12.3, 30.0), points=8, span=40.0))
    assert "8 points are too few" in result.report["reasons"][0] and result.next_signal.upper_limit is None


@pytest.mark.trial
@pytest.mark.parametrize("seed", range(3))
def test_a_count_that_is_too_high_makes_no_good_planet_of_noise(seed):
    data = star_with(np.random.default_rng(seed), (12.3, 6.0), points=30)
    result = celcli.fit(ready("rv_search"), data, overrides=["planet.count=3"])
    good = [row["period"] for row in result.report["signals"] if row["verdict"] == "good"]
    assert good in ([], [approx(12.3, rel=0.01)])


def test_two_circular_orbits_near_two_to_one_are_not_one_eccentric_orbit():
    result = celcli.fit(WHITE, star_with(np.random.default_rng(3), (60.0, 20.0), (30.2, 7.0)))
    assert column(result, "period") == approx([30.2, 60.0], rel=0.01)


@pytest.mark.parametrize("e", [0.3, 0.7])
def test_one_eccentric_orbit_is_not_two(e):
    result = celcli.fit(WHITE, star_with(np.random.default_rng(4), (60.0, 20.0, e, 40.0)))
    assert column(result, "period") == approx([60.0], rel=0.01)
    assert result.report["parameters"]["planet1.e"]["value"] == approx(e, abs=0.05)


def test_a_daily_alias_is_not_a_second_planet():
    rng = np.random.default_rng(5)
    time = np.sort(rng.choice(400, 80, replace=False) + rng.normal(0, 0.06, 80))
    result = celcli.fit(WHITE, (time, velocity(time, 17.0, 3.0, 15.0) + rng.normal(size=80), np.ones(80)))
    assert column(result, "period") == approx([17.0], rel=0.01)


def test_a_trend_is_not_a_planet():
    time, value, error = star_with(np.random.default_rng(6), (12.0, 6.0))
    result = celcli.fit(ready("rv_search"), (time, value + 0.05 * time, error))
    assert column(result, "period") == approx([12.0], rel=0.01)
    assert "trend" in result.report["kept"]


def test_crossing_orbits_are_not_good():
    result = celcli.fit(WHITE, star_with(np.random.default_rng(7), (20.0, 30.0, 0.5, 10.0), (24.0, 30.0, 0.4, 200.0)))
    assert column(result, "period") == approx([20.0, 24.0], rel=0.01)
    assert "crossing orbits" in [finding["code"] for finding in result.report["findings"]]
    assert result.report["verdict"] == "doubtful"


@pytest.mark.trial
def test_planets_under_rotation_and_nightly_errors():
    stars = list(map(counts.simulated_host, range(10)))
    assert sum(len(star.report["signals"]) == len(star.periods) for star in stars) >= 7
    assert all(is_real for star in stars for is_real in star.good_are_real)


@pytest.mark.trial
def test_a_planet_that_the_term_for_spots_took_up_is_found():
    time, value, error, _ = counts.noisy_star(np.random.default_rng(2012), 72)
    result = celcli.fit(ready("rv_search"), (time, value + 3.2 * np.sin(2 * np.pi * (time / 27 + 0.05)), error))
    assert column(result, "period") == approx([27], rel=0.01)
    assert result.report["parameters"]["spots.period"]["value"] == approx(16.2, rel=0.05)


@pytest.mark.parametrize("name", counts.PUBLISHED)
@pytest.mark.trial
def test_published_systems(name, shared):
    config, file, periods = counts.PUBLISHED[name]
    result = celcli.fit(ready(config), shared / file, threads=1)
    found = zip(column(result, "period"), column(result, "verdict"), strict=True)
    sure = [period for period, verdict in found if verdict == "good" or name != "HD 164922"]
    assert sure == approx(periods, rel=0.01 if config == "rv_search" else 1e-3)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["planet.count=-1"], "count"),
        (["planet.count=some"], "count"),
        (["planet.count=501"], "500"),
        (["planet.optional=true"], "optional"),
        (["planet.period=3"], "period"),
        (["level.count=2"], "count"),
        (["mean.planet2={type: constant}"], "planet2"),
        (["answer=[planet1.K]"], "planet1"),
    ],
)
def test_a_count_that_cannot_be_is_refused(overrides, cause):
    with pytest.raises(CelcliError, match=cause):
        celcli.check(WHITE, overrides=overrides)
