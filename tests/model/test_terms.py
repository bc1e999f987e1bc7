import functools

import celerite2
import numpy as np
import pytest
from scipy.integrate import quad

from celcli.errors import CelcliError
from celcli.model.components import kernel_of, spectrum_of
from celcli.model.problem import Problem
from celcli.model.spec import ModelSpec, PartSpec, term_types
from celcli.optimise.objective import Posterior
from tests import oracles
from tests.making import curve_at, kernel_config, problem_of, times

CURVE = curve_at(times("irregular", 60))
EVEN = curve_at(0.125 * np.arange(24))


def dense(kernel, curve=CURVE):
    matrix = oracles.covariance(kernel, curve.time, curve.time)
    return oracles.log_likelihood(matrix + np.diag(curve.error**2), curve.value)


def log_likelihood(*terms, curve=CURVE):
    return problem_of(kernel_config(*terms), curve).log_likelihood([])


def term(kind, **values):
    return f"{{type: {kind}, " + ", ".join(f"{key}: {value}" for key, value in values.items()) + "}"


def carma_density(values):
    """|β|² / |α|² as a function of angular frequency, from the factors as the manual states them."""

    @functools.cache
    def power(prefix, omega):
        s, total = 1j * omega, 1.0
        for index in 1, 2:
            if f"{prefix}rho{index}" in values:
                w = 2 * np.pi / values[f"{prefix}rho{index}"]
                total = total * (s * s + w / values[f"{prefix}Q{index}"] * s + w * w)
        return abs(total * (s + 1 / values[f"{prefix}tau"] if f"{prefix}tau" in values else 1)) ** 2

    return lambda omega: power("ma_", omega) / power("", omega)


def cosine_transform(density, lag):
    size = quad(density, 0, 40, limit=200)[0]
    weight = {"weight": "cos", "wvar": lag} if lag else {}
    near = quad(lambda omega: density(omega) / size, 0, 40, limit=400, epsabs=1e-12, epsrel=1e-12, **weight)[0]
    return near + quad(lambda omega: density(omega) / size, 40, np.inf, epsabs=1e-12, **weight)[0]


TURN = 2 * np.pi
# Each case, and how closely ln L must agree. Roots that two factors share are moved slightly apart.
CARMAS = {
    "one real root": ({"p": 1, "q": 0, "tau": 0.8}, 1e-9),
    "two real roots": ({"p": 2, "q": 1, "rho1": 2, "Q1": 0.2, "ma_tau": 0.1}, 1e-9),
    "a complex pair": ({"p": 2, "q": 1, "rho1": 1.3, "Q1": 6, "ma_tau": 0.3}, 1e-9),
    "a double root": ({"p": 2, "q": 1, "rho1": 2, "Q1": 0.5, "ma_tau": 0.1}, 1e-9),
    "nearly a double root": ({"p": 2, "q": 1, "rho1": 2, "Q1": 0.49999999, "ma_tau": 0.1}, 1e-9),
    "a zero on a root": ({"p": 3, "q": 1, "rho1": 2, "Q1": 3, "tau": 0.5, "ma_tau": 0.5}, 1e-9),
    "mixed": ({"p": 5, "q": 2, "rho1": 2, "Q1": 4, "rho2": 0.6, "Q2": 0.3, "tau": 2, "ma_rho1": 1, "ma_Q1": 2}, 1e-9),
    "a pair twice": ({"p": 4, "q": 1, "rho1": 1.5, "Q1": 3, "rho2": 1.5, "Q2": 3, "ma_tau": 0.2}, 1e-6),
    "nearly a pair twice": ({"p": 4, "q": 0, "rho1": 1.5, "Q1": 3, "rho2": 1.50000001, "Q2": 3}, 1e-6),
    "a real root twice": ({"p": 3, "q": 0, "rho1": TURN / 2, "Q1": 0.4, "tau": 1}, 1e-6),
    "a triple root": ({"p": 3, "q": 1, "rho1": TURN / 2, "Q1": 0.5, "tau": 0.5, "ma_tau": 0.2}, 1e-5),
    "a fourfold root": ({"p": 4, "q": 0, "rho1": 2, "Q1": 0.5, "rho2": 2, "Q2": 0.5}, 1e-4),
}


