"""Weights that a long chain would hide: those of a poor proposal's moves, and those of the optima at the start."""

import numpy as np
import pytest
from scipy import stats

from celcli.posterior.adaptive import ModeProposal, PosteriorProposal, laplace_proposal
from celcli.posterior.coordinates import SamplingSpace
from celcli.posterior.laplace import AliasMap
from celcli.posterior.maximum import find_map
from celcli.posterior.mixture import Mixture
from celcli.posterior.population import Population
from tests import oracles
from tests.making import curve_at, kernel_config, problem_of


@pytest.mark.parametrize("draws", [1, 5])
def test_a_choice_among_draws_keeps_a_gaussian_that_the_proposal_misses(draws):
    random = np.random.RandomState(0)
    narrow = Mixture(np.ones(1), np.full((1, 1), 0.4), np.full((1, 1, 1), 0.5))
    walkers = Population.at(lambda x: -0.5 * x[:, 0] ** 2, start := random.standard_normal((20_000, 1)), random)
    for _ in range(20):
        walkers.independence_step(narrow, draws)
    assert stats.kstest(walkers.points[:, 0], "norm").pvalue > 1e-3
    assert np.mean(walkers.points != start) > 0.8


def test_a_step_among_aliases_keeps_the_density_of_their_proposal():
    """The aliases overlap, so many steps would leave their own."""
    random, peak = np.random.RandomState(0), Mixture.single(np.zeros(2), np.array([[1.0, 0], [0.6, 0.8]]))
    family = AliasMap(0, 0.0, np.array([[0.0, 0.0], [3.0, 5.0]]), np.array([1.0, 2.0]), np.array([0.7, 0.3]))
    proposal = PosteriorProposal(np.ones(1), [ModeProposal.about(peak, [family])])
    start, fresh = proposal.draw(random, 40_000).reshape(2, -1, 2)
    moved = start
    for _ in range(10):
        moved = proposal.nearby(random, moved, random.random_sample(moved.shape) < 0.5)
    assert min(stats.ks_2samp(moved[:, axis], fresh[:, axis]).pvalue for axis in (0, 1)) > 1e-3
    assert np.mean(moved != start) > 0.95


def test_of_two_optima_as_high_the_wider_starts_with_its_greater_mass():
    time = np.arange(40.0)
    curve = curve_at(time, np.sin(2 * np.pi * 0.3 * time), 0.4)
    problem = problem_of(kernel_config("{type: sho, sigma: 0.7, tau: 300, rho: {uniform: [1.2, 10]}}"), curve)
    fit = find_map(problem, 0, 0, also_from=1 / np.array([[0.3], [0.7]]))

    def mass(frequency):
        periods = 1 / (frequency + np.linspace(0.02, -0.02, 41))
        matrices = (oracles.covariance(oracles.sho(0.7, x, 300 * np.pi / x), time, time) for x in periods)
        log_likelihoods = [oracles.log_likelihood(matrix + 0.16 * np.eye(40), curve.value) for matrix in matrices]
        return np.trapezoid(np.exp(log_likelihoods), periods)

    space = SamplingSpace(problem, fit.theta)
    periods = space.to_natural(laplace_proposal(space, fit).draw(np.random.RandomState(0), 10_000))
    # Each mode is given a twentieth more, so that none starts empty.
    assert np.mean(periods > 2) == pytest.approx(mass(0.3) / (mass(0.3) + mass(0.7)), abs=0.05)
