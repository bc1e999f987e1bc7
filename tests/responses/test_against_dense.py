"""Gains, slopes, lags and widths, from a config to ln L and predictions, beside a dense matrix."""

import os
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from celcli.analysis.predict import predict_at
from celcli.config import parse_config
from celcli.data.series import Series
from celcli.model.components import spectrum_of, variance_of
from celcli.model.problem import Problem
from celcli.solver.builds import available_builds
from tests import oracles
from tests.making import curve_at
from tests.responses import dense
from tests.responses.dense import Response

NAMES = "abc"
# Each term as a config states it, its kernel, and whether it has a derivative.
TERMS = {
    "drw": ("type: drw, sigma: 1.3, tau: 4", dense.drw(1.3, 4), False),
    "rotation": (
        "type: rotation, variance: 0.8, timescale: 9, period: 3.8, factor: 0.4",
        dense.wave(0.8 / 2.4, 0, 1 / 9, 2 * np.pi / 3.8) + dense.drw(np.sqrt(0.8 * 1.4 / 2.4), 9),
        False,
    ),
    "sho": ("type: sho, sigma: 1.1, rho: 3, Q: 6", dense.sho(1.1, 3, 6), True),
    "sluggish": ("type: sho, sigma: 0.9, rho: 7, Q: 0.2", dense.sho(0.9, 7, 0.2), True),
    "matern32": ("type: matern32, sigma: 1.1, rho: 2.9", dense.matern(1.1, 2.9, 3), True),
    "matern52": ("type: matern52, sigma: 1.1, rho: 3.9", dense.matern(1.1, 3.9, 5), True),
    "quasi_periodic": (
        "type: quasi_periodic, sigma: 1.2, period: 5, timescale: 11, harmonic_scale: 0.6, harmonics: 2",
        dense.quasi_periodic(1.2, 5, 11, 0.6, 2),
        True,
    ),
    "product": (
        "type: product, factors: {x: {type: matern52, sigma: 1, rho: 6}, y: {type: sho, sigma: 1.2, rho: 5, Q: 3}}",
        dense.matern(1, 6, 5) * dense.sho(1.2, 5, 3),
        True,
    ),
}
RANGES = {"gain": (-2, 2), "slope": (-1, 1), "lag": (-3, 3), "width": (0.05, 0.6)}


def problem_with(terms, time, series, exposures, mean="0"):
    """Each term is its name, and for each series the keys that are free, or None if the term is not in it."""
    lines = ["series: {a: {}, b: {}, c: {}}", f"mean: {mean}", "kernel:"]
    for number, (name, keys) in enumerate(terms):
        members = {x: own for x, own in zip(NAMES, keys, strict=False) if own is not None}
        free = {x: ", ".join(f"{key}: {{uniform: {list(RANGES[key])}}}" for key in own) for x, own in members.items()}
        response = ", ".join(f"{x}: {{{own}}}" for x, own in free.items() if own)
        lines.append(f"  k{number}: {{{TERMS[name][0]}, series: [{', '.join(members)}], response: {{{response}}}}}")
    order = np.argsort(time, kind="stable")
    time, series, named = time[order], series[order], tuple(Series(name=x) for x in NAMES[: series.max() + 1])
    curve = curve_at(time, exposure=np.take(exposures, series), series_index=series, series=named)
    return Problem(parse_config("\n".join(lines), "test.yaml").model, curve)


def dense_terms(problem, terms, theta):
    values = dict(zip(problem.names, theta, strict=True))

    def response(number, series):
        return Response(**{key: values[name] for key in RANGES if (name := f"k{number}.{series}.{key}") in values})

    return [
        (TERMS[name][1], [None if own is None else response(number, x) for x, own in zip(NAMES, keys, strict=False)])
        for number, (name, keys) in enumerate(terms)
    ]