@pytest.mark.parametrize("name", CARMAS)
def test_carma_matches_the_fourier_transform_of_its_spectrum(name):
    values, tolerance = CARMAS[name]
    at_lags = np.array([cosine_transform(carma_density(values), lag) for lag in EVEN.time])
    expected = dense(lambda lag: 1.44 * at_lags[np.rint(lag / 0.125).astype(int)] / at_lags[0], EVEN)
    assert log_likelihood(term("carma", sigma=1.2, **values), curve=EVEN) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(("p", "q"), [(1, 0), (2, 0), (2, 1), (3, 2), (4, 1), (5, 4), (7, 3)])
def test_carma_is_stationary_over_its_whole_prior(p, q):
    problem = problem_of(kernel_config(term("carma", p=p, q=q, sigma=1)), CURVE)
    theta = np.vstack([problem.start, problem.model.priors.draw(np.random.default_rng(p), 300)])
    assert np.isfinite(problem.log_likelihood(theta)).all()
    blocks = kernel_of(problem.model.terms, problem.model.columns(theta))
    assert all(np.all(value > 0) for block in blocks for value in block.damping + block.stiffness)
    assert sum(block.weights[0] for block in blocks) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    "values",
    [
        {"sigma": 1.3, "period": 1.7, "Q0": 2.0, "dQ": 3.0, "f": 0.4},
        {"sigma": 0.2, "period": 0.3, "Q0": 0.01, "dQ": 0.0, "f": 1.0},
        {"sigma": 5.0, "period": 12.0, "Q0": 900.0, "dQ": 40.0, "f": 0.01},
    ],
)
def test_rotation_sho_equals_celerite2(values):
    expected = dense(celerite2.terms.RotationTerm(**values).get_value)
    assert log_likelihood(term("rotation_sho", **values)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("orders", [1, 7])
@pytest.mark.parametrize("degrees", [[0], [0, 1], [2, 0], [0, 1, 2, 3]])
def test_oscillations_have_the_spectrum_of_the_paper(degrees, orders):
    numax, dnu, epsilon, amplitude, width, quality = 14.8, 1.15, 0.2, 0.7, 1.9, 150
    ridges = {0: (0, 1), 1: (0.47, 1.4), 2: (-0.11, 0.6), 3: (0.3, 0.05)}
    values = {"numax": numax, "dnu": dnu, "epsilon": epsilon, "amplitude": amplitude, "width": width, "Q": quality}
    for degree in filter(None, degrees):
        values[f"offset{degree}"], values[f"height{degree}"] = ridges[degree]
    problem = problem_of(kernel_config(term("oscillations", orders=orders, degrees=degrees, **values)), CURVE)

    frequency = np.linspace(0, 25, 700)
    omega, expected = TURN * frequency, 0.0
    for j in range(-(orders // 2), orders // 2 + 1):
        for offset, height in (ridges[degree] for degree in degrees):
            distance = (j + offset) * dnu + epsilon
            w0, s0 = TURN * (numax + distance), height * amplitude / quality**2 * np.exp(-(distance**2) / 2 / width**2)
            two_sided = np.sqrt(2 / np.pi) * s0 * w0**4 / ((omega**2 - w0**2) ** 2 + (w0 * omega / quality) ** 2)
            expected = expected + 2 * np.sqrt(TURN) * two_sided
    actual = spectrum_of(problem.model.terms[0], problem.model.columns(np.empty(0)), frequency[:, None])
    assert actual[:, 0] == pytest.approx(expected, rel=1e-9)
    kernel = oracles.comb(numax, dnu, epsilon, amplitude, width, quality, orders, [ridges[x] for x in degrees])
    assert problem.log_likelihood([]) == pytest.approx(dense(kernel), rel=1e-9)


@pytest.mark.parametrize("size", [{"sigma": 1.1}, {"S0": 1.21 / (TURN / 0.7 * 6)}])
@pytest.mark.parametrize("period", [{"rho": 0.7}, {"w0": TURN / 0.7}])
@pytest.mark.parametrize("damping", [{"Q": 6}, {"tau": 12 * 0.7 / TURN}])
def test_every_form_of_an_oscillator(size, period, damping):
    actual = log_likelihood(term("sho", **size, **period, **damping))
    assert actual == pytest.approx(dense(oracles.sho(1.1, 0.7, 6)), rel=1e-10)


@pytest.mark.parametrize("quality", [0.5, 0.5 - 1e-13, 0.5 + 1e-13])
def test_a_critical_oscillator_is_matern32(quality):
    matern = log_likelihood(term("matern32", sigma=1.1, rho=np.sqrt(3) / 4))
    assert log_likelihood(term("sho", sigma=1.1, w0=4, Q=quality)) == pytest.approx(matern, rel=1e-11)


def difference(weight):
    """2 exp(−τ) − weight exp(−2τ), whose spectrum stays positive at high frequencies only up to weight 1."""
    return term("real", a=2, c=1), term("real", a=-weight if isinstance(weight, float) else weight, c=2)


def ringing(b):
    return lambda lag: np.exp(-0.1 * lag) * (np.cos(3 * lag) + b * np.sin(3 * lag)) + 5 * np.exp(-lag)


@pytest.mark.parametrize("weight", [0.5, 1.0])
def test_a_sum_with_a_negative_part_is_valid_if_its_spectrum_is(weight):
    expected = dense(lambda lag: 2 * np.exp(-lag) - weight * np.exp(-2 * lag))
    assert log_likelihood(*difference(weight)) == pytest.approx(expected, rel=1e-10)


def test_a_narrow_dip_below_zero_decides():
    text = kernel_config(term("complex", a=1, b="{uniform: [-3, 3]}", c=0.1, d=3), term("real", a=5, c=1))
    curve = curve_at(CURVE.time, error=10)  # so that every matrix factorises
    problem, weights, omega = problem_of(text, curve), np.linspace(-2, 2, 41), np.linspace(0, 30, 30_001)
    for b, actual in zip(weights, problem.log_likelihood(weights[:, None]), strict=True):
        top = (0.1 + 3 * b) * 9.01 + (0.1 - 3 * b) * omega**2  # the paper's equation 9
        is_valid = np.all(top / (omega**4 - 2 * 8.99 * omega**2 + 9.01**2) + 5 / (1 + omega**2) >= 0)
        assert actual == pytest.approx(dense(ringing(b), curve) if is_valid else -np.inf, rel=1e-10)
    assert 5 < np.isfinite(problem.log_likelihood(weights[:, None])).sum() < 35


def test_invalid_proposals_are_rejected():
    posterior = Posterior(problem_of(kernel_config(*difference("{uniform: [-2, 0]}")), CURVE))
    values = posterior(np.array([[-0.3], [-1.01], [-0.99], [-1.5]]))
    assert np.isfinite(values).tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    "terms",
    [
        [term("real", a=-1, c=1)],
        [term("complex", a=1, b=1, c=0.1, d=3), "{type: jitter}"],
        difference(1.01),
        ["{type: product, factors: {x: {type: real, a: -1, c: 1}, y: {type: drw, sigma: 1, tau: 2}}}"],
    ],
)
def test_an_invalid_fixed_kernel_is_an_error(terms):
    with pytest.raises(CelcliError, match=r"test.yaml:\d+:\d+: the kernel is not a valid covariance: term 'k"):
        problem_of(kernel_config(*terms), CURVE)


def test_a_term_may_add_both_blocks_and_white_noise():
    class Both(term_types()["drw"]):
        def white(self, p):
            return p["sigma"] ** 2 / 4

    curve = curve_at(times("irregular", 30))
    problem = Problem(ModelSpec((PartSpec("both", Both()),), ()), curve)
    matrix = 4 * np.exp(-np.abs(curve.time[:, None] - curve.time) / 0.5) + np.diag(curve.error**2 + 1)
    assert problem.log_likelihood([2, 0.5]) == pytest.approx(oracles.log_likelihood(matrix, curve.value), rel=1e-11)
