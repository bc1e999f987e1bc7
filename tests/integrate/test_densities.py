"""Each density that is drawn from is the one that weighs the draws, with every constant."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import celcli
from celcli.integrate.draws import Draws
from celcli.integrate.fixed_proposals import PriorProposal
from celcli.integrate.frame import Frame
from celcli.integrate.integrand import Integrand
from celcli.integrate.periodogram_proposal import PeriodogramProposal
from celcli.integrate.region import Region
from celcli.model.ephemeris import repeating_epochs
from celcli.model.symmetry import Symmetries
from celcli.model.vanishing import vanishing_parts
from celcli.optimise.objective import Posterior
from celcli.posterior.adaptive import ModeProposal
from celcli.posterior.fit import Fit
from celcli.posterior.laplace import AliasMap
from celcli.posterior.mixture import Mixture
from celcli.posterior.reparameterisations import reparameterisations
from tests.making import CONFIGS, curve_at, kernel_config, problem_of, times
from tests.support import echoes

TIME = np.linspace(0, 20, 60) ** 1.1
PHOTOMETRY, VELOCITIES = curve_at(TIME, unit="ppt"), curve_at(TIME, kind="rv", unit="m/s")
EPHEMERIS = "period: {uniform: [2, 4]}, t0: {uniform: [0, 9]}"
CROSSING = f"{EPHEMERIS}, b: {{uniform: [0, 1]}}"  # the default has a joint factor, which a frame lacks
DETACHED = "radius_sum: {uniform: [0.2, 0.4]}, inclination: {uniform: [84, 89.5]}"
MODELS = {
    "an orbit": (VELOCITIES, f"keplerian, {EPHEMERIS}"),
    "a Gaussian epoch": (VELOCITIES, "keplerian, e: 0, period: {log_uniform: [1, 3]}, t0: {normal: [5, 4]}"),
    "a short prior on the epoch": (VELOCITIES, "keplerian, e: 0, period: {uniform: [1, 9]}, t0: {uniform: [0, 2]}"),
    "a log-normal epoch": (VELOCITIES, "keplerian, e: 0, period: {uniform: [2, 4]}, t0: {log_normal: [1, 1.2]}"),
    "a transit": (PHOTOMETRY, f"transit, {CROSSING}, a: {{uniform: [3, 20]}}"),
    "an eccentric transit": (PHOTOMETRY, f"transit, {CROSSING}, density: , e: {{uniform: [0, 0.4]}}, omega: "),
    "a transit that may graze": (
        PHOTOMETRY,
        f"transit, {EPHEMERIS}, b: {{uniform: [0, 1.1]}}, ror: {{uniform: [0.1, 0.4]}}",
    ),
    "a binary": (PHOTOMETRY, f"binary, {EPHEMERIS}, {DETACHED}"),
    "a circular binary with a third light": (PHOTOMETRY, f"binary, {EPHEMERIS}, {DETACHED}, e: 0, third_light: "),
    "harmonics": (PHOTOMETRY, f"sinusoid, harmonics: 3, {EPHEMERIS}"),
}


def fit_at(theta):
    nothing = {"bound": 0 * theta, "log_likelihood": 0, "log_posterior": 0, "starts": 0, "starts_at_best": 0}
    return Fit(theta=theta, error=np.nan * theta, secondary=theta[None][:0], secondary_log_likelihood=None, **nothing)


def jacobian_of(frame, theta):
    """The log of the volume in natural units that a unit of the frame's has, by differences."""
    point, steps = frame.from_natural(theta[None]), 1e-5 * np.eye(len(theta))
    up, down = (frame.with_log_prior(point + sign * steps, theta)[0] for sign in (1, -1))
    return np.linalg.slogdet((up - down) / 2e-5)[1]


def assert_whole_prior(problem):
    integrand, priors = Integrand(problem, fit_at(problem.start)), problem.model.priors
    frame = Frame(integrand, problem.start)
    for theta in priors.draw(np.random.default_rng(0), 12):
        repeats = [theta]
        for epoch in integrand.epochs:
            step = (np.arange(len(theta)) == epoch.slot) * theta[epoch.period_slot]
            repeats = [theta + turns * step for turns in range(-900, 900)]
        expected = np.logaddexp.reduce(problem.log_prior(repeats)) + jacobian_of(frame, theta)
        assert frame.locate(theta[None])[1] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("name", MODELS)
def test_a_frame_has_the_prior_of_every_repeat_and_the_whole_jacobian(name):
    curve, part = MODELS[name]
    assert_whole_prior(problem_of(f"mean: {{b: {{type: {part}}}}}", curve))


