"""The amplitudes, epochs and shapes that the searches offer, for signals that were put in."""

import numpy as np
import pytest

import celcli
from celcli.search.aliases import find_aliases
from celcli.search.comb import find_combs, usual_spacing
from celcli.search.harmonics import find_sinusoids
from celcli.search.periodogram import Grid, SinusoidSearch
from celcli.search.transit import find_transits
from tests.making import CADENCE, curve_at, problem_of, residuals_of, write_rows
from tests.search.test_finding import MICROHERTZ, noise_with

TIME = 100 + CADENCE * np.arange(1000)
PERIOD = 50 * CADENCE
PHASE = 2 * np.pi * (TIME - 100.3) / PERIOD


def seen_by(mean, curve):
    problem = problem_of(f"mean: {mean}", curve)
    return residuals_of(problem, problem.model.means[0]), problem.model.ranges(problem.model.means[0])


def test_the_amplitude_and_the_epoch_of_a_sinusoid():
    search = SinusoidSearch(seen_by("{type: sinusoid}", curve_at(TIME, 3 * np.cos(PHASE)))[0], 0.5, 2)
    assert search.amplitude(Grid(1 / PERIOD, 0.01, 4))[0] == pytest.approx(3, rel=1e-5)
    assert search.peak(1 / PERIOD)[:3] == pytest.approx((PERIOD, 3, 100.3))


def test_harmonics_are_fractions_of_the_fundamental_with_phases_from_its_maximum():
    value = 3 * (np.cos(PHASE) + 0.4 * np.cos(2 * PHASE) - 0.2 * np.sin(2 * PHASE) + 0.1 * np.sin(3 * PHASE))
    peak = find_sinusoids(seen_by("{type: sinusoid}", curve_at(TIME, value))[0], {"period": (0.7, 1.5)}, 3)[0]
    assert peak.amplitude == pytest.approx(3, rel=0.01)
    assert np.cos(2 * np.pi * (peak.epoch - 100.3) / PERIOD) == pytest.approx(1, abs=1e-3)
    assert peak.harmonics == pytest.approx((0.4 - 0.2j, 0.1j), abs=0.01)


def test_points_are_weighted_by_their_inverse_variance():
    error = np.where(np.arange(1000) < 500, 10.0, 30.0)
    value = np.where(error == 10, 1.0, 2.0) * np.cos(PHASE)
    search = SinusoidSearch(seen_by("{type: sinusoid}", curve_at(TIME, value, error))[0], 0.5, 2)
    assert search.peak(1 / PERIOD).amplitude == pytest.approx(np.average([1, 2], weights=[1 / 100, 1 / 900]), rel=1e-3)


def test_every_alias_puts_both_events_in_phase_from_an_epoch_that_lies_between_them():
    events = np.array([5.0, 305.0])
    periods, epochs = find_aliases(events, np.ones(2), 30, 95, (10, 100))
    cycles = (events[:, None] - epochs) / periods
    assert len(periods) > 20
    assert cycles == pytest.approx(np.rint(cycles), abs=1e-3)


def test_the_power_of_a_box_is_its_chi_squared():
    transit = -np.clip((0.05 - np.abs((TIME + 0.4) % 1.7 - 0.85)) / 0.015, 0, 1)
    box = find_transits(
        *seen_by("{type: transit, period: {uniform: [1, 3]}}", curve_at(TIME, transit, 0.3, unit="ppt"))
    )[0]
    assert box.power == pytest.approx(len(transit) * transit.var() / 0.3**2, rel=0.15)
    assert box.depth == pytest.approx(1e-3, rel=0.15)


def test_the_variance_of_a_comb_is_the_area_of_its_envelope():
    numax, width, rng = 80 * MICROHERTZ, 13 * MICROHERTZ, np.random.default_rng(0)
    value = noise_with(lambda f: 500 * np.exp(-0.5 * ((f - numax) / width) ** 2) + 20, 4000, rng)
    problem = problem_of("kernel: {modes: {type: oscillations}}", curve_at(CADENCE * np.arange(4000), value, 20))
    modes = problem.model.terms[0]
    comb = find_combs(residuals_of(problem, modes), problem.model.ranges(modes), has_dipoles=True)[0]
    assert comb.variance == pytest.approx(500 * np.sqrt(2 * np.pi) * width, rel=0.15)


def test_the_usual_spacing_is_the_suns_at_its_numax():
    assert usual_spacing(3090 * MICROHERTZ) / MICROHERTZ == pytest.approx(135.1, rel=0.05)


def test_a_sinusoid_in_one_of_two_series_that_share_a_process(tmp_path):
    rng = np.random.default_rng(0)
    is_first = np.arange(1000) % 2 == 0
    flux = 3 * np.cos(PHASE) * is_first + 0.3 * rng.normal(size=1000)
    band = np.where(is_first, "g", "r")
    data = write_rows(tmp_path / "lc.csv", time=TIME, flux=flux, flux_err=np.full(1000, 0.3), band=band)
    config = {
        "data": {"split": "band", "unit": "raw"},
        "kernel": {"drift": {"type": "drw", "sigma": 0.1, "tau": 5}},
        "mean": {"pulsation": {"type": "sinusoid", "series": ["g"]}},
    }
    problem = celcli.load(config, data)
    peak = find_sinusoids(residuals_of(problem, problem.model.means[0]), {"period": (0.7, 1.5)}, 1)[0]
    assert (peak.period, peak.amplitude) == pytest.approx((PERIOD, 3), rel=0.02)
