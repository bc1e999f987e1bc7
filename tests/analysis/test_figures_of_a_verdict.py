"""The score and the limits of a verdict, on data with no noise, where they have closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import celcli
from celcli.analysis.signals.kind import every_signal
from celcli.analysis.signals.second_signal import second_signal
from celcli.analysis.solution import Solution
from celcli.data.series import Source
from celcli.model.answer import Answer
from celcli.posterior.maximum import find_map
from tests.making import curve_at, kernel_config, problem_of

TIME = np.linspace(-40, 40, 800, endpoint=False)


def transit_doubts(problem):
    """Of a model's only part, at its start values."""
    (transit,) = every_signal(problem.model, problem.start)
    fit = replace(find_map(problem, 0, 1), theta=problem.start)
    return list(transit.doubts(Solution(problem, fit, None, 0), Answer(problem.model, ())))


def test_the_score_is_the_weakest_parts_gain_less_its_occam_factor(star):
    phase = 2 * np.pi * TIME / 8
    config = """mean:
      weak: {type: sinusoid, t0: 0, period: {log_uniform: [5, 20]}}
      strong: {type: sinusoid, t0: 0, period: 2}"""
    report = celcli.fit(*star(config, TIME, 0.5 * np.cos(phase) + 3 * np.cos(4 * phase), 1.0)).report
    gain, error = (
        np.sum((0.5 * np.cos(phase)) ** 2) / 2,
        1 / np.linalg.norm(0.5 * np.sin(phase) * phase),
    )  # in ln period
    assert report["score"] == pytest.approx(gain - np.log(np.log(20 / 5) / np.sqrt(2 * np.pi) / error) - 1, abs=0.05)


@pytest.mark.parametrize(("density", "expected"), [(0.007, "too long"), (0.014, ""), (150, ""), (280, "too short")])
def test_a_duration_is_impossible_by_the_density_that_keplers_law_gives(density, expected):
    radii = (6.674e-8 * density * (20 * 86400) ** 2 / (3 * np.pi)) ** (1 / 3)
    planet = f"period: 20, t0: 0, ror: 0.1, b: 0, q1: 0.4, q2: 0.3, duration: {20 / np.pi * np.arcsin(1.1 / radii)}"
    problem = problem_of(f"mean: {{type: transit, {planet}}}", curve_at(TIME, 0 * TIME, unit="ppt"))
    found = [x for x in transit_doubts(problem) if x.code == "impossible duration"]
    assert [expected in x.message for x in found] == [True] * bool(expected)


def test_dilution_shrinks_the_radius_by_the_root_of_the_stars_flux_fraction():
    source = Source(path="a", format="fits", target=None, sha256="", rows=1, kept=1, dropped={}, columns={})
    curve = curve_at(
        TIME, 0 * TIME, unit="ppt", sources=(replace(source, own_flux_fraction=0.64, columns={"error": 2}),)
    )
    problem = problem_of("mean: {type: transit, period: 20, t0: 0, ror: 0.1, duration: 0.2}", curve)
    assert "ror is about 20% too small" in " ".join(map(str, transit_doubts(problem)))


def test_a_larger_sinusoid_at_twice_a_terms_period_is_not_the_terms_own():
    value = 3 * np.sin(2 * np.pi * TIME / 6) + np.sin(2 * np.pi * TIME / 3)
    term = "{type: rotation_sho, period: {uniform: [2, 9]}, sigma: 2, Q0: 300, dQ: 1, f: 0.01}"
    problem = problem_of(kernel_config(term), curve_at(TIME, value))
    fit = replace(find_map(problem, 0, 1), theta=np.array([3.0]))
    signal = every_signal(problem.model, fit.theta)[0]
    assert second_signal(Solution(problem, fit, None, 0), signal).period == pytest.approx(6, rel=0.01)


def test_no_signal_stays_no_signal_when_the_chain_is_too_short(star):
    report = celcli.sample(*star("kernel: {walk: {type: drw, tau: 1}}\nmean: 0", TIME, 0 * TIME), steps=10).report
    assert (report["verdict"], report["converged"]) == ("none", False)
