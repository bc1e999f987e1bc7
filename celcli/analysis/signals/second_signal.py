"""A periodic signal beside a term's. The likelihood favours the more regular of two, but the larger is wanted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from celcli.analysis.settings import Thresholds
from celcli.analysis.signals.kind import SignalKind
from celcli.analysis.signals.sampling import instrument_line
from celcli.analysis.signals.significance import significance
from celcli.analysis.solution import Significance, Solution, gain, guess_for, rough, thorough
from celcli.model.components import copies_of
from celcli.model.parts.searches import Peak
from celcli.model.spec import ModelSpec
from celcli.search.periodogram import SinusoidSearch, distinct_peaks
from celcli.search.residuals import Residuals


@dataclass(frozen=True)
class SecondSignalSearch:
    """Settings of the search for a periodic signal that a term has passed over."""

    min_cycles: float = 2.5  # in the span of the data, for a sinusoid to count
    longest_days: float = 100.0  # a slower variation is taken for a drift, however large it is
    drift_fraction: float = 0.5  # and so is one with so much of its amplitude at some longer, unrelated period
    far_slower: float = 8.0  # the factor in period from which that is another variation altogether
    trend_powers: int = 4  # of time, which are taken out first, as they would leak into the longest periods
    peaks: int = 5  # the largest sinusoids that are looked at
    same_signal: float = 0.17  # in ln period: a sinusoid this near to a term's period, or to its half, is the term's
    on_a_peak: float = 0.06  # in ln period: how near to a sinusoid the period of a term lies that has settled on it
    search_margin: float = 1.3  # the factor by which the search reaches beyond a sinusoid's period and its double
    blind_searches: int = 6  # starts, where no larger sinusoid says where to look
    coherent_quality: float = 50.0  # the quality factor from which each of two stars' terms starts
    # In ln L: what a second term's parameters and search would gain on noise, and 5 to be sure.
    two_stars_gain: float = 15.0


SECOND_SIGNAL = SecondSignalSearch()

# The ratios of period that one star gives, with one minimum in a rotation or with two.
_RELATED = np.array([1 / 3, 1 / 2, 3 / 2, 2, 3])


class SecondSignal(NamedTuple):
    """The model with the first signal held fixed as a further term, and the periodic term fitted anew."""

    solution: Solution
    period: float
    significance: Significance
    is_beside_a_line: bool  # the first signal is both smaller than this one and like the instrument's


def second_signal(solution: Solution, term: SignalKind) -> SecondSignal | None:
    """Return a signal that is larger than the term's, or any other if the term's may be the instrument's."""
    model, curve = term.model, solution.problem.curve
    period = float(term.values["period"])
    time = curve.time[curve.rows_of(term.series)]
    is_line = bool(instrument_line(time, model.scales_of(term.series).cadence, period))
    peaks = largest_sinusoids(solution, term)
    largest = peaks[0].period if peaks and not _is_a_drift(peaks, term) else None
    if largest and _is_taken(largest, term):
        is_stretched = _is_held_by(largest, period) and _log_distance(largest, period) > SECOND_SIGNAL.on_a_peak
        if is_stretched and not is_line:
            return _two_stars(solution, term, peaks)
        largest = None
    if not (is_line or largest):
        return None
    refitted = _with_signal_fixed(solution, term, largest, is_line)
    return None if refitted is None else _described(refitted, term, is_beside_a_line=bool(is_line and largest))


def _is_a_drift(peaks: Sequence[Peak], term: SignalKind) -> bool:
    """Return whether the largest of these sinusoids is part of a drift, whose power goes on to longer periods."""
    largest, *others = peaks
    slower = [peak for peak in others if 1 < peak.period / largest.period < SECOND_SIGNAL.far_slower]
    unexplained = [x for x in slower if not (_is_held_by(largest.period, x.period) or _is_taken(x.period, term))]
    goes_on = any(peak.amplitude > SECOND_SIGNAL.drift_fraction * largest.amplitude for peak in unexplained)
    return goes_on or largest.period > SECOND_SIGNAL.longest_days


def _with_signal_fixed(solution: Solution, term: SignalKind, largest: float | None, is_line: bool) -> Solution | None:
    """Return the fit with the term's signal fixed as a further term, if the term then finds another period.

    It is sought about the `largest` sinusoid's period, if that is given.
    """
    spec = _with_copy(solution.spec, term.name, _values_of(solution, term.name))
    background = solution.background_for(spec)
    if largest:  # which may be the fundamental or the harmonic
        margin = SECOND_SIGNAL.search_margin
        narrowed = term.with_period_between(spec, largest / margin, 2 * largest * margin) or spec
        trial = solution.refit(narrowed, rough(searches=1), guesses=(), background=background)
    else:
        trial = solution.refit(spec, rough(SECOND_SIGNAL.blind_searches), guesses=(), background=background)
    period = trial.fit.theta[term.first.slots["period"]]
    if _log_distance(period, float(term.values["period"])) < SECOND_SIGNAL.same_signal:
        return None
    if not (is_line or (largest and _is_held_by(largest, period) and period < SECOND_SIGNAL.longest_days)):
        return None
    # One more search finds its double and its half, as secondary modes. Those are kept as the prior is widened again.
    best = trial.refit(trial.spec, thorough(searches=1), background=background)
    return solution.refit(spec, thorough(), guesses=best.modes(), background=background)


