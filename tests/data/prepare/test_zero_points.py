"""Files and instruments keep one zero point where they share a calibration, and get offsets where they do not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import celcli
from celcli.data.rows import steps
from tests import oracles
from tests.making import write_rows
from tests.support.misread import walk

WALK = {"kernel": {"walk": {"type": "drw"}}, "mean": {"level": {"type": "constant"}}}


def seasons(seed, offsets):
    """Successive stretches of one noisy random walk of unit variance, each with its offset."""
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 1000, 40 * len(offsets)))
    value = walk(rng, time, 200) + 0.05 * rng.normal(size=len(time)) + np.repeat(offsets, 40)
    return list(zip(np.split(time, len(offsets)), np.split(value, len(offsets)), strict=True))


def as_files(groups):
    return [
        write_rows(f"{name}.csv", mjd=55000 + time, mag=15 + value / 10, magerr=0 * time + 0.005)
        for name, (time, value) in zip("abcdef", groups, strict=False)
    ]


def restricted_log_likelihood(matrix, value):
    """With a free level and a free scale of the covariance, up to a constant."""
    inverse, ones = np.linalg.inv(matrix), np.ones(len(value))
    precision = ones @ inverse @ ones
    misfit = value @ inverse @ value - (ones @ inverse @ value) ** 2 / precision
    return -((len(value) - 1) * np.log(misfit) + np.linalg.slogdet(matrix)[1] + np.log(precision)) / 2


def test_the_two_likelihoods_against_dense_matrices():
    groups = seasons(0, [0, 1, -0.5])
    time, value = np.concatenate(groups, axis=1)
    lags, member = np.abs(time[:, None] - time), np.repeat(np.eye(3), 40, axis=0)
    matrix = 50 * np.exp(-lags / 80) + 9 * (1 + 3**0.5 * lags / 30) * np.exp(-(3**0.5) * lags / 30) + np.eye(120)
    expected = [
        restricted_log_likelihood(matrix + variance * member @ member.T, value / value.std())
        for variance in (0, *steps._OFFSET_VARIANCES[:40])
    ]
    found = steps._Models(groups).log_likelihoods(np.log([50, 80, 9, 30]))
    assert found == pytest.approx((expected[0], max(expected)), abs=1e-6)


@given(st.integers(0, 99), st.floats(-6, 6), st.floats(-1e3, 1e3))
def test_they_are_the_same_in_any_unit_and_order(seed, log_scale, level):
    groups, parameters = seasons(seed, [0, 2, 0]), np.log([50, 80, 9, 30])
    changed = [(time + 5e4, 10**log_scale * (value + level)) for time, value in groups[::-1]]
    found, expected = (steps._Models(x).log_likelihoods(parameters) for x in (changed, groups))
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_a_step_is_told_from_the_stars_own_wandering(seed):
    assert not steps.have_steps(seasons(seed, [0, 0, 0, 0]))
    assert steps.have_steps(seasons(seed, [0, 0, 3, 3]))


def test_files_on_one_calibration_give_the_points_of_one_file():
    groups = seasons(1, [0, 0, 0])
    parted = celcli.load(WALK, *as_files(groups), overrides="data.unit=ppt")
    whole = celcli.load(WALK, *as_files([np.concatenate(groups, axis=1)]), overrides="data.unit=ppt")
    assert parted.names == whole.names and parted.curve.value == pytest.approx(whole.curve.value)


def test_the_likelihood_with_offsets_against_a_dense_one():
    files = as_files(seasons(1, [0, 4, -3]))
    result = celcli.fit(WALK, *files)
    curve, found = result.curve, {name: entry["value"] for name, entry in result.report["parameters"].items()}
    assert (found["offset.b"], found["offset.c"]) == pytest.approx((0.4, -0.3), abs=0.1)
    lags = np.abs(curve.time[:, None] - curve.time)
    matrix = found["walk.sigma"] ** 2 * np.exp(-lags / found["walk.tau"]) + np.diag(curve.error**2)
    mean = found["level.value"] + np.repeat([0, found["offset.b"], found["offset.c"]], 40)
    assert result.fit.log_likelihood == pytest.approx(oracles.log_likelihood(matrix, curve.value - mean), abs=1e-7)
    assert "offset.b" not in celcli.load(WALK, *files, overrides="data.normalise=together").names


def test_offsets_are_kept_in_a_result_and_its_chain_goes_on():
    files = as_files(seasons(1, [0, 4]))
    before = celcli.sample(WALK, *files, steps=5, output="r.h5")
    stored = celcli.read_result("r.h5")
    assert stored.problem.log_posterior(stored.fit.theta) == before.problem.log_posterior(before.fit.theta)
    assert celcli.sample(WALK, *files, steps=9, output="r.h5").chain.theta[:5].tolist() == before.chain.theta.tolist()
    assert len(celcli.predict("r.h5", grid=7)["time"]) == 7
