"""Zero points and scales within a series: whether its files need their own, and whether those took up the signal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from celcli.analysis.settings import DETECTION, ZERO_POINTS, Thresholds
from celcli.analysis.signals.kind import SignalKind, every_signal
from celcli.analysis.solution import Solution, gain, rough, thorough
from celcli.config import Config
from celcli.containers import Floats, Mask
from celcli.data.formats.names import DETRENDED, Name
from celcli.data.prepare.calibration import with_own_zero_points
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.lags import lags_of
from celcli.model.problem import Problem


def with_needed_zero_points(solution: Solution, config: Config) -> Solution:
    """Return the fit with a zero point for each file, if that is the better model; else the solution as it is.

    The reader lets files share a zero point unless their steps are plain under a generic model of the star. The
    config's own model can tell far smaller ones. It gets offsets if they lower the BIC, and if the answer is then too
    fast for them to have taken any of it.
    """
    parted = with_own_zero_points(solution.problem.curve)
    if parted is None:
        return solution
    background = solution.background_for(solution.spec, parted.curve)
    refitted = solution.refit(solution.spec, thorough(config.starts), curve=parted.curve, background=background)
    problem = refitted.problem

    bic_penalty = (len(problem.names) - len(solution.problem.names)) * math.log(len(problem.curve)) / 2
    offsets = gain(refitted, solution, Thresholds(0.0, 0.0), bic_penalty, parted.log_jacobian)
    if offsets.is_absent:
        return solution
    answer = Answer(problem.model, config.answer)
    signals = every_signal(problem.model, refitted.fit.theta, answer.parts)
    if any(signal.timescale(answer) > _longest_unbiased(problem, signal) for signal in signals):
        return solution
    return refitted.with_note(
        f"an offset for each file raises ln L by {offsets.gain:.0f}, so they do differ in zero point, "
        "and each has its own"
    )


def with_needed_scales(solution: Solution) -> Solution:
    """Return the fit with each telescope on the scale of its series' reference, if that is the better model.

    Only a model with a lag is so treated. Telescopes that differ in scale err alike in every band, which imitates a
    lag of 0. A telescope is a group of points with an offset of its own.
    """
    problem, curve = solution.problem, solution.problem.curve
    linked = sorted({series for lag in lags_of(problem.model) for series in (lag.series, lag.reference)})
    telescopes = {
        f"{name} in {curve.series[series].name}": (curve.series_index == series) & (curve.offset_index == place)
        for series in linked
        for place, name in enumerate(curve.series[series].offsets, 1)
    }
    telescopes = {name: rows for name, rows in telescopes.items() if rows.sum() >= ZERO_POINTS.min_points_for_a_scale}
    if not telescopes:
        return solution
    factors = _scale_factors(solution, list(telescopes.values()))
    if np.abs(factors - 1).max() > ZERO_POINTS.max_scale_change:
        return solution
    value, error, log_jacobian = curve.value.copy(), curve.error.copy(), 0.0
    for rows, factor in zip(telescopes.values(), factors, strict=True):
        value[rows] = value[rows].mean() + (value[rows] - value[rows].mean()) / factor
        error[rows] /= factor
        log_jacobian -= rows.sum() * math.log(factor)
    scaled = replace(curve, value=value, error=error)
    scales = gain(
        solution.refit(solution.spec, rough(), curve=scaled), solution, DETECTION.usual, len(factors), log_jacobian
    )
    if scales.is_absent:
        return solution
    refitted = solution.refit(solution.spec, thorough(), curve=scaled, guesses=solution.modes())
    each = ", ".join(f"{name} {factor:.3f}" for name, factor in zip(telescopes, factors, strict=True))
    return refitted.with_starts_of(solution).with_note(
        f"a scale for each telescope raises ln L by {scales.gain:.0f}, so their variations were divided by: {each}"
    )


def _scale_factors(solution: Solution, groups: Sequence[Mask]) -> Floats:
    """Return how much larger the variations of each group of points are than the other points lead one to expect.

    The residuals are regressed on their leave-one-out predictions, under the fitted noise and beside the offsets.
    """
    problem, theta = solution.problem, solution.fit.theta
    process, residual = problem.process(theta), problem.residual(theta)
    predicted = residual - process.solve(residual) / process.inverse_diagonal()
    _, offsets = problem.mean.free_linear(range(len(problem.curve.series)))
    design = np.column_stack([*(predicted * rows for rows in groups), offsets])
    weights = np.linalg.lstsq(process.whiten(design), process.whiten(residual), rcond=None)[0]
    return 1 + weights[: len(groups)]


def slow_signal_doubts(problem: Problem, signal: SignalKind, answer: Answer) -> Iterator[Finding]:
    """Yield a reason if a signal is slow enough for a pipeline, or the files' own zero points, to have removed some."""
    curve = problem.curve
    days = signal.timescale(answer)
    is_seen = np.isin(curve.series_index, signal.series)
    flattened = [x for x in curve.sources if Name.parse(str(x.columns.get("value"))).key in DETRENDED]
    if days > ZERO_POINTS.max_detrended_days and any((is_seen & curve.is_from(source)).any() for source in flattened):
        message = (
            f"{flattened[0].columns['value']} was flattened for a search for transits, which takes out variability as "
            f"slow as that of {signal.name}; set `data.value` to a flux that was not, such as SAP_FLUX"
        )
        yield Finding(Reason.SLOW_SIGNAL_REMOVED, message, signal.name, days)
    elif days > _longest_unbiased(problem, signal):
        message = (
            f"each file or instrument has a zero point of its own, which takes up variability as slow as that of "
            f"{signal.name}; if they share a calibration, set `data.normalise` to together"
        )
        yield Finding(Reason.SLOW_SIGNAL_REMOVED, message, signal.name, days)


def _longest_unbiased(problem: Problem, signal: SignalKind) -> float:
    """Return the longest period or damping time of this signal, in days, that the zero points leave unbiased."""
    is_periodic = bool(signal.first.part.period(signal.first.values(problem.model.columns(problem.start))))
    limits = [math.inf]
    for index in signal.series:
        series = problem.curve.series[index]
        span = problem.model.scales_of([index]).span
        stretch = series.offset_span
        if not 0 < stretch < ZERO_POINTS.nearly_whole * span:
            continue
        if is_periodic:  # a median is the star's mean flux only over two cycles or more
            limits.append(stretch if series.offsets else stretch / 2)
        else:
            limits.append(stretch * max(ZERO_POINTS.slow_fraction, ZERO_POINTS.few_stretches * stretch / span))
    return min(limits)
