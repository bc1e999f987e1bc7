import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from celcli.config import parse_config
from celcli.data import read_light_curve
from celcli.errors import CelcliError
from celcli.model.problem import Problem
from celcli.solver.builds import load_core
from celcli.solver.cadence import degree_for, find_nodes
from tests import oracles
from tests.making import CADENCE, REFERENCE, curve_at, kernel_config, problem_of, times

CASES = json.loads((REFERENCE / "likelihood" / "cases.json").read_text())
SHO = "{type: sho}"


def dense(kernel, curve, white=0.0):
    matrix = oracles.covariance(kernel, curve.time, curve.time, curve.exposure)
    return oracles.log_likelihood(matrix + np.diag(curve.error**2 + white), curve.value)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_fifty_digit_reference(case, build):
    config = parse_config(case["config"], "case.yaml")
    curve = read_light_curve([REFERENCE / "likelihood" / case["data"]], config.entries)
    assert Problem(config.model, curve).log_likelihood([]) == pytest.approx(case["log_likelihood"], rel=1e-11)


@pytest.mark.parametrize("name", oracles.TERMS)
@pytest.mark.parametrize(
    ("kind", "n", "exposure"),
    [("cadence", 150, 0), ("irregular", 70, 0), ("gaps", 90, 0), ("tied", 50, 0), ("cadence", 40, CADENCE)],
)
def test_every_term_matches_a_dense_matrix(name, kind, n, exposure, build):
    term, kernel = oracles.TERMS[name]
    curve = curve_at(times(kind, n), exposure=exposure)
    actual = problem_of(kernel_config(term), curve).log_likelihood([])
    assert actual == pytest.approx(dense(kernel, curve), rel=1e-10)


@pytest.mark.parametrize("pairs", range(7))
@pytest.mark.parametrize("singles", range(4))
def test_every_sweep_at_the_edges_of_lanes_and_chunks(pairs, singles, build):
    rng = np.random.default_rng(pairs + 10 * singles)
    text = kernel_config(*[SHO] * pairs, *["{type: drw}"] * singles, "{type: jitter}")
    chunk = min(64, 256 // max(2 * pairs + singles, 1))
    sizes = 1, 2, 7, 9, chunk - 1, chunk, chunk + 1, 2 * chunk - 1, 2 * chunk, 2 * chunk + 1, 3
    for n, walkers in zip(sizes, (1, 3, 2, 4, 5, 7, 8, 9, 15, 17, 16), strict=True):
        curve = curve_at(times("cadence", n))
        problem = problem_of(text, curve)
        theta = np.exp(rng.uniform(-2, 1.5, (walkers, len(problem.names))))
        actual = problem.log_likelihood(theta)
        for index in {0, walkers - 1}:
            row = theta[index]
            kernels = [oracles.sho(*values) for values in row[: 3 * pairs].reshape(-1, 3)]
            kernels += [
                lambda lag, sigma=sigma, tau=tau: sigma**2 * np.exp(-lag / tau)
                for sigma, tau in row[3 * pairs : -1].reshape(-1, 2)
            ]
            expected = dense(oracles.total(np.zeros_like, *kernels), curve, row[-1] ** 2)
            assert actual[index] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("degree", range(1, 6))
@pytest.mark.parametrize(("pairs", "singles"), [(1, 0), (1, 1), (1, 2), (2, 0), (5, 0)])
def test_tables_of_each_degree(pairs, singles, degree, build):
    curve = curve_at(times("cadence", 150))
    remainder = np.abs(find_nodes(np.diff(curve.time)).remainder).max()
    w0 = np.median([rate for rate in np.geomspace(1e-3, 1e8, 100) if degree_for(rate * remainder) == degree])
    sigmas, slow = np.linspace(0.5, 2, 16), "{type: drw, sigma: 1, tau: 1e4}"
    text = kernel_config(*[f"{{type: sho, w0: {w0}, Q: 1000}}"] * pairs, *[slow] * singles)
    actual = problem_of(text, curve).log_likelihood(np.tile(sigmas[:, None], pairs))
    for index in 0, 5, 15:
        kernels = [oracles.sho(sigmas[index], 2 * np.pi / w0, 1000)] * pairs
        kernels += [lambda lag: np.exp(-lag / 1e4)] * singles
        assert actual[index] == pytest.approx(dense(oracles.total(*kernels), curve), rel=1e-9)


@given(
    st.lists(st.tuples(st.floats(-2, 1), st.floats(-4, 5), st.floats(-5, 9)), min_size=1, max_size=8),
    st.sampled_from(["cadence", "gaps", "irregular", "tied"]),
)
def test_any_sum_of_oscillators_matches_a_dense_matrix(logs, kind):
    theta, curve = np.exp(logs), curve_at(times(kind, 120))
    actual = problem_of(kernel_config(*[SHO] * len(logs)), curve).log_likelihood(theta.ravel())
    assert actual == pytest.approx(dense(oracles.total(*(oracles.sho(*row) for row in theta)), curve), rel=1e-8)


@pytest.mark.parametrize("terms", [1, 6])
def test_a_long_light_curve_matches_celerite2(terms, build):
    import celerite2

    curve = curve_at(times("cadence", 20_000))
    theta = np.column_stack([np.ones(terms), np.geomspace(0.1, 30, terms), np.geomspace(300, 0.3, terms)])
    kernel = celerite2.terms.TermSum(*(celerite2.terms.SHOTerm(sigma=s, rho=r, Q=q) for s, r, q in theta))
    expected = celerite2.GaussianProcess(kernel, t=curve.time, yerr=curve.error).log_likelihood(curve.value)
    actual = problem_of(kernel_config(*[SHO] * terms), curve).log_likelihood(theta.ravel())
    assert actual == pytest.approx(expected, rel=1e-10)


def test_walkers_that_fold_their_exposure_beside_ones_that_cannot(build):
    curve = curve_at(times("cadence", 30), exposure=CADENCE)
    theta = np.column_stack([np.ones(19), np.geomspace(3, 0.01, 19), np.full(19, 0.6)])
    actual = problem_of(kernel_config(SHO), curve).log_likelihood(theta)
    assert actual == pytest.approx([dense(oracles.sho(*row), curve) for row in theta], rel=1e-10)


def test_spacings_a_hair_under_the_exposure():
    curve = curve_at(np.arange(40) * CADENCE * (1 - 1e-4), exposure=CADENCE)
    for name in "sho", "drw", "matern52":
        term, kernel = oracles.TERMS[name]
        actual = problem_of(kernel_config(term), curve).log_likelihood([])
        assert actual == pytest.approx(dense(kernel, curve), rel=1e-9)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0, 0.0, 1e-200])