def test_so_it_has_for_the_offsets_of_a_shared_process():
    assert_whole_prior(celcli.load(CONFIGS / "lag.yaml", *echoes.draw(echoes.ECHO, 0, ".").files))


def test_so_it_has_for_the_power_of_a_term_and_the_total_of_the_white_noise():
    terms = "{type: granulation}", "{type: rotation_sho}", "{type: jitter}", "{type: jitter, sigma: 0, scale: }"
    time = times("cadence", 600)
    curve = curve_at(time, np.cumsum(np.random.default_rng(0).normal(size=len(time))))
    problem = problem_of(kernel_config(*terms, mean="{level: {type: constant}}"), curve)
    kinds = {type(change).__name__ for change in reparameterisations(Posterior(problem), problem.start)}
    assert kinds == {"WhiteNoiseTotal", "PivotPower", "NonCentredOffsets"}
    assert_whole_prior(problem)


def assert_draws_match_density(region, priors, least):
    """Over any set, the draws weighted by one over their ratio must add up to the prior's mass there."""
    random = np.random.RandomState(0)
    theta, is_valid = region.draw(random, 100_000)
    own, theirs = region.log_ratio(theta[is_valid]), region.log_ratio(priors.draw(random, 100_000))
    assert np.isfinite(own).all()
    assert np.mean(theirs > least) > 0.03
    assert np.exp(-own[own > least]).sum() / len(theta) == pytest.approx(np.mean(theirs > least), rel=0.05)


def wide(frame, theta, shifts=1):
    points = frame.from_natural(theta)
    mixture = Mixture(np.ones(1), points.mean(axis=0)[None], np.diag(1.3 * points.std(axis=0))[None])
    moves, stretches = np.outer(range(shifts), points.std(axis=0)), 0.6 ** np.arange(shifts)
    return ModeProposal.about(
        mixture, [AliasMap(0, mixture.means[0, 0], moves, stretches, np.full(shifts, 1 / shifts))]
    )


@pytest.mark.parametrize("name", ["an orbit", "a Gaussian epoch", "a transit"])
@pytest.mark.parametrize("aliases", [1, 3])
def test_a_region_that_spills_over_the_bounds(name, aliases):
    curve, part = MODELS[name]
    problem = problem_of(f"mean: {{b: {{type: {part}}}}}", curve)
    integrand, priors = Integrand(problem, fit_at(problem.start)), problem.model.priors
    frame = Frame(integrand, problem.start)
    proposal = wide(frame, priors.draw(np.random.default_rng(1), 500), aliases)
    assert_draws_match_density(Region(integrand, frame, proposal), priors, -3)


@pytest.mark.parametrize("epoch", ["{uniform: [0, 3]}", "{normal: [10, 5]}"])
def test_the_peaks_of_an_orbit_with_an_offset_and_another_orbit_that_give_way(epoch):
    orbit = f"{{type: keplerian, K: {{uniform: [0, 2]}}, period: {{log_uniform: [1, 200]}}, t0: {epoch}}}"
    other = f"{{type: keplerian, e: 0, K: {{uniform: [2, 9]}}, period: {{log_uniform: [2, 3]}}, t0: {epoch}}}"
    text = f"mean: {{level: {{type: constant, value: {{uniform: [-1, 1]}}}}, b: {orbit}, c: {other}}}"
    problem = problem_of(text, replace(VELOCITIES, error=3 + 0 * TIME))
    integrand, priors = Integrand(problem, fit_at(problem.start)), problem.model.priors
    peaks = PeriodogramProposal(integrand, next(vanishing_parts(problem.model)).copies, problem.start)
    frame = Frame(integrand, problem.start, peaks.slots)
    proposal = wide(frame, priors.draw(np.random.default_rng(1), 500))
    assert_draws_match_density(Region(integrand, frame, proposal, [peaks]), priors, -1)


def test_a_part_that_is_kept_faint():
    problem = problem_of("kernel: {a: {type: drw}, b: {type: drw, sigma: {normal: [1, 2]}}}\nmean: 0", PHOTOMETRY)
    integrand, priors = Integrand(problem, fit_at(problem.start)), problem.model.priors
    assert_draws_match_density(Region(integrand, fixed=[PriorProposal(priors, [1, 3], [0, 2])]), priors, 0)


THREE = problem_of("kernel: {a: {type: drw}, b: {type: drw}, c: {type: drw}, d: {type: matern32}}\nmean: 0", PHOTOMETRY)
PLANETS = problem_of("mean: {b: {type: keplerian}, c: {type: keplerian}}", VELOCITIES)


