"""A pulsator's table of frequencies."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import curve_fit

import celcli
from celcli.errors import CelcliError
from tests.counts.making import column, ready

WHITE = {"data": {"unit": "raw"}, "mean": {"level": {"type": "constant"}, "mode": ready("frequencies")["mean"]["mode"]}}
CADENCE = 0.0204
NYQUIST = 0.5 / CADENCE


def cosines(time, *modes):
    return sum(a * np.cos(2 * np.pi * (f * time + phase)) for f, a, phase in np.reshape(modes, (-1, 3)))


def fit(time, *modes, config=WHITE, seed=0, noise=0.0):
    value = cosines(time, *modes) + noise + np.random.default_rng(seed).normal(size=len(time))
    return celcli.fit(config, (time, value, np.ones(len(time))))


def by_frequency(result):
    return result.report["signals"][::-1]


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(1, 5))
def test_values_and_errors_are_those_of_least_squares(seed, count):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 30, 600))
    truth = np.column_stack(
        [3.1 * np.arange(1, count + 1) + rng.random(count), rng.uniform(1, 8, count), rng.random(count)]
    )
    result = fit(time, *truth, seed=seed)
    rows = by_frequency(result)
    assert len(rows) == count

    centre, curve = rows[0]["phase_time"], result.curve
    truth[:, 2] += truth[:, 0] * centre
    start = [0, *truth.ravel()]
    best, covariance = curve_fit(
        lambda t, c, *x: c + cosines(t, x), time - centre, curve.value, start, absolute_sigma=True
    )
    values, errors = best[1:].reshape(-1, 3), np.sqrt(np.diag(covariance))[1:].reshape(-1, 3)
    keys = "frequency", "amplitude", "phase"
    differences = np.array([[row[key] for key in keys] for row in rows]) - values
    differences[:, 2] = (differences[:, 2] + 0.5) % 1 - 0.5
    assert differences / errors == approx(0, abs=0.1)
    assert np.array([[row[f"{key}_error"] for key in keys] for row in rows]) == approx(errors, rel=0.05)


def test_harmonics_and_combinations_are_marked():
    time = np.sort(np.random.default_rng(0).uniform(0, 60, 2000))
    modes = (5.13, 10, 0.1), (7.71, 6, 0.4), (9.07, 1, 0.3), (2 * 5.13, 2, 0.2), (5.13 + 7.71, 1.5, 0.9)
    rows = by_frequency(fit(time, *modes))
    assert [row["name"] for row in rows] == ["mode5", "mode4", "mode3", "mode2", "mode1"]
    assert [row["marks"] for row in rows] == [[], [], [], ["2 mode5"], ["mode5 + mode4"]]


def test_light_time_shows_a_frequency_above_nyquist():
    even = np.arange(0, 400, CADENCE)
    (row,) = by_frequency(fit(even + 0.0023 * np.sin(2 * np.pi * even / 372.5), (31.0, 3, 0.2)))
    assert (row["frequency"], row["verdict"]) == (approx(31.0, abs=1e-3), "good")
    words, _, image = row["marks"][0].rpartition(" ")
    assert (words, float(image)) == ("above Nyquist, with a mirror image at", approx(2 * NYQUIST - 31.0, abs=1e-3))


@pytest.mark.parametrize("harmonics", [1, 2])
def test_perfectly_even_times_give_the_frequency_under_nyquist(harmonics):
    config = WHITE | {"mean": WHITE["mean"] | {"mode": WHITE["mean"]["mode"] | {"harmonics": harmonics}}}
    (row,) = by_frequency(fit(np.arange(0, 40, CADENCE), (41.0, 3, 0.2), config=config))
    assert (1 / row["period"], row["verdict"]) == (approx(2 * NYQUIST - 41.0, abs=1e-2), "good")


def test_each_band_has_its_own_level():
    rng = np.random.default_rng(0)
    time, band = np.sort(rng.uniform(0, 100, 400)), rng.choice(["g", "r"], 400)
    mag = 15 + 0.8 * (band == "g") + cosines(time, (2.3, 0.1, 0.2), (3.1, 0.04, 0.7)) + rng.normal(0, 0.01, 400)
    table = {"time": time, "mag": mag, "mag_err": np.full(400, 0.01), "band": band}
    result = celcli.fit(ready("frequencies"), table, overrides=["data.split=band"])
    assert column(result, "frequency") == approx([3.1, 2.3], abs=1e-3)


def test_red_noise_is_no_frequency_and_lowers_the_signal_to_noise():
    time, rng = np.arange(0, 80, CADENCE), np.random.default_rng(1)
    walk = np.zeros(len(time))
    for index in range(1, len(time)):
        walk[index] = 0.97 * walk[index - 1] + 0.5 * rng.normal()
    slow, fast = by_frequency(fit(time, (1.3, 3, 0.1), (17.0, 3, 0.6), config=ready("frequencies"), noise=walk))

    def expected(frequency):
        variance = 1 + 0.25 / abs(1 - 0.97 * np.exp(2j * np.pi * frequency * CADENCE)) ** 2
        return 3 / np.sqrt(np.pi * variance / len(time))

    assert [slow["snr"], fast["snr"]] == approx([expected(1.3), expected(17.0)], rel=0.15)


def test_many_frequencies_are_tabled_and_drawn_but_not_sampled(run):
    rng = np.random.default_rng(2)
    modes = np.column_stack([np.arange(30) * 0.7 + 2 + rng.random(30) / 3, rng.uniform(1, 9, 30), rng.random(30)])
    time = np.sort(rng.uniform(0, 50, 2500))
    data = time, cosines(time, modes) + rng.normal(size=2500), np.ones(2500)
    result = celcli.fit(WHITE, data, output="many.h5")
    assert column(result, "frequency")[::-1] == approx(modes[:, 0], abs=2e-3)
    assert "mode7.t0" not in repr(result) and "frequency, 1/d" in repr(result)
    assert {"periodogram", "folded"} <= celcli.plot(result, only=["periodogram", "folded"])["figures"].keys()
    for job in celcli.sample, celcli.evidence:
        with pytest.raises(CelcliError, match="counted signals, and this fit has 30"):
            job("many.h5")


@pytest.mark.trial
def test_a_delta_scuti_star_in_four_years_of_kepler(shared):
    listed = 19.47767, 21.71213, 30.80189, 17.69940, 22.69429, 24.45638, 16.26846, 13.62339, 36.14643
    result = celcli.fit(ready("frequencies"), shared / "systems/kic9651065/kic9651065_lc.txt.gz", threads=1)
    good = np.array([row["frequency"] for row in result.report["signals"] if row["verdict"] == "good"])
    assert [good[np.argmin(abs(good - frequency))] for frequency in listed] == approx(listed, abs=1e-4)
