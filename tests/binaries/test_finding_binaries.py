"""What a fit with no start values makes of simulated binaries, pulsators and planets."""

from pathlib import Path

import numpy as np
import pytest

import celcli
from tests.making import CONFIGS, with_trials
from tests.support import binaries, systems
from tests.support.binaries import START

TIME = START + np.arange(0, 14, 1 / 96)
BINARY = {"period": 2.3, "t0": START + 0.9, "radius_sum": 0.2, "radius_ratio": 0.5}
BINARY |= {"brightness_ratio": 0.5, "inclination": 88.5}
KEYS = "period", "radius_sum", "radius_ratio", "brightness_ratio"
WHITE = "kernel={noise: {type: jitter, each: true}}"


def light(flux, time=TIME, error=1e-3):
    noisy = flux + np.random.default_rng(0).normal(0, error, len(time))
    return binaries.write(Path("lc.csv"), "bjd,flux,flux_err", time, noisy, error + 0 * time)


def fit(changes, *overrides, time=TIME, error=1e-3):
    path = light(binaries.flux(time, BINARY | changes), time, error)
    return celcli.fit(CONFIGS / "binary.yaml", path, overrides=[WHITE, "series.light.exposure=0", *overrides]).report


def codes(report):
    return [finding["code"] for finding in report["findings"]]


def measured(report, key, part="binary"):
    """What is equal to the fitted value within four of its errors."""
    entry = report["parameters"][f"{part}.{key}"]
    return pytest.approx(entry["value"], abs=4 * entry["error"])


def assert_found(report, truth, keys=KEYS):
    assert {key: truth[key] for key in keys} == {key: measured(report, key) for key in keys}


@pytest.mark.parametrize("seed", with_trials([0, 1, 2, 3, 4, 36], 1, 2, 3, 4))
def test_a_binary_under_red_noise(seed):
    truth = binaries.draw(seed)
    path = binaries.write(Path("lc.csv"), "time,flux,flux_err", *binaries.light_curve(seed, truth))
    report = celcli.fit(CONFIGS / "binary.yaml", path, overrides=["series.light.exposure=0"]).report
    is_ambiguous = seed == 2  # its eclipses are grazing, and either star fits as the larger
    assert codes(report) == ["rival optimum"] * is_ambiguous
    assert_found(report, truth, ["period"] if is_ambiguous else KEYS)
    ecosw = truth["e"] * np.cos(np.radians(truth["omega"]))
    assert report["derived"]["binary.ecosw"]["value"] == pytest.approx(ecosw, abs=2e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"radius_ratio": 2.2},
        {"e": 0.6, "omega": 10.0, "radius_sum": 0.1},
        {"brightness_ratio": 0.03},
        {"radius_ratio": 0.97, "brightness_ratio": 0.97, "inclination": 89.9},
    ],
    ids=["the larger star is star 2", "eccentric", "a faint companion", "near twins"],
)
def test_both_eclipses_are_found_and_star_1_has_the_deeper(changes):
    report = fit(changes)
    assert_found(report, BINARY | changes)
    assert report["derived"]["binary.depth1"]["value"] > report["derived"]["binary.depth2"]["value"]
    assert codes(report) == []


def test_a_prior_may_give_star_1_the_shallower_eclipse():
    assert_found(
        fit({}, "binary.brightness_ratio={uniform: [1.2, 5]}"), BINARY | {"radius_ratio": 2, "brightness_ratio": 2}
    )


def test_equal_eclipses_may_be_one_at_half_the_period():
    report = fit({"radius_ratio": 1.0, "brightness_ratio": 1.0, "q1_2": 0.4, "q2_2": 0.3}, "answer=[binary.period]")
    assert (codes(report), report["findings"][0]["value"]) == (["half or double"], pytest.approx(1.15, rel=1e-3))


def test_partial_eclipses_leave_the_radius_ratio_a_large_error():
    total, partial = (fit({"inclination": x})["parameters"]["binary.radius_ratio"] for x in (88.5, 81.0))
    assert total["error"] < 0.01
    assert partial["error"] > 0.1
    assert partial["value"] == pytest.approx(0.5, abs=3 * partial["error"])


def test_so_they_do_where_the_best_fit_lies_at_the_end_of_the_ridge():
    truth = binaries.draw(77)
    path = binaries.write(Path("lc.csv"), "time,flux,flux_err", *binaries.light_curve(77, truth))
    report = celcli.fit(CONFIGS / "binary.yaml", path, overrides=["series.light.exposure=0"]).report
    assert_found(report, truth)
    assert "grazing" in codes(report)


