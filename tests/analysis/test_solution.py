"""Changing a model, refitting and comparing; and a pipeline in which only revising changes the solution."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from celcli.analysis import solution as refitting
from celcli.analysis.clipping import clipped_fit
from celcli.analysis.pipeline import conclude, revise
from celcli.analysis.settings import Thresholds
from celcli.analysis.solution import gain, rough, thorough
from celcli.analysis.verdict.judge import judge
from celcli.findings import Reason
from celcli.jobs.common.options import Options
from celcli.jobs.common.prepare import prepare
from celcli.model.priors import Prior
from tests.making import CADENCE, CONFIGS, curve_at, problem_of, write_rows
from tests.support import echoes

TIME = np.linspace(0, 40, 400, endpoint=False)
SIGNAL = 0.5 * np.cos(2 * np.pi * TIME / 8)
MODEL = "mean: {level: {type: constant}, pulse: {type: sinusoid, t0: 0, period: {uniform: [2, 20]}}}"


@pytest.fixture
def solution():
    """Of data with no noise and errors of 1, so that every gain is half a sum of squares."""
    return clipped_fit(problem_of(MODEL, curve_at(TIME, 3 + SIGNAL, 1.0)), {}, 0, None)


def test_the_gain_of_a_part_is_its_likelihood_ratio_less_one_for_each_parameter(solution):
    null = solution.refit(solution.spec.without("pulse"), rough())
    significance = gain(solution, null, Thresholds(1, 30))
    assert null.values == pytest.approx({"level.value": 3}, abs=0.01)
    assert (significance.gain, significance.score) == pytest.approx((25, 23), abs=0.05)
    assert (significance.is_absent, significance.is_sure, significance.needed) == (False, False, pytest.approx(32))
    assert gain(solution, null, Thresholds(1, 30), cost=24.5).is_absent
    assert gain(solution, null, Thresholds(1, 30), log_jacobian=8).is_sure


def test_a_refit_has_errors(solution):
    spec = solution.spec.without("pulse")
    assert solution.refit(spec, rough()).fit.error == pytest.approx([len(TIME) ** -0.5], rel=0.1)
    assert solution.refit(spec, thorough()).fit.error == pytest.approx([len(TIME) ** -0.5], rel=1e-3)


def test_a_refit_starts_from_the_solution_unless_a_guess_says_otherwise(solution):
    value = SIGNAL + 2 * np.cos(2 * np.pi * TIME / 2.5)
    curve = replace(solution.problem.curve, value=3 + value)
    wider = solution.spec.with_prior("pulse.period", Prior("uniform", (1, 30)))

    def period(effort, **keywords):
        return solution.refit(wider, effort, curve=curve, **keywords).values["pulse.period"]

    assert period(rough()) == pytest.approx(8, rel=0.02)
    assert period(rough(), guesses=[{"pulse.period": 2.51}]) == pytest.approx(2.5, rel=0.01)
    assert period(rough(searches=1), guesses=()) == pytest.approx(2.5, rel=0.01)


def test_a_refit_is_cached_by_its_spec_its_effort_and_its_guesses(solution):
    first = solution.refit(solution.spec.without("pulse"), rough())
    assert solution.refit(solution.spec.without("pulse"), rough()) is first
    assert solution.refit(solution.spec.without("level"), rough()) is not first
    assert solution.refit(solution.spec.without("pulse"), thorough()) is not first
    assert solution.refit(solution.spec.without("pulse"), rough(), guesses=[{"level.value": 2.9}]) is not first


def lag_in_a_gap():
    return "lag", echoes.draw(echoes.IMPURE, 7, ".").files, Reason.LITTLE_OVERLAP


def spots_beside_a_line():
    time = CADENCE * np.arange(1500)
    flux = 1 + 5e-3 * np.sin(2 * np.pi * time / 4 + np.sin(time / 5)) + 2e-3 * (time / 0.2452 % 1)
    flux += 5e-5 * np.random.default_rng(0).normal(size=len(time))
    return "rotation", [write_rows("lc.csv", time=time, flux=flux, flux_err=5e-5 + 0 * time)], Reason.DOUBTFUL_PERIOD


@pytest.mark.parametrize("case", [lag_in_a_gap, spots_beside_a_line])
def test_judging_leaves_a_solution_as_it_was_and_revising_mends_it(case, monkeypatch):
    name, files, reason = case()
    overrides = ["own=null", "visit=null"] if name == "lag" else ["drift=null", "errors=null"]
    star = prepare(CONFIGS / f"{name}.yaml", files, Options(threads=1, overrides=overrides))
    config = star.config
    first = clipped_fit(star.problem, config.clips, config.seed, config.starts)

    def state():
        return pickle.dumps((first.spec, first.fit.theta, first.problem.curve.value, first.problem.curve.notes))

    before = state()
    assert reason in [finding.code for finding in judge(first, config.answer).reasons]
    assert state() == before

    final, verdict = conclude(first, config)
    assert final.spec != first.spec and len(final.problem.curve.notes) == len(first.problem.curve.notes) + 1
    assert reason not in [finding.code for finding in verdict.reasons]
    assert state() == before

    monkeypatch.setattr(refitting, "_optimise", None)  # every refit that either stage needs has been made
    assert revise(final, config) is final
    assert judge(final, config.answer) == verdict
