"""A chain whose noise and non-linear means move apart, each on a surrogate of its own."""

import numpy as np
import pytest
from scipy import stats

from celcli.config import SampleOptions
from celcli.mcmc.diagnostics import diagnose
from celcli.mcmc.sampler import Sampler
from celcli.mcmc.settings import WARM_UP
from celcli.mcmc.space import split_slots
from celcli.mcmc.warm_up import WarmUp
from celcli.model.surrogate.reduced_order import ReducedOrder
from celcli.posterior.maximum import find_map
from tests import oracles
from tests.making import CADENCE, curve_at, kernel_config, problem_of
from tests.support import systems
from tests.support.settings import always_surrogate, varied

TIME = CADENCE * np.arange(400)
SHAPE = {"period": 2.1, "t0": 1.0, "a": 7.0, "q1": 0.4, "q2": 0.3}
CIRCULAR = SHAPE | {"e": 0.0, "omega": 90.0}
WALK = np.exp(-np.abs(TIME - TIME[:, None]) / 0.3)
NOISE = "{type: drw, tau: 0.3, sigma: {log_uniform: [0.1, 5]}}"


def light_curve(ror, b):
    noise = np.linalg.cholesky(0.25 * WALK + np.eye(len(TIME))) @ np.random.default_rng(0).normal(size=len(TIME))
    return curve_at(TIME, 1e3 * systems.transit(TIME, CIRCULAR | {"ror": ror, "b": b}) + noise, 1.0, unit="ppt")


@pytest.fixture(scope="module")
def grazing():
    """Free are the noise's sigma, ror and b. The planet may graze, or may not."""
    fixed = ", ".join(f"{key}: {value}" for key, value in SHAPE.items())
    problem = problem_of(kernel_config(NOISE, mean=f"{{planet: {{type: transit, {fixed}}}}}"), light_curve(0.09, 0.97))
    assert problem.names == ["k0.sigma", "planet.ror", "planet.b"]
    return problem, find_map(problem, 0)


@pytest.fixture(scope="module")
def marginals(grazing):
    """Return a grid and its probabilities for each parameter, from batman and a dense covariance."""
    grids = np.geomspace(0.15, 1.3, 40), np.geomspace(0.04, 0.5, 260), np.linspace(0.5, 1.5, 401)
    places = [
        (i, j) for i, ror in enumerate(grids[1]) for j, b in enumerate(grids[2]) if -0.1 < 1 + ror - b - 0.1 < 0.4
    ]
    dips = np.array([systems.transit(TIME, CIRCULAR | {"ror": grids[1][i], "b": grids[2][j]}) for i, j in places])
    eigenvalues, vectors = np.linalg.eigh(WALK)
    squares = np.square((grazing[0].curve.value - 1e3 * dips) @ vectors)
    variances = grids[0] ** 2 * eigenvalues[:, None] + 1
    log_likelihood = -(squares @ (1 / variances) + np.log(variances).sum(axis=0)) / 2
    rows, columns = np.transpose(places)
    mass = np.exp(log_likelihood - log_likelihood.max()) / (1 + grids[1][rows, None])
    mass /= mass.sum()
    return grids, (mass.sum(0), np.bincount(rows, mass.sum(1), 260), np.bincount(columns, mass.sum(1), 401))


def chain_of(fitted, chain=None, **options):
    *_, last = Sampler(*fitted, SampleOptions(**options), 0, 32).run(chain)
    return last


@pytest.mark.parametrize(("max_coupling", "sizes"), [(np.inf, [1, 2]), (0.0, [3])])
def test_a_transit_that_may_graze_has_the_posterior_of_a_grid(grazing, marginals, max_coupling, sizes):
    with always_surrogate(), varied(WARM_UP, max_coupling=max_coupling):
        warm_up = WarmUp(*grazing, np.zeros(3, dtype=bool), 32, np.random.RandomState(0))
        chain = chain_of(grazing, ess=3000)
    assert [len(subspace.slots) for subspace in warm_up.space.subspaces] == sizes
    found = diagnose(chain, 3000)
    assert found.converged
    assert 0.2 < np.mean(chain.samples()[:, 2] > 1) < 0.9
    for samples, grid, mass, size in zip(chain.samples().T, *marginals, found.ess, strict=True):
        shares = np.interp(samples, grid, mass.cumsum() - mass / 2)
        assert stats.kstest(shares, "uniform").statistic < 1.8 / np.sqrt(size)
    assert chain.log_posterior[-1] == pytest.approx(grazing[0].log_posterior(chain.theta[-1]), abs=1e-8)


def test_such_a_chain_resumes_bit_for_bit(grazing):
    with always_surrogate():
        whole, chain = chain_of(grazing, steps=30), chain_of(grazing, chain_of(grazing, steps=13), steps=30)
    assert whole.theta.tobytes() == chain.theta.tobytes()


def test_the_reduced_order_likelihood_is_near_the_dense_one():
    curve = light_curve(0.1, 0.3)
    problem = problem_of(kernel_config("{type: drw, tau: 0.3, sigma: 0.5}", mean="{b: {type: transit, a: }}"), curve)
    keys = [name.removeprefix("b.") for name in problem.names]
    best = np.array([(SHAPE | {"ror": 0.1, "b": 0.3})[key] for key in keys])
    spread = [{"period": 1e-3, "t0": 2e-3, "ror": 3e-3, "a": 0.3}.get(key, 0.08) for key in keys]
    thetas = np.abs(np.random.default_rng(1).normal(best, spread, (200, len(keys))))

    def dense(theta):
        dip = 1e3 * systems.transit(TIME, CIRCULAR | dict(zip(keys, theta, strict=True)))
        return oracles.log_likelihood(0.25 * WALK + np.eye(len(TIME)), curve.value - dip)

    exact = np.array([dense(theta) for theta in thetas[-40:]])
    errors = ReducedOrder(problem, best, dense(best), thetas[:128])(thetas[-40:]) - exact
    assert np.std(errors) < 0.15 and np.std(exact) > 3


def test_means_that_share_a_parameter_move_together():
    means = "{a: {type: sinusoid}, b: {type: sinusoid, period: {same_as: a.period}}, c: {type: sinusoid}}"
    problem = problem_of(kernel_config(NOISE, mean=means), light_curve(0.1, 0.3))
    with always_surrogate():
        sets = split_slots(problem, np.zeros(len(problem.names), dtype=bool))
    assert [{problem.names[slot].partition(".")[0] for slot in slots} for slots in sets] == [{"k0"}, {"a", "b"}, {"c"}]
