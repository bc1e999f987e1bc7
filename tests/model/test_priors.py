from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import celcli
from celcli.data import Series
from celcli.model.parts import papers
from celcli.model.parts.parameters import Dimension
from celcli.model.priors import Prior
from celcli.model.spec import mean_types, term_types
from celcli.present.citations import citations
from celcli.results.stored_model import load_model, store_model
from tests import oracles
from tests.making import curve_at, kernel_config, problem_of, times

CURVE = curve_at(times("cadence", 200), regressors={"x": np.sin(np.arange(200.0))})


class Exponential:
    """The distribution of exp(x)."""

    def __init__(self, of):
        self.logpdf = lambda x: of.logpdf(np.log(x)) - np.log(x)
        self.ppf = lambda share: np.exp(of.ppf(share))


PRIORS = {
    "{uniform: [-2, 5]}": stats.uniform(-2, 7),
    "{log_uniform: [0.01, 30]}": stats.loguniform(0.01, 30),
    "{normal: [1, 2]}": stats.norm(1, 2),
    "{normal: [1, 2], bounds: [0, 2.5]}": stats.truncnorm(-0.5, 0.75, 1, 2),
    "{normal: [0, 1], bounds: [6.5, inf]}": stats.truncnorm(6.5, np.inf),
    "{normal: [0, 1], bounds: [-.inf, -6.5]}": stats.truncnorm(-np.inf, -6.5),
    "{log_normal: [0.5, 1.5]}": stats.lognorm(1.5, scale=np.exp(0.5)),
    "{log_normal: [0, 2], bounds: [exp(-1), exp(3)]}": Exponential(stats.truncnorm(-0.5, 1.5, 0, 2)),
}


@pytest.mark.parametrize("text", PRIORS)
def test_density_quantiles_and_draws_match_scipy(text):
    problem, expected, shares = problem_of(f"mean: {text}", CURVE), PRIORS[text], np.linspace(0.001, 0.999, 21)
    values = expected.ppf(shares)
    assert problem.log_prior(values[:, None]) == pytest.approx(expected.logpdf(values), abs=1e-9)
    assert [problem.model.variables[0].prior.quantile(share) for share in shares] == pytest.approx(values, abs=1e-8)
    assert problem.start == pytest.approx([expected.ppf(0.5)])
    draws = problem.model.priors.draw(np.random.default_rng(1), 2000)
    assert (draws < values).mean(axis=0) == pytest.approx(shares, abs=0.04)


def test_a_gaussian_is_cut_where_its_parameter_ends_and_priors_multiply():
    problem = problem_of(kernel_config("{type: drw, sigma: {normal: [1, 2]}, tau: {uniform: [1, 5]}}"), CURVE)
    expected = stats.truncnorm(-0.5, np.inf, 1, 2).logpdf(0.7) - np.log(4)
    assert problem.log_prior([0.7, 2]) == pytest.approx(expected)
    assert problem.log_posterior([0.7, 2]) == pytest.approx(expected + problem.log_likelihood([0.7, 2]))
    outside = [[-0.1, 2], [0.7, 0.99], [0.7, 5.01], [np.nan, 2], [np.inf, 2]]
    assert problem.log_posterior(outside).tolist() == [-np.inf] * 5


@pytest.mark.parametrize(
    ("prior", "text"),
    [
        (Prior("log_uniform", (0.0123456, 456.789)), "log_uniform [0.01235, 456.8]"),
        (Prior("uniform", (2459000.25, 2459000.5)), "uniform [2459000.25, 2459000.5]"),
        (Prior("normal", (2454954.3585, 0.001)), "normal [2454954.3585, 0.001]"),
        (Prior("normal", (2.204735, 0.00001), (0, np.inf)), "normal [2.204735, 1e-05], bounds [0, inf]"),
    ],
)
def test_a_prior_is_printed_with_the_digits_that_matter(prior, text):
    assert str(prior) == text


def test_same_as_shares_one_parameter():
    text = """
    kernel:
      a: {type: sho, sigma: 1, rho: {same_as: qp.x.rho}, Q: {same_as: qp.x.Q}}
      qp:
        type: product
        factors:
          x: {type: sho, sigma: 0.5, rho: {same_as: qp.y.rho}, Q: 3}
          y: {type: matern32, sigma: 1, rho: {uniform: [0.1, 9]}}
    mean: 0
    """
    problem = problem_of(text, CURVE)
    assert problem.names == ["qp.y.rho"]
    for rho in 0.4, 3.0:
        lag = np.abs(CURVE.time[:, None] - CURVE.time)
        matrix = oracles.sho(1, rho, 3)(lag) + oracles.sho(0.5, rho, 3)(lag) * oracles.matern32(1, rho)(lag)
        expected = oracles.log_likelihood(matrix + np.diag(CURVE.error**2), CURVE.value)
        assert problem.log_likelihood([rho]) == pytest.approx(expected, rel=1e-10)


