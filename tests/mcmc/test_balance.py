"""Weights that a long chain would hide: those of a poor proposal's moves, and those of the optima at the start."""

import emcee
import numpy as np
import pytest
from scipy import stats

from celcli.mcmc.moves import BlendedMove
from celcli.posterior.adaptive import laplace_proposal
from celcli.posterior.coordinates import SamplingSpace
from celcli.posterior.maximum import find_map
from celcli.posterior.mixture import Mixture
from tests import oracles
from tests.making import curve_at, kernel_config, problem_of


def test_the_blended_move_keeps_a_gaussian_where_its_choice_depends_much_on_the_place():
    random = np.random.RandomState(0)
    narrow = Mixture(np.ones(1), np.zeros((1, 1)), np.full((1, 1, 1), 0.3))
    move = BlendedMove(narrow, random.standard_normal((500, 1)), -2.0, 0.9)
    sampler = emcee.EnsembleSampler(20_000, 1, lambda x: -0.5 * x[:, 0] ** 2, moves=move, vectorize=True)
    start = emcee.State(random.standard_normal((20_000, 1)), random_state=random.get_state())
    assert stats.kstest(sampler.run_mcmc(start, 20).coords[:, 0], "norm").pvalue > 1e-3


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
