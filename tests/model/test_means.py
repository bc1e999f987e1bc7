from dataclasses import replace

import numpy as np
import pytest

from celcli.data.series import Source
from celcli.model.parts.base import Mean
from celcli.model.spec import mean_types
from celcli.optimise.objective import Posterior
from celcli.optimise.optimisers import optimiser_for
from celcli.optimise.starts import Starts
from tests import oracles
from tests.making import CADENCE, curve_at, kernel_config, problem_of, times

TERM, KERNEL = oracles.TERMS["sho"]
TIME = 2_455_000 + times("cadence", 60)
MIDDLE = (TIME[0] + TIME[-1]) / 2
FILE = np.arange(60) // 20
AIRMASS, SEEING = np.random.default_rng(5).uniform(1, 2, (2, 60))
# Each mean as a config states it, and its value at a shift in days from the points' times.
MEANS = {
    "number": ("0.4", lambda shift: 0.4),
    "constant": ("{m: {type: constant, value: -0.7}}", lambda shift: -0.7),
    "line": ("{m: {type: polynomial, c0: 0.2, c1: -1.5}}", lambda shift: 0.2 - 1.5 * (TIME - MIDDLE + shift)),
    "quartic": (
        "{m: {type: polynomial, degree: 4, c4: 9, c0: 0.2, c2: -30, c1: 1, c3: 4}}",
        lambda shift: np.polyval([9, 4, -30, 1, 0.2], TIME - MIDDLE + shift),
    ),
    "sinusoid": (
        "{m: {type: sinusoid, amplitude: 2, period: 0.07, t0: 2455000.25}}",
        lambda shift: 2 * np.cos(2 * np.pi * (TIME - 2455000.25 + shift) / 0.07),
    ),
    "offsets": ("{m: {type: offsets, level1: 1, level2: -2, level3: 0.5}}", lambda shift: np.array([1, -2, 0.5])[FILE]),
    "regressors": (
        "{m: {type: regressors, columns: [airmass, seeing], seeing: -0.3, airmass: 0.8}}",
        lambda shift: 0.8 * AIRMASS - 0.3 * SEEING,
    ),
}
PARTS = {name: entry for name, entry in MEANS.items() if name != "number"}
MEANS["sum"] = (
    "{" + ", ".join(text[1:-1].replace("m:", f"{name}:", 1) for name, (text, _) in PARTS.items()) + "}",
    lambda shift: sum(mean(shift) for _, mean in PARTS.values()),
)


def three_files(value=None, exposure=0.0):
    source = Source(path="", format="", target=None, sha256="", rows=20, kept=20, dropped={}, columns={"error": "e"})
    regressors = {"airmass": AIRMASS, "seeing": SEEING}
    return curve_at(
        TIME,
        value,
        file_index=FILE,
        sources=tuple(replace(source, file_index=n) for n in range(3)),
        regressors=regressors,
        exposure=exposure,
    )


def covariance(curve):
    return oracles.covariance(KERNEL, TIME, TIME, curve.exposure) + np.diag(curve.error**2)


@pytest.mark.parametrize("exposure", [0, CADENCE])
@pytest.mark.parametrize("name", MEANS)
def test_each_mean_matches_numpy_alone_and_in_the_likelihood(name, exposure):
    text, mean = MEANS[name]
    curve = three_files(exposure=exposure)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    residual = curve.value - sum(w / 2 * mean(x * exposure / 2) for x, w in zip(nodes, weights, strict=True))
    problem = problem_of(kernel_config(TERM, mean=text), curve)
    assert problem.residual(np.empty(0)) == pytest.approx(residual, abs=1e-11)
    assert problem.log_likelihood([]) == pytest.approx(oracles.log_likelihood(covariance(curve), residual), rel=1e-9)


def test_free_means_for_many_walkers():
    text = "{trend: {type: polynomial}, wave: {type: sinusoid}, air: {type: regressors, columns: airmass}}"
    curve = three_files()
    problem = problem_of(kernel_config(TERM, mean=text), curve)
    theta = problem.model.priors.draw(np.random.default_rng(2), 19)
    expected = [
        oracles.log_likelihood(
            covariance(curve),
            curve.value - c0 - c1 * (TIME - MIDDLE) - size * np.cos(2 * np.pi * (TIME - t0) / period) - air * AIRMASS,
        )
        for c0, c1, size, period, t0, air in theta
    ]
    assert problem.log_likelihood(theta) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("{type: polynomial, degree: 2}", [TIME**0, TIME - MIDDLE, (TIME - MIDDLE) ** 2]),
        ("{type: offsets}", [FILE == 0, FILE == 1, FILE == 2]),
        ("{type: offsets, level3: {same_as: mean.level1}}", [FILE != 1, FILE == 1]),
        ("{c: {type: constant}, r: {type: regressors, columns: [airmass, seeing]}}", [TIME**0, AIRMASS, SEEING]),
    ],
)
def test_linear_weights_start_at_generalised_least_squares(text, columns):
    design = np.column_stack(columns).astype(float)
    curve = three_files(design.sum(axis=1) + np.random.default_rng(4).normal(size=60))
    weighted = np.linalg.solve(covariance(curve), design)
    expected = np.linalg.solve(weighted.T @ design, weighted.T @ curve.value)
    assert np.abs(expected - np.linalg.lstsq(design, curve.value)[0]).max() > 0.01

    posterior = Posterior(problem_of(kernel_config(TERM, mean=text), curve))
    first = next(Starts(optimiser_for(posterior), np.random.default_rng(0), None).generate(lambda: None))
    assert posterior.priors.to_natural(first) == pytest.approx(expected, rel=1e-7)


def test_means_between_the_points():
    problem = problem_of("mean: " + MEANS["sum"][0], three_files())
    parts = problem.mean.parts(np.empty(0), problem.mean.queries(0.75 * TIME[:-1] + 0.25 * TIME[1:], [0]))
    shift = np.append(np.diff(TIME) / 4, 0)
    for name in "quartic", "sinusoid", "offsets":
        assert parts[name] == pytest.approx(MEANS[name][1](shift)[:-1], abs=1e-6)
    at_points = MEANS["regressors"][1](0)
    assert parts["regressors"] == pytest.approx(0.75 * at_points[:-1] + 0.25 * at_points[1:], abs=1e-6)


@pytest.mark.parametrize("kind", mean_types().values())
def test_each_mean_gives_a_design_or_a_curve(kind):
    for view in [type(kind().view(observable)) for observable in kind.observables] or [kind]:
        assert (view.design is Mean.design) != (view.curve is Mean.curve)
