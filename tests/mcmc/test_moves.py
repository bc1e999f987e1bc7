"""The fitted proposal and its move, on densities with no model behind them."""

import emcee
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from celcli.mcmc.moves import GibbsMove, ProposalUpdate
from celcli.posterior.mixture import Mixture, without_chance_correlations
from celcli.posterior.proposal import Samples, fit_marginal, fit_proposal, patched
from celcli.posterior.warp import fit_warp

SIZE = 6


def curved(white):
    """A banana, a skewed axis and a funnel, made of unit Gaussians."""
    x = white.copy()
    x[..., 1] = 0.3 * white[..., 1] + white[..., 0] ** 2
    x[..., 2] = np.exp(0.5 * white[..., 2])
    x[..., 4] = white[..., 4] * np.exp(0.4 * white[..., 3])
    return x


def straight(x):
    white = x.copy()
    white[..., 1] = (x[..., 1] - x[..., 0] ** 2) / 0.3
    white[..., 2] = 2 * np.log(np.maximum(x[..., 2], 1e-30))
    white[..., 4] = x[..., 4] * np.exp(-0.4 * x[..., 3])
    return white


def log_density(x):
    white = straight(x)
    return -0.5 * (white**2).sum(axis=-1) - 0.5 * white[..., 2] - 0.4 * white[..., 3]


def proposal_for(modes, random):
    optima = Mixture(np.full(modes, 1 / modes), np.eye(modes, SIZE), np.tile(np.eye(SIZE), (modes, 1, 1)))
    window = curved(random.standard_normal((150, 32, SIZE)))
    return fit_proposal(Samples.of(window, log_density(window)), optima, random)


def test_patches_cover_what_a_proposal_lacks():
    random = np.random.RandomState(2)
    thin = Mixture(np.ones(1), np.eye(1, SIZE, 2), np.eye(SIZE)[None])
    window, fresh = curved(random.standard_normal((2, 150, 32, SIZE)))
    thick, fresh = patched(thin, Samples.of(window, log_density(window))), fresh.reshape(-1, SIZE)
    before, after = (np.quantile(log_density(fresh) - each.log_density(fresh), 0.99) for each in (thin, thick))
    assert after < before - 1.5


@pytest.mark.parametrize("modes", [1, 2])
@pytest.mark.parametrize("is_split", [False, True])
def test_the_updates_keep_a_curved_density(modes, is_split):
    """Split, the banana's two axes are updated apart from the others, under the proposals of their marginals."""
    random = np.random.RandomState(0)
    points, axes = curved(random.standard_normal((2000, SIZE))), np.arange(SIZE)
    updates = [(ProposalUpdate(proposal_for(modes, random), points, np.eye(SIZE, dtype=bool), 2, 2), axes)]
    if is_split:
        peaks = [Mixture.single(3 * np.eye(SIZE)[index], np.eye(SIZE)) for index in range(modes)]
        marginals = [(fit_marginal(points[:, own], peaks, own, random, 2), own) for own in np.split(axes, [2])]
        updates = [(ProposalUpdate(x, points[:, own], np.eye(len(own), dtype=bool), 2), own) for x, own in marginals]
    sampler = emcee.EnsembleSampler(20_000, SIZE, log_density, moves=GibbsMove(updates), vectorize=True)
    # Walkers that start as exact and independent draws must stay so.
    start = emcee.State(curved(random.standard_normal((20_000, SIZE))), random_state=random.get_state())
    white = straight(sampler.run_mcmc(start, 8).coords)
    assert sampler.acceptance_fraction.mean() > 0.4
    assert min(stats.kstest(axis, "norm").pvalue for axis in white.T) > 1e-3
    assert np.abs(np.cov(white.T) - np.eye(SIZE)).max() < 0.04


@pytest.mark.parametrize("modes", [1, 2])
def test_the_proposal_draws_from_the_density_that_it_states(modes):
    random = np.random.RandomState(1)
    proposal = proposal_for(modes, random)
    draws = proposal.draw(random, 100_000)
    mass = np.exp(log_density(draws) - proposal.log_density(draws)).mean()
    assert mass == pytest.approx((2 * np.pi) ** (SIZE / 2) * 0.3 * 0.5, rel=0.02)


def test_a_few_far_samples_do_not_spoil_the_proposal():
    random = np.random.RandomState(0)
    window, peak = random.standard_normal((100, 32, 3)), Mixture.single(np.zeros(3), np.eye(3))
    window[:, 0, 0] += 1e4
    draws = fit_proposal(Samples.of(window, np.zeros((100, 32))), peak, random, 2).draw(random, 5000)
    assert np.mean(np.abs(draws).max(axis=1) < 4) > 0.85
    assert 0.02 < np.mean(draws[:, 0] > 5e3) < 0.1


def test_chance_correlations_go_and_a_thin_ridge_stays():
    samples = np.random.default_rng(0).normal(size=(400, 30))
    samples[:, 1] = samples[:, 0] + 0.01 * samples[:, 1]
    cleaned = without_chance_correlations(np.cov(samples.T), 400)
    assert np.abs(np.triu(cleaned[2:, 2:], 1)).mean() < np.abs(np.triu(np.cov(samples[:, 2:].T), 1)).mean() / 10
    assert cleaned[0, 0] + cleaned[1, 1] - 2 * cleaned[0, 1] == pytest.approx(1e-4, rel=0.3)


def test_a_mixture_is_scipys_student_t():
    rng = np.random.default_rng(2)
    factor, mean, points = np.tril(rng.normal(size=(3, 3)), -1) + np.eye(3) * 2, np.ones(3), rng.normal(size=(9, 3))
    expected = stats.multivariate_t(mean, factor @ factor.T, df=10).logpdf(points)
    assert Mixture(np.ones(1), mean[None], factor[None]).log_density(points) == pytest.approx(expected)


@given(seed=st.integers(0, 10_000), size=st.integers(1, SIZE))
def test_a_warp_can_be_undone_and_knows_its_jacobian(seed, size):
    rng = np.random.default_rng(seed)
    warp = fit_warp(curved(rng.normal(size=(300, SIZE)))[:, :size])
    point = 3 * rng.normal(size=(1, size))
    image, log_jacobian = warp.forward(point)
    jacobian = (warp.forward(point + 1e-7 * np.eye(size))[0] - image) / 1e-7
    assert warp.backward(image) == pytest.approx(point, abs=1e-9)
    assert log_jacobian[0] == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-3)