@pytest.mark.parametrize("terms", [1, 5])
def test_a_bad_walker_leaves_its_neighbours_untouched(bad, terms, build):
    problem = problem_of(kernel_config(*[SHO] * terms), curve_at(times("cadence", 300)))
    theta = np.random.default_rng(3).uniform(0.6, 3, (11, 3 * terms))
    expected = problem.log_likelihood(theta)
    theta[2, 1], expected[2] = bad, -np.inf
    assert problem.log_likelihood(theta) == pytest.approx(expected, rel=1e-12)


def test_a_matrix_that_does_not_factorise_gives_minus_infinity(build):
    curve = curve_at([0.0, 1.0, 1.0, 2.0], np.zeros(4), error=0)
    assert problem_of(kernel_config("{type: drw}"), curve).log_likelihood([1.0, 1.0]) == -np.inf


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_determinant_stays_in_range_in_any_unit(scale, build):
    time, value = times("cadence", 500), np.random.default_rng(0).normal(size=500)
    plain = problem_of(kernel_config(SHO), curve_at(time, value, 0.3)).log_likelihood([1, 2, 3])
    scaled = problem_of(kernel_config(SHO), curve_at(time, scale * value, scale * 0.3)).log_likelihood([scale, 2, 3])
    assert scaled + 500 * np.log(scale) == pytest.approx(plain, rel=1e-10)


@pytest.mark.parametrize("terms", [1, 5])
def test_threads_give_the_same_bits(terms, build):
    curve, text = curve_at(times("cadence", 400)), kernel_config(*[SHO] * terms)
    theta = np.random.default_rng(4).uniform(0.2, 3, (45, 3 * terms))
    alone = problem_of(text, curve).log_likelihood(theta)
    assert np.array_equal(problem_of(text, curve, threads=3).log_likelihood(theta), alone)


def test_denormals_are_flushed_only_inside_the_call(build):
    problem_of(kernel_config(SHO), curve_at(times("gaps", 30))).log_likelihood([1, 2, 3])
    assert np.float64(1e-300) * 1e-20 > 0


def test_cadence_data_are_tabled_and_irregular_data_are_not():
    lag = np.diff(times("gaps", 3000))
    nodes = find_nodes(lag)
    assert 3 <= len(nodes.lag) < 60
    assert nodes.lag[nodes.of_point] + nodes.remainder == pytest.approx(lag, rel=1e-15)
    assert len(find_nodes(np.diff(times("irregular", 1000))).lag) == 0


def test_the_build_can_be_forced(build, monkeypatch):
    assert {"baseline": 2, "avx2": 4, "avx512": 8}[build] == load_core().LANE_COUNT
    monkeypatch.setenv("CELCLI_SIMD", "mmx")
    with pytest.raises(CelcliError, match=r"CELCLI_SIMD.*baseline"):
        load_core()