def check(problem, terms, exposures, thetas, compared, tolerance=1e-9):
    curve, together = problem.curve, problem.log_likelihood(thetas)
    points = curve.time, curve.series_index
    assert together == pytest.approx([problem.log_likelihood(theta) for theta in thetas], rel=tolerance)
    for index in compared:
        theta, own = thetas[index], dense_terms(problem, terms, thetas[index])
        matrix = dense.covariance(own, exposures, points, points) + np.diag(curve.error**2)
        assert together[index] == pytest.approx(oracles.log_likelihood(matrix, problem.residual(theta)), rel=tolerance)

    inverse, times = np.linalg.inv(matrix), np.r_[curve.time[[0, -1]], curve.time.mean() + np.array([-20, 0.03])]
    queries = problem.mean.queries(times, range(len(curve.series)))
    asked, found = (queries.time, curve.series_index[queries.like]), predict_at(problem, theta, queries)
    cross, mean = dense.covariance(own, exposures, asked, points), sum(problem.mean.parts(theta, queries).values())
    assert found.mean == pytest.approx(mean + cross @ inverse @ problem.residual(theta), rel=tolerance, abs=tolerance)
    firsts = asked[0][:: len(times)], asked[1][:: len(times)]
    variance = np.diag(dense.covariance(own, exposures, firsts, firsts))[asked[1]]
    assert found.std**2 == pytest.approx(
        variance - np.sum(cross @ inverse * cross, axis=1), rel=tolerance, abs=tolerance
    )
    expected = inverse @ problem.residual(theta) / np.sqrt(np.diag(inverse))
    assert problem.leave_one_out(theta) == pytest.approx(expected, rel=tolerance, abs=tolerance)


def draws(problem, count, seed=0):
    """Every other walker has lags in quarters of a day, which makes ties of its own."""
    thetas = problem.model.priors.draw(np.random.default_rng(seed), count)
    lags = [slot for slot, name in enumerate(problem.names) if name.endswith(".lag")]
    thetas[::2, lags] = np.rint(4 * thetas[::2, lags]) / 4
    return thetas


@st.composite
def cases(draw, keys, most_terms, most_points):
    points = draw(st.lists(st.tuples(st.integers(0, 24), st.integers(0, 2)), min_size=1, max_size=most_points))
    steps, series = np.transpose([(draw(st.integers(0, 24)), 0), (12, 1), *points])
    time = draw(st.sampled_from([0.0, 2457000.0])) + steps / 4 + (steps > 18) * draw(st.sampled_from([0, 300]))
    terms = []
    for name in draw(st.lists(st.sampled_from(list(TERMS)), min_size=1, max_size=most_terms)):
        own = st.sets(st.sampled_from([key for key in keys if key != "slope" or TERMS[name][2]])).map(sorted)
        each = [draw(own) for _ in range(series.max() + 1)]
        if len(each) == 3 and (absent := draw(st.integers(0, 6))) < 3:
            each[absent] = None
        terms.append((name, each))
    return terms, time, series, draw(st.sampled_from(available_builds()))


@settings(max_examples=60)
@given(cases(["gain", "slope", "lag"], 3, 20), st.sampled_from([[0, 0, 0], [0, 0, 0], [0.1, 0.1, 0], [0.02, 0.5, 0.1]]))
def test_any_terms_gains_slopes_lags_ties_and_exposures(case, exposures):
    terms, time, series, build = case
    with mock.patch.dict(os.environ, CELCLI_SIMD=build):
        problem = problem_with(terms, time, series, exposures)
        check(problem, terms, exposures, draws(problem, 11), [1, 10])