def test_a_third_light_is_fitted_only_where_it_shows():
    assert "binary.third_light" not in fit({}, error=3e-4)["parameters"]
    assert_found(fit({"third_light": 0.3}, error=3e-4), BINARY | {"third_light": 0.3}, ("third_light", "radius_ratio"))


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"radius_sum": 0.7, "radius_ratio": 0.8, "inclination": 80.0, "ellipsoidal": 8e4}, "too close"),
        ({"radius_sum": 0.3, "inclination": 50.0, "ellipsoidal": 1e4, "reflection": 2e3}, "no eclipse"),
    ],
)
def test_a_close_binary_gets_its_period_but_not_its_radii(changes, code):
    report = fit(changes | {"period": 0.9})
    assert (codes(report), report["verdict"]) == ([code], "doubtful")
    assert report["parameters"]["binary.period"]["value"] == pytest.approx(0.9, rel=1e-3)
    assert code == "no eclipse" or "binary.r1" not in report["derived"]


def test_eclipses_that_do_not_repeat_give_no_period():
    assert "one event" in codes(fit({"period": 21.0, "radius_sum": 0.04, "inclination": 89.8}))


def test_noise_is_no_binary():
    assert celcli.fit(CONFIGS / "binary.yaml", light(1 + 0 * TIME), overrides=[WHITE]).report["verdict"] == "none"


ORBIT = BINARY | {"e": 0.2, "omega": 40.0, "K1": 8e4, "K2": 1.1e5}


def velocities(layout):
    """Both stars', in km/s: as one table, or as two files in either order."""
    rng = np.random.default_rng(1)
    time = systems.nights(rng, 25) + 900
    first, second = np.array(binaries.velocities(time, ORBIT)) / 1e3 + rng.normal(12, 0.3, (2, len(time)))
    error = 0.3 + 0 * time
    if layout == "two columns":
        return [binaries.write(Path("rv.csv"), "bjd,rv1,rv1_err,rv2,rv2_err", time, first, error, second, error)]
    stars = {"two files": (first, second), "star 2 first": (second, first), "star 2 alone": (second,)}[layout]
    header = "bjd,rv (km/s),rv_err (km/s)"
    return [binaries.write(Path(f"{name}.csv"), header, time, rv, error) for name, rv in zip("ab", stars, strict=False)]


@pytest.mark.parametrize("layout", ["two columns", "two files", "star 2 first"])
def test_light_and_both_velocities_give_masses_and_radii(layout):
    files = light(binaries.flux(TIME, ORBIT)), *velocities(layout)
    report = celcli.fit(CONFIGS / "binary.yaml", *files, overrides=[WHITE, "series.light.exposure=0"]).report
    # With the constants of Torres, Andersen and Giménez (2010), for km/s and days.
    total, sine, root = 190, np.sin(np.radians(88.5)), np.sqrt(1 - 0.2**2)
    masses = 1.036149e-7 * root**3 * total**2 * np.array([110, 80]) * 2.3 / sine**3
    radii = 1.976682e-2 * root * total * 2.3 / sine * 0.2 * np.array([2, 1]) / 3
    found = [report["derived"][f"binary.{key}"]["value"] for key in ("mass1", "mass2", "radius1", "radius2")]
    assert found == pytest.approx([*masses, *radii], rel=0.01)
    assert_found(report, ORBIT, ("K1", "K2"))
    assert report["verdict"] == "good"


@pytest.mark.parametrize(
    ("stated", "is_exchanged"),
    [
        ("secondary=[rv_rv2]", False),
        ("secondary=[rv_rv1]", True),
        ("K1={normal: [80000, 500]}", False),
        ("radius_ratio={uniform: [1, 3]}", True),
    ],
)
def test_what_a_config_states_numbers_the_stars(stated, is_exchanged):
    files = light(binaries.flux(TIME, ORBIT)), *velocities("two columns")
    overrides = [WHITE, "series.light.exposure=0", f"binary.{stated}"]
    report = celcli.fit(CONFIGS / "binary.yaml", *files, overrides=overrides).report
    exchanged = {"K1": ORBIT["K2"], "K2": ORBIT["K1"], "radius_ratio": 2}
    assert_found(report, exchanged if is_exchanged else ORBIT, list(exchanged))


def test_a_stated_amplitude_is_that_of_the_only_star_with_velocities():
    files = light(binaries.flux(TIME, ORBIT)), *velocities("star 2 alone")
    overrides = [WHITE, "series.light.exposure=0", "binary.K1={normal: [110000, 10]}"]
    report = celcli.fit(CONFIGS / "binary.yaml", *files, overrides=overrides).report
    assert_found(report, {"K1": 1.1e5, "radius_ratio": 2}, ["K1", "radius_ratio"])
    assert report["parameters"]["binary.K1"]["error"] < 11


def test_precise_velocities_keep_their_errors_beside_a_large_orbit():
    time = systems.nights(np.random.default_rng(3), 50)
    velocity = np.random.default_rng(4).normal(binaries.velocities(time, ORBIT | {"period": 19.3})[0], 5)
    path = binaries.write(Path("rv.csv"), "bjd,rv (m/s),rv_err (m/s)", time, velocity, 5 + 0 * time)
    found = celcli.fit(CONFIGS / "binary.yaml", path).report["parameters"]["binary.K1"]
    assert found["error"] == pytest.approx(5 * np.sqrt(2 / 50), rel=0.4)


