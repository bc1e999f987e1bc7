"""The sampler's coordinates must leave the priors as they were stated."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import celcli
from celcli.mcmc.space import ChainSpace
from celcli.model.symmetry import Symmetries
from celcli.posterior.coordinates import SamplingSpace
from tests.integrate.test_densities import fit_at
from tests.making import curve_at, problem_of, write_rows

TIME = np.arange(60) * 0.21


def prior_samples(part, kind):
    """Under errors so large that the data say nothing."""
    data = write_rows("a.csv", time=TIME, y=np.sin(TIME), err=np.full(len(TIME), 1e6))
    Path("c.yaml").write_text(f"data: {{kind: {kind}, unit: raw}}\nmean: {{{part}}}\nsample: {{steps: 700, burn: 200}}")
    result = celcli.sample("c.yaml", data, threads=1)
    return dict(zip(result.problem.names, result.chain.samples().T, strict=True))


def assert_follows(samples, laws):
    misses = {name: stats.kstest(samples[name], law.cdf).statistic for name, law in laws.items()}
    assert misses == pytest.approx(dict.fromkeys(laws, 0), abs=0.045)


@pytest.mark.parametrize(
    ("prior", "law"), [("", stats.beta(0.867, 3.03)), ("{uniform: [0.2, 0.6]}", stats.uniform(0.2, 0.4))]
)
def test_a_keplerian_keeps_its_priors(prior, law):
    part = f"b: {{type: keplerian, K: 1, period: {{log_uniform: [1, 8]}}, t0: {{uniform: [0, 3]}}, e: {prior} }}"
    laws = {"b.e": law, "b.omega": stats.uniform(0, 360), "b.period": stats.loguniform(1, 8)}
    assert_follows(prior_samples(part, "rv"), laws)


@pytest.mark.parametrize(
    ("size", "prior", "law"),
    [("a", "{uniform: [8, 20]}", stats.uniform(8, 12)), ("density", "{log_uniform: [1, 9]}", stats.loguniform(1, 9))],
)
def test_a_transit_keeps_its_priors(size, prior, law):
    part = f"b: {{type: transit, period: 3, t0: 1, ror: 0.1, {size}: {prior}, e: {{uniform: [0, 0.5]}}, omega: }}"
    flat = dict.fromkeys(("b.q1", "b.q2"), stats.uniform()) | {"b.b": stats.uniform(0, 1.1)}
    assert_follows(prior_samples(part, "flux"), flat | {f"b.{size}": law, "b.e": stats.uniform(0, 0.5)})


def test_the_coordinates_lead_back_and_give_the_posterior():
    problem = problem_of("mean: {b: {type: planet}}", curve_at(TIME, unit="ppt"))
    best = np.array([3.0, 1.0, 0.03, 1.4, 0.3, 0.4, 0.3, 0.2, 350])
    theta = best * np.random.default_rng(0).uniform(0.98, 1.02, (20, len(best)))
    objective = ChainSpace(problem, fit_at(best), [np.arange(len(best))])
    points = objective.from_natural(theta)
    back, log_posterior = objective.with_log_posterior(points, objective(points))
    assert back == pytest.approx(theta, rel=1e-9)
    assert log_posterior == pytest.approx(problem.log_posterior(theta), abs=1e-6)


def test_two_planets_alike_cannot_swap():
    parts = "b: {type: keplerian, e: 0, t0: 1}, c: {type: keplerian, e: 0, t0: 1}"
    problem = problem_of(f"mean: {{{parts}}}", curve_at(TIME, kind="rv"))
    best = np.array([2.0, 1, 5, 1])
    objective = SamplingSpace(problem, best, Symmetries(problem, best))
    # As they are; swapped; and with c at an alias on the other side of b, in either labelling.
    theta = np.array([[2.1, 1, 5, 1], [5, 1, 2.1, 1], [2, 1, 0.83, 1], [0.83, 1, 2, 1]])
    assert np.isfinite(objective(objective.from_natural(theta))).tolist() == [True, False, True, False]