@settings(max_examples=20)
@given(cases(list(RANGES), 2, 8))
def test_any_widths(case):
    terms, time, series, build = case
    with mock.patch.dict(os.environ, CELCLI_SIMD=build):
        problem = problem_with(terms, time, series, [0, 0, 0])
        check(problem, terms, [0, 0, 0], draws(problem, 5), [4])


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize("exposures", [[0, 0, 0], [0.01, 0.05, 0]], ids=["instants", "exposures"])
def test_every_walker_has_its_own_order_over_many_chunks(name, exposures, build):
    rng = np.random.default_rng(3)
    terms = [(name, [[], ["lag"], ["lag", "slope"][: 1 + TERMS[name][2]]])]
    mean = "{level: {type: constant, each: true}, wave: {type: sinusoid, series: [a, c]}}"
    problem = problem_with(terms, np.sort(rng.uniform(0, 40, 140)), rng.integers(3, size=140), exposures, mean)
    check(problem, terms, exposures, draws(problem, 19), [17])


def test_a_width_under_exposures_and_beside_a_term_with_another_lag(build):
    terms, exposures = [("drw", [["width"], ["lag", "width"]]), ("matern32", [[], ["slope"]])], [0.2, 0.05]
    problem = problem_with(terms, np.array([0, 0.1, 0.5, 1.0, 1.0, 2.2]), np.array([0, 1, 0, 1, 0, 1]), exposures)
    check(problem, terms, exposures, draws(problem, 5), [3])


@pytest.mark.parametrize(
    ("name", "decay_time", "moved"),
    [("drw", 4, 5e-5), ("matern32", 2.9 / np.sqrt(3), 0.02), ("matern52", 3.9 / np.sqrt(5), 0.09)],
)
def test_a_width_of_zero_is_exact_and_one_at_the_terms_own_decay_time_is_moved_a_little(name, decay_time, moved):
    terms = [(name, [[], ["width"]])]
    problem = problem_with(terms, np.arange(12) * 0.7, np.arange(12) % 2, [0, 0])
    points = problem.curve.time, problem.curve.series_index

    def expected(width):
        matrix = dense.covariance(dense_terms(problem, terms, [1.5, width]), [0, 0], points, points)
        return oracles.log_likelihood(matrix + np.diag(problem.curve.error**2), problem.curve.value)

    for width in 0, 2 * decay_time:
        assert problem.log_likelihood([1.5, width]) == pytest.approx(expected(width), rel=1e-9)
    for width in decay_time, decay_time * (1 + 1e-8):
        low, high = sorted([expected(width), expected(width * (1 + moved))])
        assert low < problem.log_likelihood([1.5, width]) < high


@pytest.mark.parametrize("exposure", [0, 0.1])
def test_an_unusable_walker_leaves_its_neighbours_alone(exposure, build):
    problem = problem_with([("sho", [[], ["lag", "width"]])], np.arange(30.0), np.arange(30) % 2, [exposure] * 2)
    thetas = draws(problem, 9)
    expected = problem.log_likelihood(thetas)
    thetas[1, 1], thetas[2, 1], thetas[4, 0], thetas[7, 2], thetas[8, 2] = np.nan, np.inf, np.nan, -1, np.nan
    expected[[1, 2, 4, 7, 8]] = -np.inf
    assert problem.log_likelihood(thetas) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", ["sho", "matern52", "quasi_periodic"])
def test_a_series_has_the_variance_and_the_spectrum_of_what_it_sees(name):
    terms = [(name, [[], list(RANGES)])]
    problem = problem_with(terms, np.arange(8.0), np.arange(8) % 2, [0, 0])
    theta, point = np.array([-1.4, 0.7, 2.0, 0.3]), (np.zeros(1), np.ones(1, int))
    term, columns = problem.model.terms[0], problem.model.columns(theta)
    expected = dense.covariance(dense_terms(problem, terms, theta), [0, 0], point, point)[0, 0]
    assert variance_of(term, columns, 1) == pytest.approx(expected, rel=1e-9)
    area = quad(lambda f: spectrum_of(term, columns, np.array([[f]]), 1)[0, 0], 0, 100, points=[0.2, 0.4, 1], limit=200)
    assert area[0] == pytest.approx(expected, rel=1e-4)
