"""Each rule of convergence alone, on autoregressive chains, whose autocorrelation time is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from celcli.mcmc.chain import Chain
from celcli.mcmc.diagnostics import diagnose
from tests.making import curve_at, problem_of
from tests.mcmc.test_sampler import chain_of

WALKERS = 32


def autoregressive(tau, steps):
    memory, noise = (tau - 1) / (tau + 1), np.random.default_rng(0).normal(size=(steps + 200, WALKERS, 1))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[200:]


def chain_with(theta, burn_in_end=0):
    return Chain(
        theta=theta,
        log_posterior=np.zeros(theta.shape[:2]),
        moves="auto",
        burn_in_end=burn_in_end,
        rejected=0,
        position=theta[-1],
        log_density=np.zeros(theta.shape[1]),
        random_state=(),
    )


def test_the_effective_samples_are_those_after_burn_in_over_the_autocorrelation_time():
    chain = chain_with(autoregressive(4, 3000), 1000)
    found = diagnose(chain, 1000)
    assert (found.tau[0], found.ess[0]) == pytest.approx((4, 2000 * WALKERS / 4), rel=0.08)
    assert found.converged
    assert diagnose(chain, 32_000).steps_needed == pytest.approx(1000 + 4 * 32_000 / WALKERS, rel=0.08)


def test_walkers_that_disagree_fail_by_r_hat_alone():
    """A walker that sits apart lengthens tau too, but by too little to be seen within its window."""
    theta = autoregressive(1, 1000)
    assert diagnose(chain_with(theta), 1000).converged
    theta += np.linspace(-0.4, 0.4, WALKERS)[:, None]
    found = diagnose(chain_with(theta), 1000)
    assert found.rhat[0] == pytest.approx(np.sqrt(1 + np.linspace(-0.4, 0.4, WALKERS).var()), abs=0.003)
    assert 50 * found.tau[0] < 1000 < found.ess[0]
    assert not found.converged


def test_a_chain_that_is_still_burning_in_has_not_converged():
    theta = autoregressive(1, 600)
    assert [diagnose(chain_with(theta, end), 1000).converged for end in (300, 800)] == [True, False]


def test_the_samples_leave_out_the_burn_in_and_a_move_in_any_parameter_counts():
    theta = np.array([[[0, 0], [5, 5]], [[1, 0], [5, 5]], [[1, 2], [5, 5]], [[3, 4], [6, 6]]], dtype=float)
    assert chain_with(theta, 3).samples().tolist() == [[3, 4], [6, 6]]
    assert chain_with(theta).accepted().tolist() == [3, 1]


@pytest.mark.parametrize(("steps", "expected"), [(40, False), (80, True)])
def test_a_chain_needs_fifty_autocorrelation_times_however_few_samples_are_asked(steps, expected):
    found = diagnose(chain_with(autoregressive(1, steps)), 100)
    assert (found.tau[0] < 1.3, found.rhat[0] < 1.02, found.converged) == (True, True, expected)


def test_a_chain_of_fixed_length_goes_on_when_it_has_converged():
    problem = problem_of("mean: {uniform: [-9, 9]}", curve_at(np.arange(9)))
    assert chain_of(problem, ess=100).steps < 330 == chain_of(problem, ess=100, steps=330).steps
