"""The searches' arithmetic, against plain sums and dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from celcli.search import periodogram
from celcli.search.aliases import find_aliases
from celcli.search.periodogram import Grid, SinusoidSearch, transform
from celcli.search.transit import fold_transits
from celcli.solver.builds import load_core
from tests.making import CADENCE, curve_at, kernel_config, problem_of, residuals_of, times

SEEDS = st.integers(0, 2**32 - 1)
DRW = "{type: drw, sigma: 1, tau: 0.5}"


def dense(curve):
    return np.exp(-np.abs(curve.time[:, None] - curve.time) / 0.5) + np.diag(curve.error**2)


@given(SEEDS, st.floats(1e-3, 300), st.floats(1e-6, 0.1), st.integers(1, 200))
def test_the_transform_is_the_sum_at_the_true_times(seed, first, step, size):
    rng, grid = np.random.default_rng(seed), Grid(first, step, size)
    time, values = rng.uniform(0, 3000, 40), rng.normal(size=40)
    expected = np.exp(-2j * np.pi * np.outer(grid.frequency, time)) @ values
    assert transform(time, values, grid) == pytest.approx(expected, abs=1e-4)


def test_the_gain_of_a_sinusoid_is_near_that_of_generalised_least_squares():
    time = times("irregular", 400)
    rng = np.random.default_rng(0)
    error = np.where(rng.random(400) < 0.1, 30, 0.3)
    curve = curve_at(time, np.sin(2 * np.pi * time / 0.23) + error * rng.normal(size=400), error)
    problem = problem_of(kernel_config(DRW, mean="{type: sinusoid}"), curve)
    search = SinusoidSearch(residuals_of(problem, problem.model.means[0]), 0.1, 5)
    (grid,) = search.bands()
    gain = search.gain(grid)
    top = grid.frequency[gain.argmax()]
    sinusoids = np.column_stack([np.cos(2 * np.pi * top * time), np.sin(2 * np.pi * top * time)])
    weighted = np.linalg.solve(dense(curve), sinusoids)
    along = curve.value @ weighted
    assert top == pytest.approx(1 / 0.23, abs=grid.step)
    assert gain.max() == pytest.approx(along @ np.linalg.solve(sinusoids.T @ weighted, along) / 2, rel=0.1)


def test_a_grid_in_bands_gives_the_same_peaks(monkeypatch):
    problem = problem_of("mean: {type: sinusoid}", curve_at(times("irregular", 200)))
    search = SinusoidSearch(residuals_of(problem, problem.model.means[0]), 0.05, 5)
    whole = search.largest()[:3]
    monkeypatch.setattr(periodogram, "_BAND", 333)
    assert len(list(search.bands())) > 3
    assert search.largest()[:3] == pytest.approx(whole)


def folded(signal, weight, bins, rows):
    power, phase = np.empty(rows), np.empty(rows, np.intp)
    pairs = np.column_stack([signal, weight]).astype(np.float32)
    load_core().fold(pairs, bins, np.empty((2 * len(pairs), 2), np.float32), power, phase)
    return power, phase


@given(SEEDS, st.integers(2, 40), st.integers(2, 40))
def test_folding_is_exact_at_whole_periods(seed, bins, rows):
    rng = np.random.default_rng(seed)
    signal, weight = rng.normal(0.5, 1, (rows, bins)), rng.uniform(0.5, 2, (rows, bins))
    power, _ = folded(signal.ravel(), weight.ravel(), bins, rows)
    for found, drift in (power[0], 0), (power[-1], 1):
        sums = [sum(np.roll(row, -drift * number) for number, row in enumerate(x)) for x in (signal, weight)]
        assert found == pytest.approx((sums[0].clip(0) ** 2 / sums[1]).max(), rel=1e-3, abs=1e-4)


@given(st.integers(12, 40), st.integers(2, 70), st.floats(0, 1))
def test_folding_keeps_a_pulse_at_any_period_between(bins, rows, fraction):
    drift = round(fraction * (rows - 1))
    cycle = np.arange(rows * bins) / (bins + drift / (rows - 1))
    pulse = (np.abs(cycle % 1 - 0.4) * bins < 2.5).astype(float)
    power, phase = folded(pulse, np.ones(len(pulse)), bins, rows)
    assert power[drift] >= 0.95 * np.floor(cycle[-1] + 0.4) ** 2 / rows
    assert abs(phase[drift] - 0.4 * bins) <= 3


def test_folding_refuses_arrays_that_are_too_short():
    with pytest.raises(ValueError, match="do not fit"):
        folded(np.ones(11), np.ones(11), 4, 3)


def test_the_power_of_a_transit_is_near_that_of_a_dense_matched_filter():
    time = CADENCE * np.arange(900)
    transit = -np.clip((0.05 - np.abs((time + 0.4) % 1.7 - 0.85)) / 0.015, 0, 1)
    curve = curve_at(time, 3 * transit, 0.3, unit="ppt")
    problem = problem_of(kernel_config(DRW, mean="{type: transit, period: {uniform: [1, 3]}}"), curve)
    planet = problem.model.means[0]
    folds = fold_transits(residuals_of(problem, planet), problem.model.ranges(planet))
    power, period, epoch = max((x.power[i], x.period[i], x.epoch[i]) for x in folds for i in [x.power.argmax()])
    assert (period, epoch % 1.7) == (pytest.approx(1.7, abs=0.003), pytest.approx(0.45, abs=0.03))
    assert power == pytest.approx(9 * transit @ np.linalg.solve(dense(curve), transit), rel=0.25)


@given(st.floats(200, 2000), st.integers(3, 30))
def test_two_events_have_an_alias_for_each_whole_number_of_cycles(gap, cycles):
    counts = np.array([count for count in range(2, 41) if count != cycles])
    periods, epochs = find_aliases(np.array([5, 5 + gap]), np.ones(2), gap / cycles, 5, (gap / 40.5, gap / 1.5))
    assert np.sort(gap / periods) == pytest.approx(counts, abs=1e-4)
    assert epochs == pytest.approx(5, abs=1e-3)
