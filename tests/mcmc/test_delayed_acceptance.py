"""Chains that move through the surrogate sample the exact posterior, and resume bit for bit."""

from dataclasses import replace
from functools import partial

import emcee
import numpy as np
import pytest
from scipy import stats

from celcli.config import SampleOptions
from celcli.mcmc.diagnostics import diagnose
from celcli.mcmc.moves import GibbsMove, ProposalUpdate, SurrogateTransition, delayed_acceptance
from celcli.mcmc.sampler import Sampler
from celcli.mcmc.settings import BURN_IN, DELAYED_ACCEPTANCE, WARM_UP
from celcli.mcmc.warm_up import WarmUp
from celcli.model.surrogate.likelihood import Surrogate
from celcli.posterior.maximum import find_map
from celcli.posterior.mixture import Mixture
from tests import oracles
from tests.making import kernel_config, problem_of, times
from tests.model.test_surrogate import TRUTH, drawn
from tests.support.settings import always_surrogate, varied, without_surrogate


@pytest.fixture(autouse=True)
def short_warm_up():
    with always_surrogate(), varied(WARM_UP, walkers=256, first_rounds=2):
        yield


@pytest.fixture(scope="module")
def fitted():
    terms = "{type: sho, rho: 0.4, Q: 3, sigma: {log_uniform: [0.1, 5]}}", "{type: jitter, sigma: 0.3}"
    mean = "{level: {type: constant, value: {uniform: [-2, 2]}}}"
    problem = problem_of(kernel_config(*terms, mean=mean), drawn(times("cadence", 150)))
    return problem, find_map(problem, 0)


def chain_of(fitted, chain=None, **options):
    *_, last = Sampler(*fitted, SampleOptions(**options), 0, 32).run(chain)
    return last


def assert_exact(problem, chain):
    """Against the dense posterior on a grid."""
    curve, sigmas, offsets = problem.curve, np.geomspace(0.4, 2.5, 120), np.linspace(-0.6, 1, 120)
    shape, log_likelihoods = oracles.covariance(oracles.sho(1, *TRUTH[1:3]), curve.time, curve.time), []
    for sigma in sigmas:
        matrix, residuals = sigma**2 * shape + np.diag(curve.error**2 + 0.09), curve.value[:, None] - offsets
        log_likelihoods.append(
            -(np.sum(residuals * np.linalg.solve(matrix, residuals), 0) + np.linalg.slogdet(matrix)[1]) / 2
        )
    density, found = np.exp(log_likelihoods - np.max(log_likelihoods)), diagnose(chain, 1000)
    assert found.converged
    for axis, grid in enumerate([sigmas, offsets]):
        mass = density.sum(axis=1 - axis) / density.sum()
        shares = np.interp(chain.samples()[:, axis], grid, mass.cumsum() - mass / 2)
        assert stats.kstest(shares, "uniform").statistic < 1.8 / np.sqrt(found.ess[axis])
    assert chain.log_posterior[-1] == pytest.approx(problem.log_posterior(chain.theta[-1]), abs=1e-8)


def test_delayed_acceptance_keeps_a_gaussian_under_a_surrogate_that_is_off():
    random, proposal = np.random.RandomState(0), Mixture(np.ones(1), np.full((1, 1), -0.5), np.ones((1, 1, 1)))
    update = ProposalUpdate(proposal, random.standard_normal((500, 1)), np.ones((1, 1), dtype=bool), draws=2)
    transition = SurrogateTransition(lambda x: -0.5 * ((x[:, 0] - 0.6) / 0.8) ** 2, slice(None), update)
    move = GibbsMove([(partial(delayed_acceptance, [transition]), np.arange(1))])
    moving = emcee.EnsembleSampler(20_000, 1, lambda x: -0.5 * x[:, 0] ** 2, moves=move, vectorize=True)
    start = emcee.State(random.standard_normal((20_000, 1)), random_state=random.get_state())
    end = moving.run_mcmc(start, 8).coords[:, 0]
    assert stats.kstest(end, "norm").pvalue > 1e-3
    assert np.corrcoef(start.coords[:, 0], end)[0, 1] < 0.5


def test_a_mixture_has_the_density_of_its_student_ts(build):
    rng = np.random.default_rng(0)
    factors, means = np.tril(rng.normal(size=(3, 5, 5)), -1) + 2 * np.eye(5), rng.normal(size=(3, 5))
    points, shares = rng.normal(size=(11, 5)) * np.geomspace(1, 1e4, 11)[:, None], np.array([0.2, 0.3, 0.5])
    parts = shares[:, None] * [
        stats.multivariate_t(m, f @ f.T, 10).pdf(points) for m, f in zip(means, factors, strict=True)
    ]
    mixture = Mixture(shares, means, factors)
    np.testing.assert_allclose(mixture.log_density(points), np.log(parts.sum(axis=0)), rtol=1e-12)
    np.testing.assert_allclose(mixture.components(points)[0], parts / parts.sum(axis=0), rtol=1e-10)


def test_the_chain_is_exact_and_nearly_independent(fitted):
    chain = chain_of(fitted, ess=5000)
    assert_exact(fitted[0], chain)
    assert (chain.burn, diagnose(chain, 1000).tau.max() < 1.5) == (8, True)


@pytest.mark.parametrize("size", [0.8, 6.0])
def test_a_wrong_surrogate_costs_only_time(fitted, monkeypatch, size):
    call = Surrogate.__call__
    monkeypatch.setattr(Surrogate, "__call__", lambda self, x: call(self, x) + size * np.sin(300 * x[:, 0] * x[:, 1]))
    assert_exact(fitted[0], chain_of(fitted, ess=3000))


def test_a_surrogate_that_errs_too_much_is_dropped(fitted):
    def is_used():
        (ensemble,) = WarmUp(*fitted, np.zeros(2, dtype=bool), 32, np.random.RandomState(0))._ensembles
        return bool(ensemble.surrogate)

    assert is_used()
    with varied(DELAYED_ACCEPTANCE, errors=(0, 1e-9), exact_fractions=(0, 1)):
        assert not is_used()
        assert_exact(fitted[0], chain_of(fitted, ess=3000))


def test_a_stopped_chain_goes_on_bit_for_bit_even_after_a_second_warm_up(fitted):
    with varied(BURN_IN, reviews=(10, 20, 40, 80), settled_times=100):
        whole, chain = chain_of(fitted, steps=50), None
        for steps in 3, 10, 15, 20, 27, 50:
            chain = chain_of(fitted, chain, steps=steps)
    assert whole.burn_in_end == 40
    assert np.array_equal(chain.theta, whole.theta)


def test_a_chain_that_began_without_it_goes_on_through_it(fitted):
    with without_surrogate():
        old = chain_of(fitted, steps=150)
    chain = chain_of(fitted, replace(old, position=old.position + 1e-9), steps=260)
    assert np.array_equal(chain.theta[:150], old.theta)
    assert_exact(fitted[0], chain)
