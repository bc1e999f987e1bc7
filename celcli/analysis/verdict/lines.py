"""A second periodic signal. The likelihood favours the more regular of two, where the larger is the one wanted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.analysis.clipping import Solution
from celcli.analysis.verdict.periods import instrument_line
from celcli.analysis.verdict.significance import Significance, significance
from celcli.containers import Floats
from celcli.model.components import Component, copies_of, series_of
from celcli.model.edits import carried_over, narrowed
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.parts.searches import Peak
from celcli.model.problem import Problem
from celcli.model.spec import Fixed
from celcli.optimise.multistart import fit_background, rough_optimum
from celcli.posterior.maximum import find_map
from celcli.search.periodogram import SinusoidSearch, apart
from celcli.search.residuals import Residuals

_FEWEST_TURNS = 2.5  # in the data, for a wave to count
_TREND = 4  # powers of time that are taken out first, as they would leak into the longest periods
_OWN = 0.17  # in ln period, about a term's period and its half
_NEAR, _STARTS = 1.3, 6
_WAVES, _ON = 5, 0.06  # the largest that are looked at; and in ln period, how near a term is that holds one
_RELATED = np.array([1 / 3, 1 / 2, 3 / 2, 2, 3])  # ratios of period that one star gives, with one dip a turn or two
_LASTING = 50.0  # the quality factor from which each of two stars' terms starts
_TWO_STARS = 15.0  # in ln L: what a second term's parameters and search would gain on noise, and 5 to be sure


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
    waves = _largest_waves(solution, copies)
    largest = waves[0].period if waves else None
    time = problem.curve.time[problem.curve.rows_of(series)]
    is_line = instrument_line(time, model.scales_of(series).cadence, theta[slot])
    if largest and any(_is_own(largest, period) for period in periods if period):
        if _is_own(largest, theta[slot]) and not is_line and abs(np.log(largest / theta[slot])) > _ON:
            return _two_stars(solution, copies, waves, seed)
        largest = None
    if not (is_line or largest):
        return None
    other = _with_copy(problem, name, _values(model, theta, name))
    background = fit_background(other, seed)
    # The wave may be the fundamental or the harmonic.
    near = (largest and narrowed(other, copies[0], largest / _NEAR, 2 * largest * _NEAR)) or other
    theta = rough_optimum(near, seed, 1 if largest else _STARTS, (), background)
    period = float(theta[slot])
    if abs(np.log(period / solution.fit.theta[slot])) < _OWN or not (is_line or (largest and _is_own(largest, period))):
        return None
    best = find_map(near, seed, 1, also_from=[theta], background=background)  # for its double and its half, as rivals
    found = Solution(other, find_map(other, seed, 0, also_from=[best.theta, *best.secondary]), background)
    return _second(found, copies[0], seed, is_beside_a_line=bool(is_line and largest))


def _two_stars(
    solution: Solution, copies: Sequence[Component[Term]], waves: Sequence[Peak], seed: int
) -> Second | None:
    """A term whose period is not that of the largest wave may be stretched over the signals of two stars."""
    problem, theta, term = solution.problem, solution.fit.theta, copies[0]
    unrelated = [x for x in waves[1:] if np.abs(np.log(x.period / waves[0].period * _RELATED)).min() > _ON]
    if not unrelated or len(copies) > 1:
        return None
    both = _with_copy(problem, term.origin, None)
    own, line = (copies_of(both.model.terms)[x][0] for x in (term.origin, both.model.spec.kernel[-1].name))
    starts = np.tile(carried_over(problem.model, theta, both.model, both.start), (2, 1))
    for start, copy, wave in (starts[0], own, waves[0]), *((start, line, unrelated[0]) for start in starts):
        guess = {"period": wave.period, "sigma": wave.amplitude, "Q0": _LASTING, "dQ": _LASTING, "f": 0.1}
        for key in (key for key in guess if copy.slots.get(key, np.inf) < len(start)):
            start[copy.slots[key]] = guess[key]
    split = rough_optimum(both, seed, 0, starts)
    periods = split[[own.slots["period"], line.slots["period"]]]
    has_each_its_own = np.abs(np.log(periods / [waves[0].period, unrelated[0].period])).max() < _ON
    if not has_each_its_own or both.log_likelihood(split) < solution.fit.log_likelihood + _TWO_STARS:
        return None
    values = {
        name.replace(line.origin, term.origin, 1): x for name, x in _values(both.model, split, line.origin).items()
    }
    other = _with_copy(problem, term.origin, values)
    fit = find_map(other, seed, 0, also_from=[carried_over(both.model, split, other.model), theta])
    return _second(Solution(other, fit, fit_background(other, seed)), term, seed, is_beside_a_line=False)


def _second(found: Solution, term: Component[Term], seed: int, *, is_beside_a_line: bool) -> Second:
    worth = significance(found, copies_of(found.problem.model.terms)[term.origin], seed)
    return Second(found, float(found.fit.theta[term.slots["period"]]), worth, is_beside_a_line)


def _is_own(wave: float, period: float) -> bool:
    return bool(np.abs(np.log(wave / period * np.array([1, 2]))).min() < _OWN)


def _largest_waves(solution: Solution, copies: Sequence[Component[Term]]) -> list[Peak]:
    """The largest first, among those that the term's prior allows."""
    problem, theta, series = solution.problem, solution.fit.theta, series_of(copies)
    scales, residual = problem.model.scales_of(series), problem.residual(theta)
    for rows in (problem.curve.series_rows[index] for index in series):
        trend = np.vander((problem.curve.time[rows] - scales.middle) / scales.span, _TREND)
        weight = 1 / np.hypot(problem.curve.error[rows], scales.noise)
        residual[rows] -= trend @ np.linalg.lstsq(trend * weight[:, None], residual[rows] * weight, rcond=None)[0]
    shortest, longest = problem.model.ranges(copies[0])["period"]
    shortest, longest = max(shortest, scales.shortest), min(longest, scales.span / _FEWEST_TURNS)
    if shortest >= longest:
        return []
    data = Residuals(problem, residual, problem.process(theta), copies[0], series)
    search = SinusoidSearch(data, shortest, longest)
    return [search.peak(frequency) for frequency in apart(search.largest(), _WAVES)]


def _values(model: Model, theta: Floats, name: str) -> dict[str, float]:
    """Of each parameter of one term, be it free, fixed or tied."""
    values = dict(zip(model.names, theta.tolist(), strict=True)) | model.fixed
    return {full: values[model.ties.get(full, full)] for full in (*values, *model.ties) if full.startswith(f"{name}.")}


def _with_copy(problem: Problem, name: str, values: Mapping[str, float] | None) -> Problem:
    """With a further term like the named one, which is fixed at these values of its parameters if any are given."""
    spec = problem.model.spec
    term = next(term for term in spec.kernel if term.name == name)
    line = term.with_settings(lambda full, setting: Fixed(values[full]) if values else setting)
    return problem.with_model(replace(spec, kernel=(*spec.kernel, replace(line, name=spec.unused_name("line")))))
