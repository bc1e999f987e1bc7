"""Orbits beside RadVel's and batman's, and the parameters that a config gives them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from celcli.config import parse_config
from celcli.data.series import Series
from celcli.errors import CelcliError
from celcli.model.priors import Prior, about_mode
from celcli.model.problem import Problem
from celcli.results.stored_model import load_model, store_model
from celcli.solver.builds import load_core
from tests.making import CADENCE, REFERENCE, curve_at, problem_of
from tests.support import systems

# `python -m benchmarks.peers.planets curves` wrote these with RadVel 1.6.7.
RADVEL = json.loads((REFERENCE / "radvel_curves.json").read_text())
PLANET = {"period": 7.3, "t0": 1.2, "ror": 0.1, "a": 14, "b": 0.3, "q1": 0.4, "q2": 0.3, "e": 0.4, "omega": 20}
SHAPES = {
    "eccentric": {},
    "at periastron": {"omega": 90},
    "at apastron": {"omega": 270, "e": 0.85},
    "central": {"b": 0, "omega": 180},
    "grazing": {"b": 1.02, "omega": 200},
    "grazing and lopsided": {"b": 0.95, "e": 0.8, "omega": 5},
    "a comet's": {"e": 0.99, "a": 300, "omega": 140, "b": 0.6},
    "diluted": {"dilution": 0.35},
    "circular": {"e": 0},
}


def written(kind, values):
    return f"{{type: {kind}, " + ", ".join(f"{key}: {value}" for key, value in values.items()) + "}"


def mean_of(kind, values, time, **fields):
    curve = curve_at(time, **({"kind": "rv", "unit": "m/s"} if kind == "keplerian" else {"unit": "relative"}), **fields)
    return curve.value - problem_of(f"mean: {{b: {written(kind, values)}}}", curve).residual(np.empty(0))


def three_series():
    time, series = np.arange(600) * CADENCE, [Series(name=x, entry=x, unit="ppt", label="ppt") for x in "gr"]
    series.append(Series(name="harps", entry="harps", unit="m/s", kind="rv", label="m/s"))
    return replace(curve_at(time), series=tuple(series), series_index=np.arange(600) % 3)


SERIES = "series: {g: {}, r: {}, harps: {kind: rv}}\n"


def test_keplers_equation_is_solved_to_rounding(build):
    near = np.geomspace(1e-12, 1, 200)
    mean = np.r_[np.linspace(-np.pi, np.pi, 2001), near, -near, np.pi - near][:, None] + np.zeros(11)
    e, out = np.array([0, 1e-9, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.98, 0.99, 0.999]), np.empty((2, *mean.shape))
    load_core().solve_kepler(mean, e, out)
    miss = np.arctan2(*out) - e * out[0] - mean
    assert np.abs(np.sin(miss)).max() < 2e-15 and np.cos(miss).min() > 0
    assert np.hypot(*out) == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize("case", RADVEL, ids=lambda case: "{e}, {omega}".format(**case["orbit"]))
def test_velocities_match_radvel(case, build):
    assert mean_of("keplerian", case["orbit"], case["time"]) == pytest.approx(case["velocity"], abs=1e-9)


@given(e=st.floats(0, 0.99), omega=st.floats(-720, 720), start=st.sampled_from([0, 2458000]))
def test_velocities_match_bisection_at_any_date(e, omega, start):
    orbit, time = {"period": 3.7, "t0": start + 0.4, "K": 1, "e": e, "omega": omega}, start + np.linspace(0, 40, 53)
    assert mean_of("keplerian", orbit, time) == pytest.approx(systems.velocity(time, **orbit), abs=1e-9)


def test_the_star_turns_towards_us_as_the_planet_transits():
    before, after = mean_of("keplerian", {"period": 4, "t0": 2, "K": 5, "e": 0}, [1.0, 3.0])
    assert (before, after) == pytest.approx((5, -5))


def test_a_velocity_is_averaged_over_its_exposure():
    orbit, time = {"period": 0.8, "t0": 0.1, "K": 1, "e": 0.2, "omega": 40}, np.arange(20) * 0.07
    expected = systems.velocity(time[:, None] + CADENCE * (np.arange(500) - 249.5) / 500, **orbit).mean(axis=1)
    assert mean_of("keplerian", orbit, time, exposure=CADENCE) == pytest.approx(expected, abs=1e-5)
    assert np.abs(systems.velocity(time, **orbit) - expected).max() > 1e-3


@pytest.mark.parametrize("shape", SHAPES)
def test_transits_match_batman(shape, build):
    planet = PLANET | SHAPES[shape]
    time = planet["t0"] + np.r_[np.linspace(-0.4, 0.4, 4001), np.linspace(0.5, 8, 1000)] + 1e-5
    expected = systems.transit(time, planet)
    assert expected.min() < -1e-3
    assert mean_of("transit", planet, time) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("shape", ["eccentric", "grazing and lopsided", "at apastron"])
def test_exposures_match_oversampled_batman(shape):
    planet, time = PLANET | SHAPES[shape], PLANET["t0"] + np.arange(-15, 15) * CADENCE + 0.003
    inside = CADENCE * (np.arange(2000) - 999.5) / 2000
    expected = systems.transit((time[:, None] + inside).ravel(), planet).reshape(len(time), -1).mean(axis=1)
    assert mean_of("transit", planet, time, exposure=CADENCE) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("shape", ["eccentric", "grazing and lopsided", "circular"])
def test_duration_and_density_are_other_names_for_a(shape):
    planet, time = PLANET | SHAPES[shape], PLANET["t0"] + np.linspace(-0.2, 0.2, 400_001)
    expected, (a, rest) = systems.transit(time, planet), (planet["a"], {x: planet[x] for x in planet if x != "a"})
    density = 3 * np.pi * a**3 / (6.6743e-8 * (86400 * planet["period"]) ** 2)
    for size, error in ({"density": density}, 1e-7), ({"duration": np.ptp(time[expected < 0]) + 1e-6}, 1e-6):
        assert mean_of("transit", rest | size, time[::200]) == pytest.approx(expected[::200], abs=error)


@pytest.mark.parametrize("exposure", [0, CADENCE])
def test_each_event_takes_its_own_delay(exposure):
    time, delays = np.arange(1500) * CADENCE, {"events": "[3, 1]", "dt1": 0.11, "dt3": -0.02}
    cycle = np.rint((time - PLANET["t0"]) / PLANET["period"])
    expected = mean_of("transit", PLANET, time - 0.11 * (cycle == 1) + 0.02 * (cycle == 3), exposure=exposure)
    assert mean_of("transit", PLANET | delays, time, exposure=exposure) == pytest.approx(expected, abs=1e-12)


def test_a_planet_is_one_orbit_in_every_series():
    curve, own = three_series(), {"q1": 0.9, "dilution": 0.2}
    values = PLANET | {"K": 30, "each": "[q1, dilution]", "dilution": 0, "r": "{q1: 0.9, dilution: 0.2}"}
    mean = curve.value - problem_of(f"{SERIES}mean: {{b: {written('planet', values)}}}", curve).residual(np.empty(0))
    assert mean[0::3] == pytest.approx(1e3 * systems.transit(curve.time[0::3], PLANET), abs=1e-4)
    assert mean[1::3] == pytest.approx(1e3 * systems.transit(curve.time[1::3], PLANET | own), abs=1e-4)
    assert mean[2::3] == pytest.approx(systems.velocity(curve.time[2::3], 7.3, 1.2, 30, 0.4, 20), abs=1e-9)


def test_many_walkers_equal_one_at_a_time_and_an_impossible_one_spares_the_rest(build):
    problem = problem_of(f"{SERIES}mean: {{b: {{type: planet, a: }}, c: {{type: keplerian}}}}", three_series())
    theta = np.array([(PLANET | {"K": 3})[name[2:]] for name in problem.names])
    theta = theta * np.random.default_rng(0).uniform(0.95, 1.05, (13, len(theta)))
    theta[2, problem.names.index("b.e")], theta[5, problem.names.index("c.e")] = 0.95, 1.2
    alone = np.array([problem.log_likelihood(row) for row in theta])
    assert np.flatnonzero(~np.isfinite(alone)).tolist() == [2, 5]
    assert problem.log_likelihood(theta) == pytest.approx(alone, rel=1e-11)


@pytest.mark.parametrize(
    ("parts", "names"),
    [
        ("b: {type: transit}", "period t0 ror duration b q1 q2"),
        ("b: {type: transit, e: , density: }", "e density period t0 ror b q1 q2"),
        ("b: {type: keplerian}", "period t0 K e omega"),
        ("b: {type: keplerian, e: 0, omega: {uniform: [0, 90]}}", "period t0 K"),
        ("b: {type: planet, e: 0, each: [q1]}", "period t0 ror density b q2 K g.q1 r.q1"),
        ("b: {type: planet, series: harps, ror: 0.1}", "period t0 K e omega"),
        ("a: {type: planet, each: [q1]}, b: {type: planet, each: [q1], series: [g, r]}", "period t0 ror b e omega"),
        ("b: {type: planet, e: 0}, a: {type: planet, density: 2}", "period t0 ror b q1 q2 K"),
    ],
)
def test_the_free_parameters(parts, names):
    problem = problem_of(f"{SERIES}mean: {{{parts}}}", three_series())
    assert [name[2:] for name in problem.names if name.startswith("b.")] == names.split()
    again = Problem(load_model(json.loads(json.dumps(store_model(problem.model)))), problem.curve)
    assert (again.names, again.model.priors.each) == (problem.names, problem.model.priors.each)


@pytest.mark.parametrize("shape", [(0.867, 3.03), (2.5, 1.2), (0.5, 0.7)])
def test_the_beta_prior(shape):
    orbit = written("keplerian", {"period": 3, "t0": 0, "K": 1, "omega": 0, "e": f"{{beta: {list(shape)}}}"})
    problem, e = problem_of(f"mean: {{b: {orbit}}}", curve_at(np.arange(9), kind="rv")), np.linspace(0.01, 0.99, 9)
    priors = problem.model.priors
    assert problem.log_prior(e[:, None]) == pytest.approx(stats.beta(*shape).logpdf(e))
    assert priors.each[0].quantile(0.3) == pytest.approx(stats.beta(*shape).ppf(0.3))
    assert integrate.quad(lambda x: np.exp(priors.log_density(np.array([x]))), 0, 1)[0] == pytest.approx(1, abs=1e-6)
    assert priors.log_density(np.zeros(1)) < 2  # no pole for a fit to sit on


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ("{uniform: [-180, 180]}", -np.log(360)),
        ("{uniform: [-30, 30]}", -np.log(60)),
        ("{normal: [5, 10]}", stats.norm(5, 10).logpdf(-10)),
    ],
)
def test_an_angle_wraps_round(prior, expected):
    orbit = written("keplerian", {"period": 3, "t0": 0, "K": 1, "e": 0.3, "omega": prior})
    problem = problem_of(f"mean: {{b: {orbit}}}", curve_at(np.arange(9), kind="rv"))
    assert problem.log_prior([[-10], [350], [710]]) == pytest.approx([expected] * 3)


def test_percentiles_of_an_angle_are_about_its_mode():
    angles = np.random.default_rng(0).normal(355, 20, 20_000) % 360
    found = np.percentile(about_mode(angles, Prior("uniform", (0, 360), is_angle=True)), [16, 50, 84])
    assert found == pytest.approx([335, 355, 375], abs=1)


@pytest.mark.parametrize("size", ["density", "a", "duration"])
def test_the_star_is_a_prior_on_the_density(size):
    values = {key: x for key, x in PLANET.items() if key != "a"} | {"e": 0, "b": 0, size: "{log_uniform: [0.01, 50]}"}
    config, curve = f"mean: {{b: {written('transit', values)}}}\n", curve_at(np.arange(200) * CADENCE)
    star = "star: {mass: {log_normal: [0, 0.03]}, radius: {log_normal: [0.1, 0.02]}}"
    density = 1.40982 * np.exp(-0.3 + np.hypot(0.03, 0.06) * np.array([-2, 0, 1]))
    a = (6.6743e-8 * density * (86400 * 7.3) ** 2 / (3 * np.pi)) ** (1 / 3)
    theta = {"density": density, "a": a, "duration": 7.3 / np.pi * np.arcsin(1.1 / a)}[size][:, None]
    change = problem_of(config + star, curve).log_prior(theta) - problem_of(config, curve).log_prior(theta)
    assert change == pytest.approx([-2, 0, -0.5], abs=0.01)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mean: {b: {type: keplerian, e: 1}}", "no closed orbit"),
        ("mean: {b: {type: keplerian, e: {beta: [0, 3]}}}", "both must be from"),
        ("mean: {b: {type: keplerian, t0: 2458000}}", "another time system"),
        ("mean: {b: {type: keplerian, series: g}}", "'g' is no velocity"),
        ("mean: {b: {type: transit, a: 10, density: 1}}", "say the same thing"),
        ("mean: {b: {type: planet, a: 10, duration: 0.1}}", "say the same thing"),
        ("mean: {b: {type: transit, a: 3, e: 0.8}}", "run into the star"),
        ("mean: {b: {type: transit, ttv: 3}}", "true or false"),
        ("mean: {b: {type: keplerian, omega: {uniform: [-3.1416, 3.1416]}}}", "it is in degrees"),
        ("mean: {b: {type: keplerian, omega: {uniform: [330, 30]}}}", r"write \[-30, 30\]"),
        ("star: {mass: 2e30}", "Give it in solar masses"),
        ("star: {radius: {init: 1}}", "must be a number, or a prior"),
        ("star: {Mass: 1}", "Did you mean 'mass'"),
    ],
)
def test_errors(text, words):
    with pytest.raises(CelcliError, match=rf"test.yaml:2:\d+: .*{words}"):
        problem_of(SERIES + text, three_series())


def test_a_part_may_be_named_beta():
    assert [part.name for part in parse_config("mean: {beta: {type: constant}}", "c.yaml").model.mean] == ["beta"]


def test_set_tells_the_star_from_a_term_of_that_name():
    overrides = ["star.mass=0.9", "star.sigma=2", "star.teff=5000 K"]
    model = parse_config("kernel: {star: {type: granulation}}", "c.yaml", overrides).model
    assert (model.star.known(), list(model.kernel[0].settings)) == ({"mass": 0.9, "teff": 5000}, ["sigma"])
