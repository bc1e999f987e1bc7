"""The curves of a binary and of a planet's phases, against batman and against formulas that are written out again."""

import batman
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from celcli.data.series import Series
from celcli.errors import CelcliError
from celcli.model.parts import eclipses
from tests.making import CADENCE, curve_at, problem_of
from tests.support import binaries

BINARY = binaries.SPHERES | {"period": 3.1, "t0": 0.7, "radius_sum": 0.2, "radius_ratio": 0.4}
BINARY |= {"brightness_ratio": 0.6, "inclination": 89.0}
SHAPES = {
    "annular, then total": {},
    "total, then annular": {"radius_ratio": 2.5},
    "central twins": {"radius_ratio": 1.0, "brightness_ratio": 1.0, "inclination": 90.0},
    "partial": {"radius_ratio": 0.9, "inclination": 85.0},
    "grazing": {"inclination": 79.2},
    "eccentric": {"e": 0.45, "omega": 15.0},
    "eccentric and partial": {"e": 0.3, "omega": 250.0, "radius_ratio": 1.2, "inclination": 84.0},
    "one eclipse": {"e": 0.5, "omega": 90.0, "inclination": 78.0},
    "a dwarf and a giant": {"radius_ratio": 10.0, "brightness_ratio": 0.6, "radius_sum": 0.1},
    "a third light": {"third_light": 0.3},
}
TIME, FEW_TIMES = (np.linspace(0, 7.5, count) + 1e-4 for count in (6001, 1201))


def mean_of(kind, values, curve, preamble=""):
    settings = ", ".join(f"{key}: {value:.17e}" for key, value in values.items())
    problem = problem_of(f"{preamble}\nmean: {{part: {{type: {kind}, {settings}}}}}", curve)
    return curve.value - problem.residual(np.empty(0))


def flux_of(values, time=TIME, exposure=0.0):
    return 1 + mean_of("binary", values, curve_at(time, unit="relative", exposure=exposure))


def by_batman(time, p):
    """Each eclipse as a transit of its own, on batman's orbit."""
    ratio, orbit = p["radius_ratio"], batman.TransitParams()
    orbit.per, orbit.t0, orbit.inc, orbit.ecc, orbit.w = (p[x] for x in ("period", "t0", "inclination", "e", "omega"))
    orbit.limb_dark, orbit.u, orbit.rp, orbit.a = "quadratic", [0, 0], ratio, (1 + ratio) / p["radius_sum"]
    t_secondary, visible = batman.TransitModel(orbit, time).get_t_secondary(orbit), []
    for q1, q2 in (p["q1_1"], p["q2_1"]), (p["q1_2"], p["q2_2"]):
        orbit.u = [2 * q1**0.5 * q2, q1**0.5 * (1 - 2 * q2)]
        visible.append(batman.TransitModel(orbit, time).light_curve(orbit))
        orbit.t0, orbit.w, orbit.rp, orbit.a = t_secondary, orbit.w + 180, 1 / ratio, orbit.a / ratio
    light = p["brightness_ratio"] * ratio**2
    return p["third_light"] + (1 - p["third_light"]) * (visible[0] + light * visible[1]) / (1 + light)


@pytest.mark.parametrize("shape", SHAPES)
def test_both_eclipses_match_batman(shape, build):
    values = BINARY | SHAPES[shape]
    expected = by_batman(TIME, values)
    assert expected.min() < 1 - 1e-3
    assert flux_of(values) == pytest.approx(expected, abs=1e-6)


@st.composite
def any_binary(draw):
    def between(low, high):
        return draw(st.floats(low, high))

    e = between(0, 0.85)
    values = {"e": e, "omega": between(0, 360), "radius_sum": between(0.05, 0.7) * (1 - e)}
    values |= {"radius_ratio": np.exp(between(-2, 2)), "brightness_ratio": np.exp(between(-3, 3))}
    values |= {"inclination": np.degrees(np.arccos(between(0.001, 1) * values["radius_sum"]))}
    values |= {key: between(0, 1) for key in ("q1_1", "q2_1", "q1_2", "q2_2")} | {"third_light": between(0, 0.9)}
    return BINARY | values | {key: between(-1e3, 1e3) for key in eclipses.PHASE_TERMS}


@given(any_binary())
def test_any_binary_matches_the_oracle(values):
    assume(abs(values["radius_ratio"] - 1) > 1e-3)  # where batman loses digits
    assert flux_of(values, FEW_TIMES) == pytest.approx(binaries.flux(FEW_TIMES, values), abs=1e-6)


@given(any_binary())
def test_the_stars_may_exchange_their_numbers(values):
    exchanged = {key: float(value) for key, value in eclipses.with_stars_exchanged(values).items()}
    assert exchanged["radius_ratio"] == pytest.approx(1 / values["radius_ratio"])
    assert flux_of(exchanged, FEW_TIMES) == pytest.approx(flux_of(values, FEW_TIMES), abs=1e-8)


@pytest.mark.parametrize("shape", ["annular, then total", "partial", "eccentric"])
def test_uniform_discs_may_exchange_their_sizes_under_another_third_light(shape):
    values = BINARY | SHAPES[shape] | {"third_light": 0.2, "q1_1": 0.0, "q1_2": 0.0}
    assert flux_of(values | eclipses.with_sizes_exchanged(values)) == pytest.approx(flux_of(values), abs=1e-8)


