import batman
import numpy as np
import pytest

from celcli.errors import CelcliError
from tests import oracles
from tests.making import CADENCE, curve_at, kernel_config, problem_of

PLANET = {"period": 3.1, "t0": 0.7, "ror": 0.1, "duration": 0.15, "b": 0.3, "q1": 0.4, "q2": 0.3}
SHAPES = {
    "ordinary": {},
    "central": {"b": 0.0},
    "tiny": {"ror": 0.004},
    "just inside": {"b": 0.89},
    "grazing": {"b": 0.97},
    "barely touching": {"b": 1.08},
    "large": {"ror": 0.6, "b": 0.2},
    "large and grazing": {"ror": 0.45, "b": 1.2},
    "larger than the star": {"ror": 1.4, "b": 0.1},
    "close orbit": {"period": 0.4, "t0": 0.7, "duration": 0.12},
    "uniform disc": {"q1": 0.0},
    "dark limb": {"q1": 1.0, "q2": 1.0},
    "shorter than an exposure": {"duration": 0.012},
}


def batman_change(time, period, t0, ror, duration, b, q1, q2):
    params = batman.TransitParams()
    params.per, params.t0, params.rp, params.ecc, params.w = period, t0, ror, 0.0, 90.0
    # Seager and Mallén-Ornelas (2003), equation 8
    angle = np.pi * duration / period
    params.a = np.sqrt((1 + ror) ** 2 - b**2 * np.cos(angle) ** 2) / np.sin(angle)
    params.inc = np.degrees(np.arccos(b / params.a))
    params.limb_dark, params.u = "quadratic", [2 * np.sqrt(q1) * q2, np.sqrt(q1) * (1 - 2 * q2)]
    return batman.TransitModel(params, time).light_curve(params) - 1


def part(values):
    return "{type: transit, " + ", ".join(f"{key}: {value}" for key, value in values.items()) + "}"


def mean_of(curve, *planets):
    parts = ", ".join(f"p{index}: {part(planet)}" for index, planet in enumerate(planets))
    return curve.value - problem_of(f"mean: {{{parts}}}", curve).residual(np.empty(0))


@pytest.mark.parametrize("shape", SHAPES)
def test_shape_matches_batman(shape):
    planet, time = PLANET | SHAPES[shape], np.linspace(0, 7.5, 6001) + 1e-4
    expected = batman_change(time, **planet)
    assert expected.min() < -1e-5
    assert mean_of(curve_at(time, unit="relative"), planet) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("exposure", [2 / 1440, CADENCE])
def test_exposure_matches_oversampled_batman(shape, exposure):
    planet = PLANET | SHAPES[shape]
    time = planet["t0"] + np.arange(-0.11, 0.11, max(exposure, 0.004)) + 0.0013
    inside = (np.arange(3000) + 0.5) / 3000 - 0.5
    expected = batman_change((time[:, None] + exposure * inside).ravel(), **planet).reshape(len(time), -1).mean(axis=1)
    actual = mean_of(curve_at(time, unit="relative", exposure=exposure), planet)
    assert actual == pytest.approx(expected, abs=1e-7 * max(1, planet["ror"] ** 2))


@pytest.mark.parametrize(
    ("fields", "level", "convert"),
    [
        ({"unit": "relative"}, 0, lambda x: x),
        ({"unit": "ppt"}, 0, lambda x: 1e3 * x),
        ({"unit": "ppm"}, 0, lambda x: 1e6 * x),
        ({"unit": "raw"}, 0, lambda x: x),
        ({"unit": "raw"}, 1, lambda x: x),
        ({"unit": "raw"}, 52_000, lambda x: 52_000 * x),
        ({"unit": "raw", "kind": "mag"}, 12, lambda x: -2.5 * np.log10(1 + x)),
    ],
)
def test_depth_is_in_the_unit_of_the_data(fields, level, convert):
    time = np.linspace(0.5, 0.9, 101)
    actual = mean_of(curve_at(time, np.full(101, level), 1e-3, **fields), PLANET)
    assert actual == pytest.approx(convert(batman_change(time, **PLANET)), abs=abs(convert(1e-7)))


