"""The fit, the chain and ln Z see the same modes, with the same weights, however a model is parameterised."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import celcli
from celcli.config import SampleOptions
from celcli.integrate.importance import integrate
from celcli.integrate.integrand import Integrand
from celcli.mcmc.diagnostics import diagnose
from celcli.mcmc.sampler import Sampler
from celcli.posterior.maximum import find_map
from celcli.posterior.modes import modes_of_fit
from celcli.posterior.settings import INTEGRATED_MODES
from tests.making import curve_at, problem_of


class Inference:
    """The periods that each of the three finds, and ln Z."""

    def __init__(self, text, curve):
        problem = problem_of(text, curve)
        slot, fit = problem.names.index("b.period"), find_map(problem, 0)
        self.of_fit = np.r_[fit.theta[slot], fit.secondary[:, slot]]

        *_, chain = Sampler(problem, fit, SampleOptions(ess=4000), 0, 32).run()
        assert diagnose(chain, 4000).converged
        self.of_chain = chain.samples()[:, slot]

        integrand = Integrand(problem, fit)
        modes = modes_of_fit(integrand.posterior, fit, INTEGRATED_MODES)
        integral = integrate(integrand, modes, 0.02, np.random.RandomState(0))
        self.log_evidence, self._periods, self._weights = integral.log_value, integral.theta[:, slot], integral.weights

    def assert_masses(self, gap, cycles, masses):
        """Each alias has so many `cycles` in the gap."""

        def alias_of(periods):
            return np.abs(gap / periods[:, None] - cycles).argmin(axis=1)

        assert set(np.flatnonzero(masses > 0.01 * masses.max())) <= set(alias_of(self.of_fit))
        assert len(set(alias_of(self.of_fit))) == len(self.of_fit)
        of_chain = np.bincount(alias_of(self.of_chain), minlength=len(cycles)) / len(self.of_chain)
        of_integral = np.bincount(alias_of(self._periods), self._weights, len(cycles))
        tolerance = 4.5 * np.sqrt(masses / 2500) + 1e-3
        assert (np.abs(of_chain - masses) < tolerance).all()
        assert (np.abs(of_integral - masses) < tolerance).all()


# The prior of each way to give a transit its length, and how many e-folds of the duration that spans.
SIZES = {"duration": (0.01, 1.0, 1), "a": (3.0, 1500.0, 1), "density": (0.01, 1000.0, 3)}


@settings(max_examples=3)
@given(gap=st.floats(30, 90), count=st.integers(3, 12), seed=st.integers(0, 1000))
def test_two_lone_transits_have_equal_aliases_under_a_duration_an_axis_or_a_density(gap, count, seed):
    """Under priors that are flat in the logarithms, the three are one posterior, and every alias has the same mass."""
    time = np.add.outer([0, gap], np.linspace(-0.2, 0.2, 60)).ravel()
    shape = "type: transit, ror: 0.1, b: 0.2, q1: 0.4, q2: 0.3"
    truth = problem_of(f"mean: {{b: {{{shape}, period: {gap}, t0: 0, duration: 0.12}}}}", curve_at(time, unit="ppt"))
    value = truth.mean.parts(truth.start)["b"] + np.random.default_rng(seed).normal(0, 1, len(time))
    curve = curve_at(time, value, 1.0, unit="ppt")
    ephemeris = f"period: {{log_uniform: [{gap / (count + 0.5)}, {1.2 * gap}]}}, t0: {{uniform: [-0.2, 0.2]}}"

    evidences = []
    for key, (low, high, power) in SIZES.items():
        found = Inference(f"mean: {{b: {{{shape}, {ephemeris}, {key}: {{log_uniform: [{low}, {high}]}}}}}}", curve)
        found.assert_masses(gap, np.arange(1, count + 1), np.full(count, 1 / count))
        evidences.append(found.log_evidence + np.log(np.log(high / low) / power))
    assert np.ptp(evidences) < 0.08


@settings(max_examples=3)
@given(gap=st.floats(100, 300), seed=st.integers(0, 1000))
def test_two_runs_have_the_aliases_of_a_grid_as_a_sinusoid_or_as_a_circular_orbit(gap, seed):
    rng = np.random.default_rng(seed)
    time = np.sort(np.add.outer([0, gap], rng.uniform(0, 12, 25)).ravel() + rng.uniform(0, 0.5, 50))
    value = 3 * np.cos(2 * np.pi * time / 3.1) + rng.normal(size=len(time))
    curve = curve_at(time, value, 1.0, kind="rv", unit="m/s")

    # The oracle has a flat prior on the phase, as a flat prior on an epoch over hundreds of cycles is.
    periods, phases = np.linspace(2.9, 3.3, 1500), np.linspace(0, 2 * np.pi, 90, endpoint=False)
    angles = 2 * np.pi * (time - time.mean()) / periods[:, None]
    squares = [np.square(value - 3 * np.cos(angles - phase)).sum(axis=1) for phase in phases]
    log_density = logsumexp(-0.5 * np.array(squares), axis=0) - np.log(len(phases)) - 25 * np.log(2 * np.pi)
    is_peak = np.r_[False, (log_density[1:-1] > log_density[:-2]) & (log_density[1:-1] > log_density[2:]), False]
    cycles = gap / periods[is_peak]
    nearest = np.abs(gap / periods[:, None] - cycles).argmin(axis=1)
    masses = np.bincount(nearest, np.exp(log_density - logsumexp(log_density)))

    for part in "type: sinusoid, amplitude: 3", "type: keplerian, e: 0, K: 3":
        priors = "period: {uniform: [2.9, 3.3]}, t0: {uniform: [-500, 500]}"
        found = Inference(f"mean: {{b: {{{part}, {priors}}}}}", curve)
        found.assert_masses(gap, cycles, masses)
        assert found.log_evidence == pytest.approx(logsumexp(log_density) - np.log(len(periods)), abs=0.07)


@pytest.mark.parametrize("seed", range(3))
def test_the_chain_gives_a_weak_sinusoid_the_chance_of_being_absent_that_a_grid_does(seed):
    rng = np.random.default_rng(5)
    time = np.sort(rng.uniform(0, 40, 200))
    value = 0.75 * np.cos(2 * np.pi * time / 3.7) + rng.normal(size=200)

    amplitudes, phases = np.geomspace(1e-4, 10, 101), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    angles = 2 * np.pi * time / np.geomspace(0.5, 20, 4000)[:, None]
    masses = np.zeros(len(amplitudes))
    for phase in phases:
        shapes = np.cos(angles - phase)
        gains = np.outer(amplitudes, shapes @ value) - np.outer(amplitudes**2, np.square(shapes).sum(axis=1)) / 2
        masses += np.exp(gains).sum(axis=1)
    expected = masses[amplitudes < 0.1].sum() / masses.sum()
    assert 0.05 < expected < 0.15

    priors = "amplitude: {log_uniform: [0.0001, 10]}, period: {log_uniform: [0.5, 20]}, t0: {uniform: [0, 40]}"
    problem = problem_of(f"mean: {{b: {{type: sinusoid, {priors}}}}}", curve_at(time, value, 1.0))
    *_, chain = Sampler(problem, find_map(problem, seed), SampleOptions(), seed, 32).run()
    assert np.mean(chain.samples()[:, 0] < 0.1) == pytest.approx(expected, abs=0.035)


def test_the_shared_trap_has_all_twelve_aliases_under_a_density(copy_trap):
    copy_trap("aliases_under_a_density")
    result = celcli.sample("c.yaml", "lc.csv")
    counts = np.bincount(np.rint(60.1 / result.samples["p.period"]).astype(int))[1:]
    assert result.report["converged"]
    assert len(result.report["rivals"]) == 11
    assert counts / counts.sum() == pytest.approx(np.full(12, 1 / 12), abs=0.03)


def test_an_epoch_that_is_fixed_long_before_the_data_makes_aliases_too():
    time = 1000 + np.linspace(0, 30, 80)
    curve = curve_at(time, np.cos(2 * np.pi * time / 2.5), 0.5)
    fit = find_map(
        problem_of("mean: {b: {type: sinusoid, amplitude: 1, t0: 0, period: {uniform: [2.4, 2.6]}}}", curve), 0
    )
    cycles = 1015 / np.r_[fit.theta, fit.secondary[:, 0]]
    assert {403, 404, 405, 406, 407, 408, 409} <= set(np.rint(cycles))
    assert len(set(np.rint(cycles))) == len(cycles)


def test_an_epoch_that_is_known_among_the_data_keeps_the_aliases_of_an_early_run():
    """The few early points leave the phase of the later ones nearly as it is, so the epoch need not move."""
    time = np.r_[np.linspace(-3000, -2998, 4), np.linspace(0, 30, 60)]
    curve = curve_at(time, np.cos(2 * np.pi * time / 1.3), 0.4)
    priors = "period: {uniform: [1.299, 1.301]}, t0: {normal: [0, 0.001]}"
    fit = find_map(
        problem_of(f"mean: {{b: {{type: sinusoid, amplitude: 1, {priors}}}}}", curve),
        0,
        0,
        also_from=np.array([[1.3, 0]]),
    )
    assert np.sort(2999 / fit.secondary[:, 0] - 2999 / 1.3) == pytest.approx([-1, 1], abs=0.05)