def _two_stars(solution: Solution, term: SignalKind, peaks: Sequence[Peak]) -> SecondSignal | None:
    """Return the larger of two stars' signals, if the term is stretched over both and a term for each fits better."""
    larger, *others = peaks
    unrelated = [
        peak
        for peak in others
        if np.abs(np.log(peak.period / larger.period * _RELATED)).min() > SECOND_SIGNAL.on_a_peak
    ]
    if not unrelated or len(term.copies) > 1:
        return None
    smaller = unrelated[0]

    spec = _with_copy(solution.spec, term.name, {})
    problem = solution.problem_for(spec)
    terms = copies_of(problem.model.terms)
    first = terms[term.name][0]
    line = terms[spec.kernel[-1].name][0]
    of_larger = guess_for(problem, first, _coherent_term(larger))
    of_smaller = guess_for(problem, line, _coherent_term(smaller))
    split = solution.refit(spec, rough(), guesses=[of_larger | of_smaller, of_smaller])

    periods = split.fit.theta[[first.slots["period"], line.slots["period"]]]
    has_each_its_own = np.abs(np.log(periods / [larger.period, smaller.period])).max() < SECOND_SIGNAL.on_a_peak
    needed = SECOND_SIGNAL.two_stars_gain
    if not (has_each_its_own and gain(split, solution, Thresholds(needed, needed), cost=0).is_sure):
        return None

    fixed = {name.replace(line.origin, term.name, 1): value for name, value in _values_of(split, line.origin).items()}
    spec = _with_copy(solution.spec, term.name, fixed)
    refitted = solution.refit(spec, thorough(), guesses=[split.values, {}], background=solution.background_for(spec))
    return _described(refitted, term, is_beside_a_line=False)


def _coherent_term(peak: Peak) -> dict[str, float]:
    """Return the values of a rotation term that is nearly this sinusoid."""
    quality = SECOND_SIGNAL.coherent_quality
    return {"period": peak.period, "sigma": peak.amplitude, "Q0": quality, "dQ": quality, "f": 0.1}


def _described(refitted: Solution, term: SignalKind, *, is_beside_a_line: bool) -> SecondSignal:
    period = float(refitted.fit.theta[term.first.slots["period"]])
    return SecondSignal(refitted, period, significance(refitted, term.name), is_beside_a_line)


def _log_distance(one: float, other: float) -> float:
    return float(abs(np.log(one / other)))


def _is_held_by(sinusoid: float, period: float) -> bool:
    """Return whether the period of a sinusoid is about that of a term, or half of it."""
    return min(_log_distance(sinusoid, period), _log_distance(2 * sinusoid, period)) < SECOND_SIGNAL.same_signal


def _is_taken(sinusoid: float, term: SignalKind) -> bool:
    """Return whether any term in the series of this one holds the sinusoid of this period."""
    columns = term.model.columns(term.theta)
    periods = [other.part.period(other.values(columns)) for other in term.model.terms_in(term.series)]
    return any(_is_held_by(sinusoid, period) for period in periods if period)


def largest_sinusoids(solution: Solution, term: SignalKind) -> list[Peak]:
    """Return the sinusoids of greatest amplitude whose periods the term's prior allows, the largest first."""
    problem, curve = solution.problem, solution.problem.curve
    scales = term.model.scales_of(term.series)
    shortest, longest = term.model.ranges(term.first)["period"]
    shortest = max(shortest, scales.shortest)
    longest = min(longest, scales.span / SECOND_SIGNAL.min_cycles)
    if shortest >= longest:
        return []
    residual = problem.residual(term.theta)
    for series in term.series:
        rows = curve.series_rows[series]
        trend = np.vander((curve.time[rows] - scales.middle) / scales.span, SECOND_SIGNAL.trend_powers)
        weight = 1 / np.hypot(curve.error[rows], scales.noise)
        residual[rows] -= trend @ np.linalg.lstsq(trend * weight[:, None], residual[rows] * weight, rcond=None)[0]
    data = Residuals(problem, residual, problem.process(term.theta), term.first, term.series)
    search = SinusoidSearch(data, shortest, longest)
    return [search.peak(frequency) for frequency in distinct_peaks(search.largest(), SECOND_SIGNAL.peaks)]


def _values_of(solution: Solution, term: str) -> dict[str, float]:
    """Return the value of each parameter of one term by its full name, be it free, fixed or tied."""
    model = solution.problem.model
    values = solution.values | model.fixed
    names = [name for name in (*values, *model.ties) if name.startswith(f"{term}.")]
    return {name: values[model.ties.get(name, name)] for name in names}


def _with_copy(spec: ModelSpec, term: str, fixed: Mapping[str, float]) -> ModelSpec:
    """Return the model with a copy of a term, in which the parameters that `fixed` names in the term are fixed."""
    return spec.adding(replace(spec.fixing(fixed).part(term), name=spec.unused_name("line"), is_optional=False))
