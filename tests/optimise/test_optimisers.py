"""The surrogate optimiser ends where the exact one does, however poor the surrogate is."""

from dataclasses import replace

import numpy as np
import pytest

from celcli.model.problem import Problem
from celcli.model.surrogate.likelihood import Surrogate
from celcli.optimise.objective import Posterior
from celcli.optimise.optimisers import ExactOptimiser, SurrogateOptimiser, optimiser_for
from celcli.posterior.maximum import find_map
from tests.making import kernel_config, problem_of, times
from tests.model.test_surrogate import LEVEL, TERMS, drawn
from tests.support.settings import always_surrogate, without_surrogate


@pytest.fixture(scope="module")
def curve():
    return drawn(times("cadence", 600))


@pytest.fixture
def problem(curve):
    return problem_of(kernel_config(*TERMS, mean=LEVEL), curve)


@pytest.fixture
def exact_calls(monkeypatch):
    """A list that gets the number of points in each call of the exact likelihood."""
    counts = []
    log_likelihood = Problem.log_likelihood

    def counted(problem, theta):
        counts.append(len(np.atleast_2d(theta)))
        return log_likelihood(problem, theta)

    monkeypatch.setattr(Problem, "log_likelihood", counted)
    return counts


def compare_optimisers(problem, exact_calls):
    """Assert that both optimisers give one fit. Return the surrogate one's exact likelihoods over the exact one's."""
    with without_surrogate():
        exact = find_map(problem, 0)
    exact_cost = sum(exact_calls)
    exact_calls.clear()
    with always_surrogate():
        fit = find_map(problem, 0)
    assert fit.log_likelihood == problem.log_likelihood(fit.theta)
    assert fit.log_likelihood == pytest.approx(exact.log_likelihood, abs=2e-3)
    assert np.abs((fit.theta - exact.theta) / exact.error).max() < 0.1
    assert fit.error == pytest.approx(exact.error, rel=0.05)
    return sum(exact_calls) / exact_cost


def test_the_surrogate_is_chosen_only_where_it_suits_and_would_save_time(problem):
    irregular = problem_of(kernel_config(*TERMS, mean=LEVEL), drawn(times("irregular", 600)))
    assert isinstance(optimiser_for(Posterior(problem)), ExactOptimiser)
    with always_surrogate():
        assert isinstance(optimiser_for(Posterior(problem)), SurrogateOptimiser)
        assert isinstance(optimiser_for(Posterior(irregular)), ExactOptimiser)


def test_the_same_optimum_and_errors_for_a_fifth_of_the_exact_likelihoods(problem, exact_calls):
    assert compare_optimisers(problem, exact_calls) < 0.2


def test_likewise_beside_a_non_linear_mean(curve, exact_calls):
    curve = replace(curve, value=curve.value + 2 * np.sin(2 * np.pi * curve.time / 1.7))
    problem = problem_of(kernel_config(*TERMS, mean="{signal: {type: sinusoid}}"), curve)
    assert compare_optimisers(problem, exact_calls) < 0.6


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda value, theta: -value, id="upside down"),
        pytest.param(lambda value, theta: value + 30 * np.sin(40 * np.log(theta[:, 0])), id="rippled"),
        pytest.param(lambda value, theta: value - np.inf, id="never finite"),
    ],
)
def test_a_wrong_surrogate_costs_only_time(problem, exact_calls, monkeypatch, spoil):
    call = Surrogate.__call__
    monkeypatch.setattr(Surrogate, "__call__", lambda self, theta: spoil(call(self, theta), theta))
    compare_optimisers(problem, exact_calls)


def test_a_surrogate_that_fails_at_the_best_optimum_is_given_up(problem, monkeypatch):
    monkeypatch.setattr(Surrogate, "__call__", lambda self, theta: np.full(len(theta), -np.inf))
    posterior = Posterior(problem)
    start = posterior.priors.to_coordinates(problem.start)
    optimiser = SurrogateOptimiser(posterior)
    optimum = optimiser.refine(start, 1e-3)
    assert not optimiser.uses_surrogate
    assert optimum.value == ExactOptimiser(posterior).refine(start, 1e-3).value