def test_the_eclipses_tell_whose_velocities_they_are():
    files = light(binaries.flux(TIME, ORBIT)), *velocities("star 2 alone")
    overrides = [WHITE, "series.light.exposure=0", "star.mass=0.648"]
    report = celcli.fit(CONFIGS / "binary.yaml", *files, overrides=overrides).report
    assert_found(report, ORBIT, ["K2"])
    assert report["derived"]["binary.mass1"]["value"] == pytest.approx(0.648 * 11 / 8, rel=0.01)
    assert "binary.K1" not in report["parameters"]


def test_velocities_alone_give_the_orbit():
    report = celcli.fit(CONFIGS / "binary.yaml", *velocities("two columns")).report
    assert_found(report, ORBIT, ("period", "K1", "K2", "e"))
    assert "binary.m1sin3i" in report["derived"]


def survey(period, shape):
    """The result of `variable` on 300 nights, for a flux that is this function of the angle."""
    time = systems.nights(np.random.default_rng(2), 300)
    return celcli.fit(CONFIGS / "variable.yaml", light(1 + shape(2 * np.pi * time / period), time, 0.01)).report


@pytest.mark.parametrize(
    ("period", "shape"),
    [
        (0.5, lambda x: -0.2 * np.cos(2 * x) - 0.07 * np.cos(4 * x)),
        (0.9, lambda x: -0.1 * np.cos(2 * x) - 0.03 * np.cos(x) - 0.015 * np.cos(3 * x)),
        (0.56, lambda x: 0.22 * np.cos(x) + 0.05 * np.cos(2 * x) - 0.07 * np.sin(2 * x)),
        (0.33, lambda x: 0.18 * np.cos(x) - 0.025 * np.sin(2 * x)),
    ],
    ids=["a contact binary with equal minima", "unequal minima", "RRab", "RRc"],
)
def test_variable_gives_a_binary_its_orbit_and_a_pulsator_its_cycle(period, shape):
    report = survey(period, shape)
    assert (period, report["verdict"]) == (measured(report, "period", "wave"), "good")


def test_a_chain_at_the_doubled_period_keeps_to_one_of_the_two_maxima():
    time = systems.nights(np.random.default_rng(2), 150)
    angle = 2 * np.pi * time / 0.74
    path = light(1 - 0.11 * np.cos(2 * angle) - 0.06 * np.cos(4 * angle) - 0.015 * np.cos(angle), time, 0.04)
    report = celcli.sample(CONFIGS / "variable.yaml", path, overrides=["sample.max_steps=1500"]).report
    assert (0.74, report["converged"]) == (measured(report, "period", "wave"), True)
    assert "wave.cos1" in report["parameters"]


def test_where_it_cannot_tell_it_gives_both_periods():
    (reason,) = survey(0.55, lambda x: 0.06 * np.cos(x))["reasons"]
    assert reason.startswith("half or double") and "period 0.55" in reason.replace("0.549", "0.55")
    assert "period 1.1" in reason.replace("1.09", "1.1")


def test_variable_finds_brief_eclipses_in_an_unbroken_light_curve():
    truth = BINARY | {"radius_sum": 0.06, "inclination": 89.5, "e": 0.3, "omega": 20.0}
    report = celcli.fit(CONFIGS / "variable.yaml", light(binaries.flux(TIME, truth))).report
    assert (2.3, report["verdict"]) == (measured(report, "period", "wave"), "good")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"period": 0.9, "radius_sum": 0.33, "brightness_ratio": 0.04, "reflection": 400, "ellipsoidal": 100}, []),
        ({"brightness_ratio": 0.2}, ["secondary eclipse"]),
        ({"brightness_ratio": 0.2, "e": 0.3, "omega": 0.0}, ["secondary eclipse"]),
        ({"ellipsoidal": 1500}, ["ellipsoidal variation"]),
    ],
    ids=["a hot Jupiter", "a star", "a star on an eccentric orbit", "a heavy, dark companion"],
)
def test_a_transit_is_weighed_against_a_binary(changes, expected):
    flux = binaries.flux(TIME, BINARY | {"radius_ratio": 0.12, "radius_sum": 0.15, "brightness_ratio": 1e-6} | changes)
    report = celcli.fit(CONFIGS / "transit.yaml", light(flux, error=2e-4), overrides=["data.exposure=0"]).report
    assert codes(report) == expected


def test_an_occultation_that_is_fitted_may_still_be_too_deep_for_a_planet():
    flux = binaries.flux(TIME, BINARY | {"radius_ratio": 0.12, "radius_sum": 0.15, "brightness_ratio": 0.2})
    report = celcli.fit(CONFIGS / "phase_curve.yaml", light(flux, error=2e-4), overrides=["data.exposure=0"]).report
    assert codes(report) == ["secondary eclipse"]