OPTIONS = {
    "product": ", factors: {x: {type: sho}, y: {type: drw}}",
    "regressors": ", columns: [x]",
    "polynomial": ", degree: 3",
}
MODELS = {
    name: f"{section}: {{part: {{type: {name}{OPTIONS.get(name, '')}}}}}"
    for section, types in (("kernel", term_types()), ("mean", mean_types()))
    for name in types
    if name != "keplerian"  # which sees no flux; tests/model/test_orbits.py moves it in time
} | {"S0, w0 and tau": "kernel: {part: {type: sho, S0: , w0: , tau: }}"}
FLUX_POWERS = {Dimension.VALUE: 1, Dimension.VARIANCE: 2, Dimension.POWER: 2}


def landmarks(problem):
    """The start and two quantiles of each parameter: shape (3, k)."""
    quantiles = [[variable.prior.quantile(share) for variable in problem.model.variables] for share in (0.1, 0.9)]
    return np.array([problem.start, *quantiles])


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=4)
@given(shift=st.floats(-1e4, 2.5e6))
def test_shifting_time_moves_only_the_epochs(name, shift):
    curve = replace(CURVE, series=(Series(unit="ppt"),))
    before, after = (problem_of(MODELS[name], replace(curve, time=CURVE.time + x)) for x in (0, shift))
    moved = np.array([name.endswith(".t0") for name in before.names]) * shift
    assert landmarks(after) - moved == pytest.approx(landmarks(before), rel=1e-6)
    assert after.log_likelihood(after.start) == pytest.approx(before.log_likelihood(before.start), rel=1e-5)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=4)
@given(power=st.floats(-16, 10))
def test_rescaling_flux_rescales_the_priors_and_keeps_the_fit(name, power):
    factor = 10.0**power
    before, after = (
        problem_of(MODELS[name], replace(CURVE, value=(CURVE.value + 300) * x, error=CURVE.error * x))
        for x in (1, factor)
    )
    powers = [
        0
        if variable.name.startswith("part.y.")  # only the first factor of a product has the data's unit
        else FLUX_POWERS.get(variable.parameter.dimension, name in ("polynomial", "regressors"))
        for variable in before.model.variables
    ]
    assert landmarks(after) / factor ** np.array(powers) == pytest.approx(landmarks(before), rel=1e-9)
    expected = before.log_likelihood(before.start) - len(CURVE) * np.log(factor)
    assert after.log_likelihood(after.start) == pytest.approx(expected, rel=1e-8, abs=1e-6)


@pytest.mark.parametrize("name", sorted(set(term_types()) - {"nightly"}))  # a night has its length
@settings(max_examples=4)
@given(power=st.floats(-4, 4))
def test_stretching_time_keeps_the_likelihood_of_a_kernel_at_its_defaults(name, power):
    before, after = (problem_of(MODELS[name], replace(CURVE, time=CURVE.time * x)) for x in (1, 10.0**power))
    assert after.log_likelihood(landmarks(after)) == pytest.approx(before.log_likelihood(landmarks(before)), rel=1e-6)


@pytest.mark.parametrize(("more", "added"), [("", ["jitter.sigma"]), (", own: {type: jitter, sigma: 0.5}", [])])
def test_data_without_errors_get_a_jitter_term_if_there_is_none(tmp_path, more, added):
    np.savetxt(tmp_path / "lc.csv", np.c_[CURVE.time, CURVE.value], delimiter=",", header="time,flux", comments="")
    (tmp_path / "c.yaml").write_text(f"kernel: {{k: {{type: matern32, sigma: 1, rho: 2}}{more}}}\nmean: 0")
    problem = celcli.load(tmp_path / "c.yaml", tmp_path / "lc.csv")
    assert problem.names == added
    notes = celcli.check(tmp_path / "c.yaml", tmp_path / "lc.csv")["notes"]
    assert sum("jitter term was added" in note for note in notes) == len(added)
    matrix = oracles.covariance(oracles.matern32(1, 2), CURVE.time, CURVE.time) + 0.25 * np.eye(len(CURVE))
    assert problem.log_likelihood([0.5] * len(added)) == pytest.approx(oracles.log_likelihood(matrix, CURVE.value))


@pytest.mark.parametrize(("setting", "is_cited"), [("", True), (", e: {uniform: [0, 0.9]}", False), (", e: 0", False)])
def test_a_default_prior_is_cited_where_it_is_used_even_once_stored(setting, is_cited):
    text = kernel_config("{type: jitter}", mean=f"{{b: {{type: keplerian{setting}}}}}")
    problem = problem_of(text, curve_at(times("irregular", 40), kind="rv"))
    reloaded = problem.with_model(load_model(store_model(problem.model)))
    for model in problem.model, reloaded.model:
        cited = citations(model, has_chain=False, is_barycentred=False)
        assert cited == ({papers.ECCENTRICITY: "the prior on e"} if is_cited else {})
