"""A climb on the stand-in ends where an exact one does, however poor the stand-in is."""

from dataclasses import replace

import numpy as np
import pytest

from celcli.model.problem import Problem
from celcli.model.surrogate.likelihood import Surrogate
from celcli.posterior.maximum import find_map
from tests.making import kernel_config, problem_of, times
from tests.model.test_surrogate import LEVEL, TERMS, drawn
from tests.support.settings import always_surrogate, without_surrogate


@pytest.fixture(scope="module")
def curve():
    return drawn(times("cadence", 600))


@pytest.fixture
def exact_calls(monkeypatch):
    counts, call = [], Problem.log_likelihood
    monkeypatch.setattr(Problem, "log_likelihood", lambda x, y: counts.append(len(np.atleast_2d(y))) or call(x, y))
    return counts


def both_fits(problem, exact_calls):
    with without_surrogate():
        plain, cost = find_map(problem, 0), sum(exact_calls)
    with always_surrogate():
        guided = find_map(problem, 0)
    assert guided.log_likelihood == problem.log_likelihood(guided.theta)
    assert guided.log_likelihood == pytest.approx(plain.log_likelihood, abs=2e-3)
    assert np.abs((guided.theta - plain.theta) / plain.error).max() < 0.1
    assert guided.error == pytest.approx(plain.error, rel=0.05)
    return sum(exact_calls) / cost - 1


def test_the_same_optimum_and_errors_for_a_fifth_of_the_exact_likelihoods(curve, exact_calls):
    assert both_fits(problem_of(kernel_config(*TERMS, mean=LEVEL), curve), exact_calls) < 0.2


def test_likewise_beside_a_curved_mean(curve, exact_calls):
    curve = replace(curve, value=curve.value + 2 * np.sin(2 * np.pi * curve.time / 1.7))
    problem = problem_of(kernel_config(*TERMS, mean="{wave: {type: sinusoid}}"), curve)
    assert both_fits(problem, exact_calls) < 0.6


@pytest.mark.parametrize(
    "spoil",
    [lambda x, theta: -x, lambda x, theta: x + 30 * np.sin(40 * np.log(theta[:, 0])), lambda x, theta: x - np.inf],
)
def test_a_wrong_stand_in_costs_only_time(curve, exact_calls, monkeypatch, spoil):
    call = Surrogate.__call__
    monkeypatch.setattr(Surrogate, "__call__", lambda self, theta: spoil(call(self, theta), theta))
    both_fits(problem_of(kernel_config(*TERMS, mean=LEVEL), curve), exact_calls)
