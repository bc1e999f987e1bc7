"""The fitted proposal and its move, on densities with no model behind them."""

import emcee
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from celcli.mcmc.moves import BlendedMove
from celcli.posterior.mixture import Mixture
from celcli.posterior.proposal import Samples, fit_proposal, patched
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


@pytest.mark.parametrize(("modes", "lowered"), [(1, 0), (2, 0), (1, 3)])
def test_the_blended_move_alone_keeps_a_curved_density(modes, lowered):
    """With the usual weight lowered, every walker's chance of a draw depends on its place."""
    random = np.random.RandomState(0)
    proposal, points = proposal_for(modes, random), curved(random.standard_normal((500, SIZE)))
    move = BlendedMove(proposal, points, np.median(log_density(points) - proposal.log_density(points)) - lowered, 0.9)
    sampler = emcee.EnsembleSampler(20_000, SIZE, log_density, moves=move, vectorize=True)
    # Walkers that start as exact and independent draws must stay so.
    start = emcee.State(curved(random.standard_normal((20_000, SIZE))), random_state=random.get_state())
    white = straight(sampler.run_mcmc(start, 25).coords)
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
