"""ln Z beside quadrature, closed forms, brute force and the published values."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import celcli
from celcli.analysis.compare.evidence import evidence_of
from celcli.posterior.maximum import find_map
from tests.making import with_trials, write_rows
from tests.support.brute_force import by_brute_force, weak
from tests.support.integrals import INTEGRALS, known
from tests.support.joint import SYSTEMS, TOI_141_EVIDENCE, toi_141_configs


def log_evidence(*files, **keywords):
    return celcli.evidence(*files, threads=1, **keywords)["models"][0]


@pytest.mark.parametrize("name", with_trials(INTEGRALS, "repeated epoch"))
def test_against_quadrature(name):
    report = celcli.evidence(*known(name).files("."), threads=1)
    (model,) = report["models"]
    assert abs(model["log_evidence"] - known(name).log_evidence) < min(4 * model["error"] + 0.005, 0.1)
    assert 0 < model["error"] <= 0.03
    assert report["warnings"] == []


@pytest.mark.parametrize("name", ["needless random walk", "no signal", "alias family"])
@pytest.mark.trial
def test_the_misses_are_the_size_of_the_stated_errors(name):
    problem = celcli.load(*known(name).files("."))
    fit = find_map(problem, 0)
    found = [evidence_of(problem, fit, seed, 0.02, "") for seed in range(12)]
    pulls = np.array([(x.log_evidence - known(name).log_evidence) / x.error for x in found])
    assert 0.4 < np.sqrt(np.mean(pulls**2)) < 1.7


@pytest.mark.trial
def test_toi_141(shared):
    report = celcli.evidence(*toi_141_configs("."), *SYSTEMS["TOI-141"].paths, threads=1)
    assert [model["name"] for model in report["models"]] == ["two", "one", "none"]
    assert [model["log_evidence"] for model in report["models"][::-1]] == pytest.approx(TOI_141_EVIDENCE, abs=0.1)
    assert (report["warnings"], report["preference"]) == ([], "strong")


def test_an_oscillator_that_is_hardly_there_against_brute_force():
    files = weak("an oscillator", 0, Path.cwd())
    exact, error = by_brute_force(celcli.load(*files), 1_000_000)
    assert error < 0.03
    assert log_evidence(*files)["log_evidence"] == pytest.approx(exact, abs=0.07)


def velocities(periods, sizes, count=70):
    rng = np.random.default_rng(5)
    time = np.sort(rng.uniform(0, 200, count))
    value = sum(size * np.sin(2 * np.pi * time / period) for period, size in zip(periods, sizes, strict=True))
    return write_rows("rv.csv", time=time, rv=value + rng.normal(size=count), rv_err=np.ones(count))


def planets(name, *priors, more=()):
    orbits = [
        f"p{place}: {{type: keplerian, period: {{log_uniform: {prior}}}, K: {{uniform: [0, 20]}}, {extra}}}"
        for place, (prior, extra) in enumerate(zip(priors, more or ["e: 0"] * len(priors), strict=True))
    ]
    Path(f"{name}.yaml").write_text(f"data: {{kind: rv}}\nmean: {{{', '.join(orbits)}}}")
    return f"{name}.yaml"


def test_three_identical_planets_count_six_times():
    data = velocities((3.3, 11.7, 41.0), (9, 6, 4))
    apart = log_evidence(planets("apart", [2, 8], [8, 32], [32, 128]), data)["log_evidence"]
    alike = log_evidence(planets("alike", *[[2, 128]] * 3), data)["log_evidence"]
    assert alike - apart == pytest.approx(np.log(6 / 3**3), abs=0.05)


def test_planets_that_differ_in_kind_can_still_trade_places():
    data, kinds = velocities((3.3, 11.7), (9, 6)), ("e: 0", "e: {uniform: [0, 0.5]}")
    orders = {"first": ([2, 8], [8, 32]), "second": ([8, 32], [2, 8])}
    each = [log_evidence(planets(name, *priors, more=kinds), data)["log_evidence"] for name, priors in orders.items()]
    either = log_evidence(planets("either", [2, 32], [2, 32], more=kinds), data)["log_evidence"]
    assert abs(each[0] - each[1]) < 2
    assert either == pytest.approx(np.logaddexp(*each) - np.log(4), abs=0.06)


def test_a_strong_planet_counts_under_either_name_though_the_weak_ones_best_period_suits_only_one():
    """The wide prior is the even mixture of the other two, and neither of those needs a swap to be found."""
    rng = np.random.default_rng(3)
    time = np.sort(rng.choice(200, 70, replace=False) + rng.uniform(0, 0.25, 70))
    value = 9 * np.sin(2 * np.pi * time / 3.3) + 1.3 * np.sin(2 * np.pi * time / 0.85) + rng.normal(size=70)
    data = write_rows("rv.csv", time=time, rv=value, rv_err=np.ones(70))
    priors = {"alike": [2, 8], "apart": [0.5, 2], "wide": [0.5, 8]}
    alike, apart, wide = (log_evidence(planets(x, [2, 8], priors[x]), data)["log_evidence"] for x in priors)
    assert wide == pytest.approx(np.logaddexp(alike, apart) - np.log(2), abs=0.05)


@pytest.mark.trial
def test_an_orbit_and_two_sinusoids_with_the_same_priors_count_six_times():
    data, found = velocities((3.3, 11.7, 41.0), (9, 6, 4)), []
    for name, priors in ("apart", ([2, 8], [8, 32], [32, 128])), ("alike", [[2, 128]] * 3):
        text = Path(config := planets(name, *priors)).read_text()
        for old, new in ("keplerian", "sinusoid"), ("K:", "amplitude:"), (", e: 0", ""):
            text = text.replace(old, new, 2)
        Path(config).write_text(text)
        found.append(log_evidence(config, data)["log_evidence"])
    assert found[1] - found[0] == pytest.approx(np.log(6 / 3**3), abs=0.06)


def test_the_aliases_of_identical_parts_multiply():
    """Past the Nyquist frequency each has copies, which weigh as the prior does there: as one over the frequency."""
    time, frequencies = np.arange(60.0), np.array([0.13, 0.31])
    value = np.cos(2 * np.pi * np.outer(time, frequencies)) @ [1, 0.9] + np.random.default_rng(0).normal(0, 0.2, 60)
    write_rows("lc.csv", time=time, value=value, error=0.2 + 0 * time)
    found = []
    for shortest in 2, 0.25:
        wave = f"{{type: sinusoid, period: {{log_uniform: [{shortest}, 20]}}, t0: {{uniform: [0, 600]}}}}"
        Path("two.yaml").write_text(f"data: {{unit: raw, kind: other}}\nmean: {{a: {wave}, b: {wave}}}")
        found.append(log_evidence("two.yaml", "lc.csv")["log_evidence"] + 2 * np.log(np.log(20 / shortest)))
    copies = np.abs(np.arange(-4, 4)[:, None] + frequencies)
    assert found[1] - found[0] == pytest.approx(np.log((frequencies / copies).sum(axis=0)).sum(), abs=0.06)


@pytest.mark.parametrize(
    "size", ["duration: 0.1", pytest.param("a: {log_uniform: [1, 10000]}", marks=pytest.mark.trial)]
)
def test_every_period_that_two_lone_transits_allow(size):
    """Under a log-uniform prior, and with the epoch at one of them, each of the 350 has the same mass."""
    night = np.arange(-0.2, 0.2, 0.01)
    time = np.r_[night, night + 700]
    value = -8.0 * (np.abs(np.r_[night, night]) < 0.045) + np.random.default_rng(0).normal(size=80)
    write_rows("lc.csv", time=time, flux=value, flux_err=np.ones(80))
    found = []
    for shortest, longest in (1.999, 800), (90, 105):
        Path("two.yaml").write_text(
            f"data: {{unit: raw, value_unit: ppt}}\nmean:\n  b: {{type: transit, {size}, b: 0, q1: 0, q2: 0, ror: 0.09,"
            f" period: {{log_uniform: [{shortest}, {longest}]}}, t0: {{uniform: [-0.1, 0.1]}}}}"
        )
        found.append(log_evidence("two.yaml", "lc.csv")["log_evidence"] + np.log(np.log(longest / shortest)))
    assert found[0] - found[1] == pytest.approx(np.log(350), abs=0.05)


@pytest.mark.parametrize("key", ["gain", "slope"])
def test_both_signs_of_a_process_count(key):
    """Only a gain is sampled with one sign. The slope of a lone series has two modes, far apart."""
    rng, time = np.random.default_rng(2), np.linspace(0, 60, 90)
    lag = np.sqrt(3) * np.abs(time[:, None] - time) / 4
    shapes = {"gain": (1 + lag) * np.exp(-lag), "slope": 3 / 16 * (1 - lag) * np.exp(-lag)}

    def covariance(x):
        return x**2 * shapes[key] + shapes["gain"] * (key == "slope") + 0.04 * np.eye(90)

    value = np.linalg.cholesky(covariance(5)) @ rng.normal(size=90)
    write_rows("lc.csv", time=time, value=value, error=0.2 + 0 * time)
    response = {"gain": "{gain: {uniform: [-20, 20]}}", "slope": "{gain: 1, slope: {uniform: [-20, 20]}}"}[key]
    Path("seen.yaml").write_text(
        "series: {one: {unit: raw, kind: other}}\nmean: 0\n"
        f"kernel: {{star: {{type: matern32, sigma: 1, rho: 4, response: {{one: {response}}}}}}}"
    )
    grid = np.linspace(1, 20, 150)
    heights = np.array([stats.multivariate_normal(cov=covariance(x)).logpdf(value) for x in grid])
    exact = heights.max() + np.log(2 * integrate.trapezoid(np.exp(heights - heights.max()), grid) / 40)
    assert log_evidence("seen.yaml", "lc.csv")["log_evidence"] == pytest.approx(exact, abs=0.03)


def test_a_known_star_is_a_normalised_prior():
    """With errors so large that the likelihood is constant, ln Z is that constant wherever a transit is possible."""
    time = np.arange(0, 5, 0.1)
    write_rows("lc.csv", time=time, flux=np.cos(time), flux_err=1e6 + 0 * time)
    Path("star.yaml").write_text(
        "data: {unit: raw, value_unit: ppt}\nstar: {mass: {normal: [1, 0.05]}, radius: 1}\nmean:\n"
        "  b: {type: transit, period: 3, t0: 1, ror: 0.1, q1: 0.4, q2: 0.3, a: {log_uniform: [2, 200]}}"
    )
    expected = stats.norm.logpdf(np.cos(time), 0, 1e6).sum()
    assert log_evidence("star.yaml", "lc.csv")["log_evidence"] == pytest.approx(expected, abs=0.05)


def test_a_fit_that_missed_the_signal_does_not_mislead_it():
    problem = celcli.load(*known("alias family").files("."))
    fit, theta = find_map(problem, 0), np.array([0.05, 3.9, 5.0])
    assert problem.log_likelihood(theta) < fit.log_likelihood - 15
    lost = replace(fit, theta=theta, secondary=fit.secondary[:0])
    found = evidence_of(problem, lost, 0, 0.02, "")
    assert found.log_evidence == pytest.approx(known("alias family").log_evidence, abs=0.05)
