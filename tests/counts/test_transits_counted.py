"""How many planets transit, and what is only another one's residual."""

import numpy as np
import pytest
from pytest import approx

import celcli
from tests.counts.making import column, light_curve, ready, transits
from tests.support.systems import velocity

TIME = np.arange(0, 27, 10 / 1440)


def fit(signal, seed=0, **keywords):
    return celcli.fit(ready("transit_search"), light_curve(np.random.default_rng(seed), TIME, signal), **keywords)


def test_planets_share_their_star():
    result = fit(transits(TIME, (7.7, 2.0, 0.05, 0.2), (2.9, 1.1, 0.03, 0.5)) + 1e-3 * np.sin(TIME))
    assert column(result, "period") == approx([2.9, 7.7], rel=1e-3)
    assert column(result, "amplitude") == approx([0.03, 0.05], rel=0.1)
    assert column(result, "verdict") == ["good", "good"]
    assert result.problem.model.ties == {f"planet2.{key}": f"planet1.{key}" for key in ("density", "q1", "q2")}


def test_a_spotted_star_has_none():
    result = fit(2e-3 * np.sin(TIME * 1.7) * (1 + 0.3 * np.sin(TIME / 4)))
    assert (result.report["verdict"], column(result, "period")) == ("none", [])


@pytest.mark.trial
def test_two_dips_of_a_flaring_star_are_not_a_good_planet(shared):
    result = celcli.fit(ready("transit_search"), shared / "populations/hyades/EPIC210721261.csv.gz", threads=1)
    assert result.report["verdict"] != "good"


def test_an_occultation_is_no_second_planet():
    result = fit(transits(TIME, (2.2, 1.0, 0.11, 0.2)) + 0.05 * transits(TIME, (2.2, 2.1, 0.11, 0.2)))
    assert column(result, "period") == approx([2.2], rel=1e-3)


def test_what_early_and_late_transits_leave_is_no_second_planet():
    result = fit(transits(TIME - 0.008 * np.sin(TIME / 2.5), (2.6, 1.0, 0.11, 0.2)))
    assert column(result, "period") == approx([2.6], rel=1e-3)


@pytest.mark.trial
def test_planets_in_transits_and_velocities():
    rng = np.random.default_rng(1)
    nights = np.sort(rng.uniform(0, 120, 50))
    velocities = velocity(nights, 7.7, 2.0, 9.0) + velocity(nights, 2.9, 1.1, 5.0) + rng.normal(size=50)
    flux = light_curve(rng, TIME, transits(TIME, (7.7, 2.0, 0.05, 0.2), (2.9, 1.1, 0.04, 0.5)))
    data = (
        dict(zip(("time", "flux", "flux_err"), flux, strict=True)),
        {"time": nights, "rv": velocities, "rv_err": 1 + 0 * nights},
    )
    result = celcli.fit(ready("planet"), *data, overrides=["b.count=auto"])
    assert column(result, "period") == approx([2.9, 7.7], rel=1e-3)
    assert [result.report["parameters"][f"b{x}.K"]["value"] for x in (1, 2)] == approx([5.0, 9.0], abs=0.8)
