"""format1.h5 opens whole in every release. Never write it again: version 0.1.0 made it, with `celcli sample`."""

import shutil
from pathlib import Path

import arviz
import emcee
import h5py
import numpy as np
import pytest

import celcli
from tests import oracles

TIME, VALUE, ERROR = np.arange(30) / 10, np.sin(np.arange(30)).round(3), np.full(30, 0.2)
NAMES, STEPS, BURN = ["drift.sigma", "drift.tau"], 60, 20


@pytest.fixture
def old():
    return shutil.copy(Path(__file__).with_name("format1.h5"), "old.h5")


def covariance(sigma, tau):
    return sigma**2 * np.exp(-np.abs(TIME[:, None] - TIME) / tau) + np.diag(ERROR**2)


def test_every_part_is_read(old):
    result = celcli.read_result(old)
    with h5py.File(old) as file:
        assert file.attrs["format_version"] == 1
        chain, theta, config = file["mcmc/chain"][()], file["map/theta"][()], file["config"][()].decode()
    assert (result.config_text, result.seed, list(result.problem.names)) == (config, 42, NAMES)
    assert result.versions["celcli"] == "0.1.0"
    np.testing.assert_array_equal([result.curve.time, result.curve.value, result.curve.error], [TIME, VALUE, ERROR])
    np.testing.assert_array_equal(result.fit.theta, theta)
    np.testing.assert_array_equal(result.chain.samples(), chain[BURN:STEPS].reshape(-1, 2))
    expected = oracles.log_likelihood(covariance(*theta), VALUE)
    assert [result.fit.log_likelihood, result.problem.log_likelihood(theta)] == pytest.approx([expected] * 2)
    assert result.report["parameters"]["drift.tau"]["median"] == pytest.approx(np.median(chain[BURN:, :, 1]))


def test_the_commands_work_from_it(old):
    sigma, tau = celcli.read_result(old).fit.theta
    expected = VALUE - ERROR**2 * np.linalg.solve(covariance(sigma, tau), VALUE)
    assert celcli.predict(old)["mean"] == pytest.approx(expected)
    assert celcli.summary(old)["drift.tau"] == [tau]
    assert (celcli.psd(old)["median"] > 0).all()


def test_it_opens_in_emcee_and_arviz(old):
    chain = emcee.backends.HDFBackend(old, read_only=True).get_chain()
    assert chain.shape == (STEPS, 8, 2)
    np.testing.assert_array_equal(arviz.from_netcdf(old).posterior["drift.tau"], chain[BURN:, :, 1].T)


def test_its_chain_goes_on(old):
    before = celcli.read_result(old)
    Path("old.yaml").write_text(before.config_text)
    np.savetxt("old.csv", np.c_[TIME, VALUE, ERROR], delimiter=",", header="time,flux,flux_err", comments="")
    after = celcli.sample("old.yaml", "old.csv", steps=STEPS + 10, output=old)
    assert after.chain.steps == STEPS + 10
    np.testing.assert_array_equal(after.chain.theta[:STEPS], before.chain.theta)
