"""A second periodic signal. The likelihood favours the more regular of two, where the larger is the one wanted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.analysis.verdict.periods import instrument_line
from celcli.analysis.verdict.significance import Significance, significance
from celcli.model.model import Component, copies_of, series_of
from celcli.model.parts import Term
from celcli.model.priors import Prior
from celcli.model.problem import Problem
from celcli.model.spec import Fixed, Free
from celcli.optimise.clip import Solution
from celcli.optimise.multistart import fit_background, optimise, rough_optimum
from celcli.search.periodogram import WaveSearch
from celcli.search.residuals import Residuals

_FEWEST_TURNS = 2.5  # in the data, for a wave to count
_TREND = 4  # powers of time that are taken out first, as they would leak into the longest periods
_OWN = 0.17  # in ln period, about a term's period and its half
_NEAR, _STARTS = 1.3, 6


class Second(NamedTuple):
    """The model with the first signal held fixed as a further term, and the periodic term fitted anew."""

    solution: Solution
    period: float
    significance: Significance
    is_beside_a_line: bool  # the first signal is both smaller than this one and like the instrument's


def second_signal(solution: Solution, copies: Sequence[Component[Term]], seed: int) -> Second | None:
    """One that is larger than the term's, or any if the term's may be the instrument's."""
    problem, theta, name = solution.problem, solution.fit.theta, copies[0].origin
    model, slot, series = problem.model, copies[0].slots["period"], series_of(copies)
    periods = [term.part.period(term.values(model.columns(theta))) for term in model.terms_in(series)]
    largest = _largest_wave(solution, copies)
    time = problem.curve.time[problem.curve.rows_of(series)]
    is_line = instrument_line(time, model.scales_of(series).cadence, theta[slot])
    if largest and any(_is_own(largest, period) for period in periods if period):
        largest = None
    if not (is_line or largest):
        return None
    other = _with_fixed_copy(solution, name)
    background = fit_background(other, seed)
    near = _near(other, copies[0], largest) if largest else other
    theta = rough_optimum(near, seed, 1 if largest else _STARTS, (), background)
    period = float(theta[slot])
    if abs(np.log(period / solution.fit.theta[slot])) < _OWN or not (is_line or (largest and _is_own(largest, period))):
        return None
    best = optimise(near, seed, 1, also_from=[theta], background=background)  # for its double and its half, as rivals
    found = Solution(other, optimise(other, seed, 0, also_from=[best.theta, *best.rivals]), background)
    period = float(found.fit.theta[slot])
    return Second(
        found, period, significance(found, copies_of(other.model.terms)[name], seed), bool(is_line and largest)
    )


def _is_own(wave: float, period: float) -> bool:
    return bool(np.abs(np.log(wave / period * np.array([1, 2]))).min() < _OWN)


def _largest_wave(solution: Solution, copies: Sequence[Component[Term]]) -> float | None:
    """Its period, among those that the term's prior allows."""
    problem, theta, series = solution.problem, solution.fit.theta, series_of(copies)
    scales, residual = problem.model.scales_of(series), problem.residual(theta)
    for rows in (problem.curve.series_rows[index] for index in series):
        trend = np.vander((problem.curve.time[rows] - scales.middle) / scales.span, _TREND)
        weight = 1 / np.hypot(problem.curve.error[rows], scales.noise)
        residual[rows] -= trend @ np.linalg.lstsq(trend * weight[:, None], residual[rows] * weight, rcond=None)[0]
    shortest, longest = problem.model.ranges(copies[0])["period"]
    shortest, longest = max(shortest, scales.shortest), min(longest, scales.span / _FEWEST_TURNS)
    if shortest >= longest:
        return None
    data = Residuals(problem, residual, problem.process(theta), copies[0], series)
    return float(1 / WaveSearch(data, shortest, longest).largest()[0])


def _near(problem: Problem, term: Component[Term], wave: float) -> Problem:
    """With a prior that keeps the term's period about that of a wave, or its double."""
    model, (shortest, longest) = problem.model, problem.model.ranges(term)["period"]
    near = Free(Prior("log_uniform", (max(wave / _NEAR, shortest), min(2 * wave * _NEAR, longest))))
    name = model.names[term.slots["period"]]
    kernel = tuple(x.with_settings(lambda full, setting: near if full == name else setting) for x in model.spec.kernel)
    return problem.with_model(replace(model.spec, kernel=kernel))


def _with_fixed_copy(solution: Solution, name: str) -> Problem:
    model = solution.problem.model
    values = dict(zip(model.names, solution.fit.theta.tolist(), strict=True)) | model.fixed
    term = next(term for term in model.spec.kernel if term.name == name)
    line = term.with_settings(lambda full, _: Fixed(values[model.ties.get(full, full)]))
    kernel = (*model.spec.kernel, replace(line, name=model.spec.unused_name("line")))
    return solution.problem.with_model(replace(model.spec, kernel=kernel))
