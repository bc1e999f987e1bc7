import numpy as np
import pytest
from scipy.signal import lfilter

from celcli.mcmc.diagnostics import autocorrelation_time, normal_scores, split_rhat


def autoregressive(memory, steps=8000):
    noise = np.random.default_rng(0).normal(size=(steps + 500, 32, 1))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[500:]


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.95])
def test_the_autocorrelation_time_of_an_autoregressive_chain(memory):
    assert autocorrelation_time(autoregressive(memory))[0] == pytest.approx((1 + memory) / (1 - memory), rel=0.1)


def test_no_change_of_coordinate_alters_the_scores():
    chain = autoregressive(0.5, 200)
    np.testing.assert_array_equal(normal_scores(np.exp(5 * chain)), normal_scores(chain))
    assert np.corrcoef(normal_scores(chain).ravel(), chain.ravel())[0, 1] > 0.999


def test_a_stuck_walker_and_a_drift_are_both_seen():
    chain = autoregressive(0.5, 1000)
    stuck, drifting = chain.copy(), chain + np.linspace(0, 1, 1000)[:, None, None]
    stuck[:, 0] = 3.0
    assert split_rhat(chain)[0] < 1.01
    assert min(split_rhat(stuck)[0], split_rhat(drifting)[0]) > 1.02
    assert autocorrelation_time(stuck)[0] > 50