def test_julian_dates_and_an_epoch_years_away():
    planet = PLANET | {"t0": 2_457_000.7}
    time = planet["t0"] + 700 * planet["period"] + np.linspace(-0.2, 3.4, 2000)
    assert mean_of(curve_at(time, unit="relative"), planet) == pytest.approx(batman_change(time, **planet), abs=1e-7)


def test_two_planets_that_overlap_in_the_likelihood():
    second = PLANET | {"period": 1.53, "t0": 0.74, "ror": 0.05, "b": 0.7}
    curve = curve_at(np.arange(300) * CADENCE, unit="ppt")
    mean = 0.2 + 1e3 * (batman_change(curve.time, **PLANET) + batman_change(curve.time, **second))
    term, kernel = oracles.TERMS["sho"]
    text = kernel_config(term, mean=f"{{b: {part(PLANET)}, c: {part(second)}, level: {{type: constant, value: 0.2}}}}")
    matrix = oracles.covariance(kernel, curve.time, curve.time) + np.diag(curve.error**2)
    expected = oracles.log_likelihood(matrix, curve.value - mean)
    assert problem_of(text, curve).log_likelihood([]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("exposure", [0, CADENCE])
@pytest.mark.parametrize("spread", [1e-4, 0.01, 0.5])
def test_many_walkers_equal_one_at_a_time(spread, exposure):
    curve = curve_at(np.arange(1500) * CADENCE, unit="ppt", exposure=exposure)
    problem = problem_of(kernel_config(oracles.TERMS["sho"][0], mean="{planet: {type: transit}}"), curve)
    centre = np.array([PLANET[name.removeprefix("planet.")] for name in problem.names])
    theta = centre * (1 + spread * np.random.default_rng(3).uniform(-1, 1, (37, len(centre))))
    alone = [problem.log_likelihood(row) for row in theta]
    assert np.isfinite(alone).all()
    assert problem.log_likelihood(theta) == pytest.approx(alone, rel=1e-11)


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "change", [{"b": 1.2}, {"duration": 2.0}, {"period": 0.0}, {"period": np.nan}, {"t0": np.inf}, {"q1": 1.5}]
)
def test_an_impossible_walker_is_rejected_and_spares_the_others(change, place):
    problem = problem_of("mean: {planet: {type: transit}}", curve_at(np.arange(400) * CADENCE, unit="ppt"))
    keys = [name.removeprefix("planet.") for name in problem.names]
    theta = np.tile([PLANET[key] for key in keys], (4, 1))
    expected = np.full(4, problem.log_likelihood(theta[0]))
    theta[place], expected[place] = [(PLANET | change)[key] for key in keys], -np.inf
    assert problem.log_likelihood(theta) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("start", "priors"),
    [
        (130, "t0: {normal: [2454954.358, 0.01]}, period: {uniform: [2, 3]}"),  # JD against BKJD
        (130, "t0: 54953.858, period: 2.2"),  # MJD against BKJD
        (2_454_963, "t0: {uniform: [121, 122]}"),  # BKJD against JD
        (130, "t0: {uniform: [100, 101]}, period: {uniform: [200, 300]}"),  # between two transits
    ],
)
def test_priors_that_put_no_transit_in_the_data(start, priors):
    curve = curve_at(np.linspace(start, start + 10, 200))
    with pytest.raises(CelcliError, match=rf"test.yaml:1:\d+: .*no transit in the data.* {start} to {start + 10}"):
        problem_of(f"mean: {{planet: {{type: transit, {priors}}}}}", curve)


@pytest.mark.parametrize(("change", "cause"), [({"b": 1.2}, "misses the star"), ({"duration": 3}, "half the period")])
def test_a_planet_that_can_never_transit_is_an_error(change, cause):
    with pytest.raises(CelcliError, match=cause):
        mean_of(curve_at(np.linspace(0, 5, 50)), PLANET | change)
