"""The search and the verdict, on simulated velocities."""

from pathlib import Path

import numpy as np
import pytest

import celcli
from tests.making import CONFIGS
from tests.support import orbits, systems

SECOND = "mean.c={type: keplerian}", "answer=[b.period, c.period]"


def fit(signal, *overrides, count=90, seed=0):
    rng = np.random.default_rng(seed)
    time, labels = systems.nights(rng, count), np.array(["A", "B"])[(np.arange(count) > count // 2).astype(int)]
    value = signal(time - systems.START) + rng.normal(0, 2, count) + 3000 * (labels == "B")
    data = systems.write_velocities(Path("rv.csv"), time, value, np.full(count, 1.5), labels)
    return celcli.fit(CONFIGS / "rv.yaml", data, overrides=overrides, threads=1).report


def values(report, *names):
    return [report["parameters"][name]["value"] for name in names]


@pytest.mark.parametrize("kind", systems.KINDS)
@pytest.mark.parametrize("seed", [2001, 2002])
def test_the_fit_is_as_high_as_an_optimisation_from_the_truth(kind, seed):
    assert orbits.searched(kind, seed)[:2] == (True, True)


def test_an_eccentric_orbit_beside_a_trend_and_far_offsets():
    trend = "mean.level={type: polynomial, each: [c0]}"
    report = fit(lambda t: systems.velocity(t, 23.4, 5, 30, 0.85, 357) + 0.2 * t, trend, count=150)
    assert values(report, "b.period", "b.e", "level.c1") == pytest.approx([23.4, 0.85, 0.2], rel=0.03)
    assert abs((values(report, "b.omega")[0] - 357 + 180) % 360 - 180) < 6
    assert (report["verdict"], report["warnings"]) == ("good", [])


def test_an_instrument_with_two_points_at_the_top_of_the_curve_gets_its_offset():
    time = np.r_[systems.nights(np.random.default_rng(0), 40), systems.START + 302.5 + np.array([0, 0.01])]
    value = np.random.default_rng(1).normal(systems.velocity(time, 10, systems.START + 5, 400), 1)
    data = systems.write_velocities(Path("rv.csv"), time, value, np.ones(42), np.array(["A"] * 40 + ["B"] * 2))
    report = celcli.fit(CONFIGS / "rv.yaml", data).report
    assert values(report, "level.A.value", "level.B.value", "b.K") == pytest.approx([0, 0, 400], abs=3)


@pytest.mark.parametrize(
    "changes",
    [["b.period={uniform: [0, 50]}"], ["b.omega={init: -20}", "b.e={init: 0.4}"], ["b.omega={uniform: [-60, 30]}"]],
)
def test_priors_that_start_at_zero_or_cross_it(changes):
    report = fit(lambda t: systems.velocity(t, 9.3, 5, 40, 0.4, 340), *changes, count=40)
    period, omega = values(report, "b.period", "b.omega")
    assert (period, omega % 360) == pytest.approx((9.3, 340), rel=0.02)


@pytest.mark.parametrize("sizes", [(20, 6), (6, 20)])
def test_the_stronger_of_two_alike_comes_first(sizes):
    report = fit(lambda t: systems.velocity(t, 7.7, 1, sizes[0]) + systems.velocity(t, 61, 9, sizes[1]), *SECOND)
    expected = [7.7, 61][:: 1 if sizes[0] > sizes[1] else -1]
    assert (values(report, "b.period", "c.period"), report["verdict"]) == (pytest.approx(expected, rel=0.01), "good")


def test_a_planet_with_a_known_period_is_not_taken_by_one_without():
    known = "mean.c={type: keplerian, period: {normal: [7.7, 0.01]}}"
    report = fit(lambda t: systems.velocity(t, 7.7, 1, 20) + systems.velocity(t, 61, 9, 6), known)
    assert values(report, "b.period", "c.period") == pytest.approx([61, 7.7], rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_none(seed):
    assert fit(lambda t: 0, seed=seed)["verdict"] == "none"


@pytest.mark.parametrize(
    ("signal", "overrides", "words"),
    [
        (lambda t: systems.velocity(t, 365.25, 40, 15), ["b.period={log_uniform: [2, 900]}"], "about a year"),
        (lambda t: systems.velocity(t, 1.0, 0.1, 40), [], "about a day"),
        (lambda t: systems.velocity(t, 5000, 400, 90), ["trend=null", "curvature=null"], "the data span only"),
        (lambda t: systems.velocity(t, 9, 0, 30) + systems.velocity(t, 1.125, 0, 25), SECOND, "alias of the period"),
        (
            lambda t: np.random.default_rng(3).normal(size=len(t)).cumsum() * 4,
            ["flicker=null"],
            "red noise|the data span only",
        ),
    ],
)
def test_doubts(signal, overrides, words):
    report = fit(signal, *overrides)
    assert report["verdict"] == "doubtful"
    assert any(word in reason for reason in report["reasons"] for word in words.split("|")), report["reasons"]