@pytest.mark.parametrize("shape", ["annular, then total", "partial", "eccentric"])
@pytest.mark.parametrize(("phase_terms", "tolerance"), [({}, 1e-6), ({"ellipsoidal": 3000, "reflection": 1000}, 1e-5)])
def test_an_exposure_is_the_mean_over_its_time(shape, phase_terms, tolerance):
    """The eclipses and the phase terms are each averaged before they are multiplied."""
    values = BINARY | SHAPES[shape] | phase_terms
    time = np.arange(0, 3.1, CADENCE)
    expected = binaries.flux(time, values, CADENCE, samples=500)
    assert np.abs(expected - binaries.flux(time, values)).max() > 1e-4
    assert flux_of(values, time, CADENCE) == pytest.approx(expected, abs=tolerance)


def test_magnitudes_stay_magnitudes():
    curve = curve_at(TIME, np.full(len(TIME), 12.0), 1e-3, unit="raw", kind="mag")
    assert mean_of("binary", BINARY, curve) == pytest.approx(-2.5 * np.log10(binaries.flux(TIME, BINARY)), abs=1e-6)


def test_bands_have_their_own_light_and_stars_their_own_velocities():
    kinds = {"g": "flux", "r": "flux", "A": "rv", "B": "rv"}
    series = tuple(Series(name=x, unit="m/s" if kind == "rv" else "relative", kind=kind) for x, kind in kinds.items())
    index = np.arange(len(TIME)) % 4
    config = "series: {g: {files: g}, r: {files: r}, A: {files: a, kind: rv}, B: {files: b, kind: rv}}\n"
    config += "mean: {pair: {type: binary, secondary: [B]}}"
    problem = problem_of(config, curve_at(TIME, series=series, series_index=index))
    shared = BINARY | SHAPES["eccentric"] | {"K1": 4e4, "K2": 7e4}
    own = {"g": {"brightness_ratio": 0.3, "q1_1": 0.7, "ellipsoidal": 500.0}, "r": {}}

    def value(name):
        _, *band, key = name.split(".")
        return (shared | own[band[0]])[key] if band else shared[key]

    assert {"pair.g.brightness_ratio", "pair.r.q1_2", "pair.radius_ratio", "pair.K2"} <= set(problem.names)
    mean = problem.curve.value - problem.residual(np.array([value(name) for name in problem.names]))
    expected = [binaries.flux(TIME, shared | own[band]) - 1 for band in "gr"] + [*binaries.velocities(TIME, shared)]
    assert mean == pytest.approx(np.choose(index, expected), abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"), [({"radius_sum": 0.6, "e": 0.5}, "run into each other"), ({"third_light": 1.0}, "no light")]
)
def test_an_impossible_binary_is_refused(changes, words):
    with pytest.raises(CelcliError, match=words):
        flux_of(BINARY | changes)


PLANET = {"period": 1.3, "t0": 0.2, "ror": 0.11, "a": 4.5, "b": 0.3, "q1": 0.4, "q2": 0.3}
PHASES = {"occultation": 400.0, "reflection": 300.0, "ellipsoidal": 60.0, "beaming": 15.0, "offset": 20.0}
SOLAR_RADIUS = 2.3206 / 86400  # in light days


def phase_curve(time, p, stellar_radius):
    """The transit and the hidden part of the planet's disc are batman's."""
    sine = np.sin(np.radians(p["omega"]))
    near, far = (1 - p["e"] ** 2) / (1 + p["e"] * sine), (1 - p["e"] ** 2) / (1 - p["e"] * sine)
    inclination = np.arccos(p["b"] / p["a"] / near)

    def placed(when):
        angle, distance = binaries.angle_and_distance(when, p)
        return angle, distance, p["a"] * distance * np.sqrt(1 - (np.sin(inclination) * np.cos(angle)) ** 2)

    def lit(angle, distance):
        return p["reflection"] / 2 * (1 - np.cos(angle + np.radians(p["offset"]))) / distance**2

    angle, distance, apart = placed(time)
    star = np.where(np.cos(angle) > 0, binaries.visible(apart, p["ror"], p["q1"], p["q2"]), 1)
    late, _, apart = placed(time - SOLAR_RADIUS * stellar_radius * p["a"] * (near + far) * np.sin(inclination))
    seen = np.where(np.cos(late) < 0, binaries.visible(apart / p["ror"], 1 / p["ror"], 0, 0), 1)
    planet = p["occultation"] + lit(angle, distance) - lit(np.pi, far)
    return star - 1 + 1e-6 * (planet * seen + binaries.star_terms(angle, distance, p))


@pytest.mark.parametrize(("e", "omega"), [(0, 90), (0.25, 30), (0.2, 250)])
def test_a_phase_curve_and_the_light_time_of_its_occultation(e, omega):
    values = PLANET | PHASES | {"e": e, "omega": omega}
    found = mean_of("transit", values, curve_at(TIME, unit="relative"), "star: {radius: 1.6}")
    assert found == pytest.approx(phase_curve(TIME, values, 1.6), abs=1e-7)
    assert np.abs(found - phase_curve(TIME, values, 0.0)).max() > 3e-6


def test_an_occultation_alone_is_flat_on_both_sides():
    time = PLANET["t0"] + PLANET["period"] * np.array([0.25, 0.5, 0.75])
    found = mean_of("transit", PLANET | {"occultation": 400.0}, curve_at(time, unit="ppm"))
    assert found == pytest.approx([400, 0, 400], abs=1e-6)
