"""Real stars, and the shared folder's traps, that a fixed model of the noise gets wrong."""

import pytest

import celcli
from tests.making import CONFIGS
from tests.support.noise_traps import codes


@pytest.fixture
def fit(shared):
    def report(config, pattern, *overrides):
        path = CONFIGS / f"{config}.yaml" if isinstance(config, str) else config
        return celcli.fit(path, *sorted(shared.glob(pattern)), overrides=overrides).report

    return report


def value(report, name):
    return report["parameters"][name]["value"]


@pytest.mark.parametrize(
    ("config", "pattern", "name", "expected", "reach"),
    [
        ("lag", "telescopes_not_intercalibrated/lc.csv", "walk.z.lag", 2.5, 0.3),
        ("lag", "lag_under_microlensing/?.csv", "walk.B.lag", 27.8, 1.0),
        ("rv", "two_wrong_velocities/rv.csv", "b.K", 8.0, 0.8),
        ("rotation", "drift_larger_than_the_spots/lc.csv", "spots.period", 11.05, 0.05),
    ],
)
def test_the_answer_is_found(fit, config, pattern, name, expected, reach):
    report = fit(config, f"traps/{pattern}")
    assert (value(report, name), report["verdict"]) == (pytest.approx(expected, abs=reach), "good")


@pytest.mark.parametrize("name", ["large", "ones"])
def test_a_period_is_found_under_errors_that_are_too_large(fit, name):
    """It is a pure sinusoid, which an ellipsoidal variable of twice the period would be too."""
    report = fit("variable", f"traps/errors_stated_too_large/{name}.csv")
    assert (value(report, "wave.period"), codes(report)) == (pytest.approx(0.5535, abs=1e-4), ["half or double"])


@pytest.mark.parametrize("star", range(8))
def test_nightly_errors_are_no_planet_and_a_drift_is_named(fit, star):
    assert fit("rv", f"traps/errors_shared_by_a_night/star{star}.csv")["verdict"] != "good"
    drifting = fit("rv", f"traps/drift_taken_for_noise/star{star}.csv")
    assert drifting["verdict"] == "doubtful" or "trend" in codes(drifting)


def test_a_magnetic_cycle_and_a_grazing_transit_are_named(fit):
    assert fit("rv", "traps/cycle_in_the_indicator/rv.csv")["reasons"][0].startswith("activity: the indicator rhk")
    assert codes(fit("transit", "traps/grazing_transit/lc.csv")) == ["grazing"]


@pytest.mark.parametrize("night", range(6))
def test_a_transit_that_fills_half_a_night_is_found(fit, night):
    report = fit("transit", f"traps/a_transit_in_one_night/night{night}.csv", "planet.period=3")
    assert (value(report, "planet.t0"), report["verdict"]) == (pytest.approx(2459000.5, abs=1e-3, rel=0), "good")


def test_a_depth_is_a_share_of_the_flux_outside_the_transit(fit, shared):
    folder = "traps/a_night_mostly_in_transit"
    assert value(fit(shared / folder / "c.yaml", f"{folder}/lc.csv"), "planet.ror") == pytest.approx(0.2256, abs=2e-4)


def test_toi_1807_gets_enough_harmonics(fit):
    orbit = {"type": "keplerian", "period": 0.549374, "t0": 8899.3449, "e": 0}
    config = {
        "data": {"kind": "rv", "normalise": "together"},
        "kernel": {"spots": {"type": "quasi_periodic", "period": {"uniform": [8, 10]}}, "noise": {"type": "jitter"}},
        "mean": {"level": {"type": "constant"}, "b": orbit},
    }
    report = fit(config, "systems/toi1807/*RV*")
    assert (value(report, "b.K"), report["log_likelihood"]) == (
        pytest.approx(2.12, abs=0.2),
        pytest.approx(-609.7, abs=1),
    )


def test_the_density_of_pi_mensae_has_the_error_of_its_ridge(fit):
    """1.12 g/cm³ costs only 0.46 in ln L."""
    overrides = "planet.period={uniform: [6, 6.5]}", "planet.density={log_uniform: [0.1, 10]}", "spots=null"
    density = fit("transit", "systems/pimen/TESS.csv.gz", *overrides)["parameters"]["planet.density"]
    assert density["value"] - 2.5 * density["error"] < 1.12


def test_a_lag_with_a_second_peak_has_an_error_that_covers_it(fit):
    """68% of a chain lies within 0.31 d of the MAP, and a tenth over 0.8 d away. The curvature gives 0.13 d."""
    lag = fit("lag", "systems/mcg08/*.txt")["parameters"]["walk.i.lag"]
    assert lag["value"] == pytest.approx(2.05, abs=0.05) and 0.31 < lag["error"] < 0.7


@pytest.mark.trial
def test_the_grazing_planet_of_k2_141_is_found_and_doubted(fit):
    report = fit("transit", "systems/k2-141/*.txt", "mean.c={type: transit, period: {log_uniform: [1, 20]}}")
    assert value(report, "c.period") == pytest.approx(7.7485, abs=1e-3) and "grazing" in codes(report)


@pytest.mark.trial
def test_the_time_delay_of_a_microlensed_quasar(fit):
    series = "series={A: {value: mag_A, error: magerr_A}, B: {value: mag_B, error: magerr_B}}"
    report = fit("lag", "systems/j1001/*.txt", series, "data.split=off")
    assert (value(report, "walk.B.lag"), report["verdict"]) == (pytest.approx(119.3, abs=3.3), "good")


def test_a_slow_rotator_gets_its_likely_period(fit):
    report = fit("rotation", "populations/kepler/kplr010000976*")
    assert (value(report, "spots.period"), report["verdict"]) == (pytest.approx(23.1, rel=0.15), "doubtful")
    assert "few cycles" in codes(report)


@pytest.mark.trial
def test_a_line_of_the_instrument_is_no_mode(shared):
    result = celcli.fit(CONFIGS / "asteroseismic.yaml", shared / "populations" / "oscillators" / "11802939.txt.gz")
    report = result.report
    assert 1e6 / 86400 / result.description.fixed["line.period"] == pytest.approx(368, abs=1)
    assert value(report, "modes.dnu") == pytest.approx(36.719 * 0.0864, rel=0.04)


def test_a_subgiant_under_a_wide_envelope(fit):
    report = fit("asteroseismic", "populations/oscillators/9787965.txt.gz")
    assert value(report, "modes.numax") == pytest.approx(905.3 * 0.0864, rel=0.08)


@pytest.mark.trial
def test_red_noise_does_not_take_the_outer_planets_of_hd_10180(fit):
    report = fit("rv", "systems/hd10180/*", *(f"mean.{name}={{type: keplerian}}" for name in "cdefg"))
    periods = sorted(value(report, f"{name}.period") for name in "bcdefg")
    assert periods == pytest.approx([5.75969, 16.357, 49.748, 122.744, 604.67, 2205.0], rel=0.02)


@pytest.mark.trial
def test_hd_189733_is_found_blind_across_sixteen_years(fit):
    """A cycle more or less between its nights and TESS would change the period by 8e-4 d."""
    report = fit("planet", "systems/hd189733/*")
    assert (value(report, "b.period"), report["verdict"]) == (pytest.approx(2.218575, abs=5e-6), "good")
    assert (value(report, "b.ror"), value(report, "b.K")) == pytest.approx((0.154, 202.5), rel=0.01)