@given(st.integers(0, 2**32 - 1))
def test_exactly_one_labelling_is_kept(seed):
    best, theta = THREE.model.priors.draw(np.random.default_rng(seed), 2)
    symmetries = Symmetries(THREE, best)
    family = np.array([np.r_[theta[:6].reshape(3, 2)[list(x)].ravel(), theta[6:]] for x in permutations(range(3))])
    assert symmetries.log_multiplicity == pytest.approx(np.log(6))
    assert symmetries.is_canonical(family).sum() == 1
    assert (symmetries.canonical(family) == family[symmetries.is_canonical(family)]).all()
    assert symmetries.is_canonical(best[None]).all()


@given(st.integers(0, 2**32 - 1), st.booleans())
def test_and_so_it_is_of_planets_even_if_the_fit_has_none(seed, has_none):
    best, theta = PLANETS.model.priors.draw(np.random.default_rng(seed), 2)
    symmetries = Symmetries(PLANETS, best * np.where([has_none and x[-1] == "K" for x in PLANETS.names], 0, 1))
    assert symmetries.is_canonical(np.array([theta, np.roll(theta, 5)])).sum() == 1


FOUR = problem_of("mean: {" + ", ".join(f"{x}: {{type: keplerian, e: 0}}" for x in "bcde") + "}", VELOCITIES)


@given(st.integers(0, 2**32 - 1), st.lists(st.integers(-1, 3), min_size=4, max_size=4))
def test_and_wherever_the_periods_lie_among_those_of_the_fit(seed, places):
    """Each planet is at the period of any planet of the fit, or at none."""
    best, theta = FOUR.model.priors.draw(np.random.default_rng(seed), 2).reshape(2, 4, 3)
    for planet, place in zip(theta, places, strict=True):
        planet[0] = best[place, 0] * (1 + 1e-9 * planet[1]) if place >= 0 else planet[0]
    symmetries = Symmetries(FOUR, best.ravel())
    family = np.array([theta[list(order)].ravel() for order in permutations(range(4))])
    assert symmetries.is_canonical(family).sum() == 1
    assert (symmetries.canonical(family) == family[symmetries.is_canonical(family)]).all()


@pytest.mark.parametrize(
    ("other", "copies"),
    [
        ("drw", 2),
        ("drw, tau: {init: 1}", 2),
        ("drw, tau: {log_uniform: [1, 9]}", 1),
        ("drw, tau: 2", 1),
        ("matern32", 1),
    ],
)
def test_only_parts_that_differ_in_name_alone_are_copies(other, copies):
    problem = problem_of(f"kernel: {{a: {{type: drw}}, b: {{type: {other}}}}}", PHOTOMETRY)
    assert Symmetries(problem, problem.start).log_multiplicity == pytest.approx(np.log(copies))


def test_an_epoch_that_two_periods_share_has_no_repeats():
    text = "mean: {a: {type: sinusoid}, b: {type: sinusoid, t0: {same_as: a.t0}%s}}"
    assert repeating_epochs(problem_of(text % "", PHOTOMETRY).model) == []
    assert len(repeating_epochs(problem_of(text % ", period: {same_as: a.period}", PHOTOMETRY).model)) == 1


@pytest.mark.parametrize("last", np.linspace(6, 14, 17))
def test_the_repeats_of_a_gaussian_epoch_with_bounds(last):
    part = f"{{type: sinusoid, amplitude: 1, period: 2.5, t0: {{normal: [5, 4], bounds: [1, {last}]}}}}"
    (epoch,) = repeating_epochs(problem_of(f"mean: {{b: {part}}}", PHOTOMETRY).model)
    densities = stats.norm.pdf(np.arange(1.2, last, 2.5), 5, 4)
    assert epoch.log_repeats(np.array([[1.2]])) == pytest.approx(np.log(densities.sum() / densities[0]))


def drawn(weights, seed):
    draws, random = Draws(1), np.random.RandomState(seed)
    for some in np.array_split(weights, 5):
        draws.add(len(some), some[:, None], np.log(some), 0 * some, random)
    return draws


def test_the_draws_that_are_kept_stand_for_them_all():
    weights = np.random.default_rng(0).lognormal(0, 1, 60_000)
    draws = drawn(weights, 0)
    assert draws.log_mean == pytest.approx(np.log(weights.mean()))
    assert draws.posterior_weights @ np.log(draws.theta[:, 0]) == pytest.approx(1, abs=0.05)


def test_the_error_allows_for_a_tail_with_no_variance():
    tail = stats.pareto(1.25)
    found = [drawn(tail.rvs(20_000, random_state=seed), seed) for seed in range(40)]
    assert np.mean([abs(x.log_mean - np.log(tail.mean())) < 2 * x.error for x in found]) > 0.9
