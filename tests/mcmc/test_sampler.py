"""The whole sampler, on posteriors that are known exactly."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from celcli.analysis.warnings import convergence_warnings, missed_optimum_warnings
from celcli.config import SampleOptions
from celcli.mcmc.diagnostics import diagnose
from celcli.mcmc.sampler import Sampler
from celcli.posterior.adaptive import laplace_proposal
from celcli.posterior.coordinates import SamplingSpace
from celcli.posterior.maximum import find_map
from tests.making import curve_at, kernel_config, problem_of, times

NO_KERNEL = "{type: jitter, sigma: 0}"


def chain_of(problem, chain=None, seed=0, **options):
    *_, last = Sampler(problem, find_map(problem, seed), SampleOptions(**options), seed, 32).run(chain)
    return last


def linear_problem(design, value, prior):
    columns = {f"x{index}": column for index, column in enumerate(design.T)}
    weights = ", ".join(f"{name}: {prior(index)}" for index, name in enumerate(columns))
    mean = f"{{line: {{type: regressors, columns: [{', '.join(columns)}], {weights}}}}}"
    return problem_of(
        kernel_config(NO_KERNEL, mean=mean), curve_at(np.arange(len(value)), value, 1, regressors=columns)
    )


@pytest.mark.parametrize(("moves", "ess"), [("auto", 12_000), ("de", 2000), ("stretch", 1500)])
def test_a_correlated_gaussian_in_eight_dimensions(moves, ess):
    rng = np.random.default_rng(0)
    design = rng.normal(size=(40, 8)) @ (np.eye(8) + 0.9 * rng.normal(size=(8, 8)))
    value = design @ rng.normal(size=8) + rng.normal(size=40)
    covariance = np.linalg.inv(design.T @ design)
    mean, root = covariance @ design.T @ value, np.linalg.cholesky(covariance)
    assert np.linalg.cond(covariance) > 100

    problem = linear_problem(design, value, lambda _: "{uniform: [-1e4, 1e4]}")
    chain = chain_of(problem, moves=moves, ess=ess, burn=None if moves == "auto" else 300)

    white = np.linalg.solve(root, (chain.samples() - mean).T)
    assert diagnose(chain, ess).converged
    assert np.abs(white.mean(axis=1)).max() < 4 / np.sqrt(ess)
    assert np.abs(np.cov(white) - np.eye(8)).max() < 5.5 / np.sqrt(ess)
    assert np.mean(white**2) == pytest.approx(1, abs=2.5 / np.sqrt(ess))


def test_a_flat_likelihood_gives_back_each_prior():
    priors = {
        "{uniform: [-3, 5]}": stats.uniform(-3, 8),
        "{log_uniform: [1e-3, 50]}": stats.loguniform(1e-3, 50),
        "{normal: [2, 0.5]}": stats.norm(2, 0.5),
        "{log_normal: [1, 0.7]}": stats.lognorm(0.7, scale=np.e),
        "{normal: [0, 1], bounds: [0.5, 3]}": stats.truncnorm(0.5, 3),
    }
    problem = linear_problem(np.zeros((5, len(priors))), np.arange(5.0), list(priors).__getitem__)
    samples = chain_of(problem, ess=8000).samples()
    for column, expected in zip(samples.T, priors.values(), strict=True):
        assert stats.kstest(column, expected.cdf).statistic < 1.8 / np.sqrt(8000)


def test_two_separate_optima_get_their_true_weights():
    """Evenly spaced points cannot tell a frequency from its alias, so the prior alone weighs the two."""
    time = np.arange(60.0)
    value = np.cos(2 * np.pi * 0.4 * time) + np.random.default_rng(1).normal(0, 0.5, 60)
    mean = "{wave: {type: sinusoid, amplitude: 1, t0: 0, period: {uniform: [1.5, 3]}}}"
    problem = problem_of(kernel_config(NO_KERNEL, mean=mean), curve_at(time, value, 0.5))
    grid = np.linspace(1.5, 3, 60_001)
    density = np.exp(-2 * ((value - np.cos(2 * np.pi * time / grid[:, None])) ** 2).sum(axis=1))
    fit = find_map(problem, 0, also_from=[np.array([2.5]), np.array([1 / 0.6])])

    *_, chain = Sampler(problem, fit, SampleOptions(ess=8000), 0, 32).run()

    assert np.mean(chain.samples() < 2) == pytest.approx(density[grid < 2].sum() / density.sum(), abs=0.02)


@pytest.mark.parametrize("is_on_bound", [False, True])
def test_walkers_start_inside_distinct_and_finite_whatever_the_scales(is_on_bound):
    rng = np.random.default_rng(2)
    sizes = np.array([1e-6, 1.0, 1e6])
    design = rng.normal(size=(50, 3)) / sizes
    limits = np.outer(sizes, [3 if is_on_bound else -10, 10])
    problem = linear_problem(
        design, design @ sizes + rng.normal(size=50), lambda i: f"{{uniform: {limits[i].tolist()}}}"
    )

    chain = chain_of(problem)

    first = chain.theta[0]
    assert ((limits[:, 0] < first) & (first < limits[:, 1])).all()
    assert all(len(set(column)) == 32 for column in first.T)
    assert np.isfinite(chain.log_posterior).all()
    assert diagnose(chain, 1000).converged


def test_proposals_with_no_likelihood_are_rejected_and_counted():
    term = "{type: complex, a: 1, c: 1, d: 2, b: {uniform: [-5, 5]}}"
    chain = chain_of(problem_of(kernel_config(term), curve_at(times("irregular", 20), error=30)), steps=300)
    assert chain.rejected > 100
    assert 0.48 < np.abs(chain.theta).max() <= 0.5 + 1e-9  # valid while |b d| ≤ a c


def test_a_short_chain_says_how_many_steps_it_needs():
    problem = problem_of(kernel_config("{type: sho}"), curve_at(times("irregular", 50)))
    chain = chain_of(problem, moves="stretch", max_steps=150)
    found = diagnose(chain, 1000)
    assert (chain.steps, found.converged) == (150, False)
    assert found.steps_needed >= 100 + 50 * found.tau.max()
    assert f"needs about {found.steps_needed}" in convergence_warnings(problem.names, chain, found)[0].message


def test_a_chain_that_rises_above_the_fit_says_where():
    """Under a log-uniform prior the density in natural units peaks elsewhere than the MAP, which is no fault."""
    problem = linear_problem(np.ones((4, 1)), np.full(4, 1.0), lambda _: "{log_uniform: [1e-6, 10]}")
    fit, chain = find_map(problem, 0), chain_of(problem, steps=300)
    assert missed_optimum_warnings(problem.model, fit, chain) == []
    poor = replace(fit, theta=np.array([3.0]), log_posterior=problem.log_posterior([3.0]))
    (warning,) = missed_optimum_warnings(problem.model, poor, chain)
    assert re.search(r"rose 8\.0 above .* line\.x0 = (1\.0|0\.9)\d* \(not 3\)", warning.message)


def test_a_slow_chain_prolongs_its_burn_in_and_resumes_across_each_decision():
    problem = problem_of(kernel_config("{type: sho}"), curve_at(times("irregular", 50)))
    whole, chain = chain_of(problem, moves="stretch", steps=450), None
    for steps in 40, 100, 199, 200, 201, 400, 450:
        chain = chain_of(problem, chain, moves="stretch", steps=steps)
    assert whole.burn == chain.burn == 400
    np.testing.assert_array_equal(chain.theta, whole.theta)


def test_a_burn_in_that_is_given_stands():
    problem = problem_of(kernel_config("{type: sho}"), curve_at(times("irregular", 50)))
    assert [chain_of(problem, burn=burn, steps=250).burn for burn in (0, 100)] == [0, 100]


def test_a_chain_kept_in_other_coordinates_goes_on_from_its_parameters():
    problem = linear_problem(np.ones((25, 1)), np.zeros(25), lambda _: "{uniform: [-9, 9]}")
    stored = chain_of(problem, steps=150)
    chain = chain_of(problem, replace(stored, position=stored.position / 2), steps=400)
    assert chain.theta[150:].std() == pytest.approx(0.2, rel=0.05)
    np.testing.assert_allclose(chain.log_posterior[150], problem.log_posterior(chain.theta[150]))


def test_a_zero_amplitude_mode_is_known_and_has_its_mass():
    time, sigma = np.arange(150.0), "sigma: {log_uniform: [1e-4, 10]}"
    shape = np.exp(-np.abs(time - time[:, None]) / 0.5)
    value = np.linalg.cholesky(shape + 0.09 * np.eye(150)) @ np.random.default_rng(3).normal(size=150)
    config = kernel_config(f"{{type: drw, tau: 0.5, {sigma}}}", f"{{type: jitter, {sigma}}}")
    problem = problem_of(config, curve_at(time, value, 0.3))
    # Both terms are diagonal in the walk's eigenvectors, so a grid is cheap.
    eigenvalues, vectors = np.linalg.eigh(shape)
    grid = np.geomspace(1e-4, 10, 300)
    variance = grid[:, None, None] ** 2 * eigenvalues + grid[:, None] ** 2 + 0.09
    density = np.exp(-0.5 * ((value @ vectors) ** 2 / variance + np.log(variance)).sum(axis=2))
    share = density[grid < 0.1].sum() / density.sum()
    assert 0.005 < share < 0.5

    fit = find_map(problem, 0)
    objective = SamplingSpace(problem, fit.theta)
    centres = objective.to_natural(np.vstack([peak.means for peak in laplace_proposal(objective, fit).each_peak()]))
    assert centres[:, 0].min() < 0.1 < centres[0, 0]
    assert np.mean(chain_of(problem, ess=10_000).samples()[:, 0] < 0.1) == pytest.approx(share, rel=0.2)
