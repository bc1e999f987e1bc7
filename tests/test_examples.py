"""The paper's examples and real stars, against answers from celerite2, emcee and the literature."""

import numpy as np
import pytest

import celcli
from celcli.model.problem import Problem
from celcli.posterior.maximum import find_map
from tests.making import CONFIGS, with_trials
from tests.support.stars import EXAMPLE4_TRUTH, PERCENTILES, REFERENCE, example


@pytest.mark.parametrize("number", with_trials([1, 2, 3, 5], 5))
def test_optimum_and_posterior(number, request):
    if number > 2:
        request.getfixturevalue("shared")
    known = REFERENCE[str(number)]
    report = celcli.sample(*example(number, "."), ess=2000 if number == 5 else 6000).report
    assert report["converged"]
    assert report["log_likelihood"] > known.get("log_likelihood", -np.inf) - 0.01
    for name, value in known.get("best", {}).items():
        assert report["parameters"][name]["value"] == pytest.approx(value, rel=2e-3)
    # The reference of example 5 averaged only the transit over the exposure.
    share = 1 / 3 if number == 5 else 1 / 5
    for name, expected in known["percentiles"].items():
        ours = [report["parameters"][name][key] for key in PERCENTILES]
        assert ours == pytest.approx(expected, abs=share * (expected[2] - expected[0]) / 2), name


def test_example_4_recovers_its_truth(tmp_path):
    result = celcli.sample(*example(4, tmp_path))
    truth = [EXAMPLE4_TRUTH[name] for name in result.problem.names]
    assert result.report["converged"]
    assert np.abs((result.chain.samples() < truth).mean(axis=0) - 0.5).max() < 0.495
    # The comb fits nearly as well when moved by a whole order, and the fit must hand each such ridge to the sampler.
    epsilon = np.vstack([result.fit.theta, result.fit.secondary])[:, result.problem.names.index("modes.epsilon")]
    assert sorted(epsilon) == pytest.approx([-1.16, -0.08, 1.08, 2.22], abs=0.05)
    assert result.report["parameters"]["modes.dnu"]["median"] == pytest.approx(13.28 * 0.0864, rel=0.01)


def test_example_3_likelihood(shared, build):
    problem = celcli.load(*example(3, "."))
    assert len(problem.curve) == 6329
    assert problem.log_likelihood([0.03, 5, 3.8, 0.1]) == pytest.approx(8665.011409, abs=1e-6)


@pytest.mark.parametrize(
    ("files", "best", "period"), [([0, 1], 10306.109, 3.7965), ([0], 4841.679, 3.5505), ([1], 5478.753, 4.5397)]
)
def test_example_3_optimum_under_ten_seeds(files, best, period, shared):
    config, *data = example(3, ".")
    problem = celcli.load(config, *(data[index] for index in files))
    for seed in range(10):
        fit = find_map(problem, seed)
        assert (fit.log_likelihood, fit.theta[2]) == (pytest.approx(best, abs=0.01), pytest.approx(period, rel=1e-3))


@pytest.mark.parametrize(("config", "first"), [("example3", 2), ("rotation", 1)])
@pytest.mark.trial
def test_five_points_fewer_give_the_same_optimum(config, first, shared):
    """`rotation` takes both quarters, as in the second alone it finds no signal, and so no one optimum."""
    overrides = ["drift=null", "errors=null"] if config == "rotation" else []  # `load` keeps every optional part
    problem = celcli.load(CONFIGS / f"{config}.yaml", *example(3, ".")[first:], overrides=overrides)
    whole, period = find_map(problem, 0), problem.names.index("spots.period")
    for seed in range(3):
        drop = np.random.default_rng(seed).permutation(len(problem.curve)) < 5
        fewer = find_map(Problem(problem.model.spec, problem.curve.without(drop, "test")), 0)
        assert fewer.theta[period] == pytest.approx(whole.theta[period], abs=0.2 * whole.error[period])


def test_the_ready_rotation_config_on_gj_1243(shared):
    report = celcli.sample(CONFIGS / "rotation.yaml", *shared.glob("lightcurves/kplr009726699*")).report
    period = report["parameters"]["spots.period"]
    assert report["converged"]
    assert [period["value"], period["median"]] == pytest.approx([0.5926, 0.5926], rel=0.01)


def test_threads_leave_the_chain_the_same():
    one, two = (celcli.sample(*example(1, "."), steps=120, threads=threads).chain for threads in (1, 2))
    np.testing.assert_array_equal(one.theta, two.theta)
