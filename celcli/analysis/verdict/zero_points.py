"""Zero points within a series: whether the files need their own after all, and whether those took up the signal."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from celcli.analysis.clipping import Solution
from celcli.config import Config
from celcli.data.formats.names import DETRENDED, Name
from celcli.data.prepare.calibration import with_own_zero_points
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Copies, series_of, views_of
from celcli.model.edits import carried_over
from celcli.model.parts.parameters import Observable
from celcli.model.problem import Problem
from celcli.optimise.multistart import fit_background
from celcli.posterior.maximum import find_map

# Shares of the longest stretch that has one zero point.
_SLOW_WALK = 0.05  # from this timescale on, the stretch's level holds some of a random walk
_FEW_STRETCHES = 0.3  # with only K stretches, the bias is under the error up to this share over K
_NEARLY_ALL = 0.75  # of the series' span: a stretch this long keeps all that the series could show
_DETRENDED_UP_TO = 0.5  # days: the longest timescale that a pipeline's flattening leaves


def with_needed_zero_points(solution: Solution, config: Config) -> Solution:
    """Return the fit with a zero point for each file, if that is the better model; else the solution as it is.

    The reader lets files share a zero point unless their steps are plain under a generic model of the star. The
    config's own model can tell far smaller ones. It gets offsets if they lower the BIC, and if the answer is then too
    fast for them to have taken any of it.
    """
    problem, fit, _ = solution
    if (parted := with_own_zero_points(problem.curve)) is None:
        return solution
    other = problem.on(parted.curve)
    background = fit_background(other, config.seed)
    start = carried_over(problem.model, fit.theta, other.model, other.start)
    found = Solution(
        other, find_map(other, config.seed, config.starts, also_from=[start], background=background), background
    )
    gain = found.fit.log_likelihood + parted.log_jacobian - fit.log_likelihood
    cost = (len(other.names) - len(problem.names)) * math.log(len(other.curve)) / 2
    answer = Answer(other.model, config.answer)
    leads = [views_of(copies)[0] for copies in answer.parts.values()]
    if gain < cost or any(_timescale(found, copies, answer) > _longest_kept(other, copies) for copies in leads):
        return solution
    note = f"an offset for each file raises ln L by {gain:.0f}, so they do differ in zero point, and each has its own"
    return found._replace(problem=other.on(replace(other.curve, notes=(*other.curve.notes, note))))


def slow_signal_doubts(solution: Solution, copies: Copies, answer: Answer) -> Iterator[Finding]:
    """Yield a reason if the part is slow enough for a pipeline, or the files' own zero points, to have removed some."""
    problem, name, days = solution.problem, copies[0].origin, _timescale(solution, copies, answer)
    curve = problem.curve
    is_own = np.isin(curve.series_index, series_of(copies))
    flattened = [x for x in curve.sources if Name.parse(str(x.columns.get("value"))).key in DETRENDED]
    if days > _DETRENDED_UP_TO and any((is_own & curve.is_from(source)).any() for source in flattened):
        message = (
            f"{flattened[0].columns['value']} was flattened for a search for transits, which takes out variability as "
            f"slow as that of {name}; set `data.value` to a flux that was not, such as SAP_FLUX"
        )
        yield Finding(Reason.SLOW_SIGNAL_REMOVED, message, name, days)
    elif days > _longest_kept(problem, copies):
        message = (
            f"each file or instrument has a zero point of its own, which takes up variability as slow as that of "
            f"{name}; if they share a calibration, set `data.normalise` to together"
        )
        yield Finding(Reason.SLOW_SIGNAL_REMOVED, message, name, days)


def _timescale(solution: Solution, copies: Copies, answer: Answer) -> float:
    """Return the part's period or damping time in days, or 0 if it has none that a zero point could bias."""
    first, theta = copies[0], solution.fit.theta
    if first.part.is_eclipse or Observable.VELOCITY in first.part.observables:
        return 0.0
    if period := first.part.period(first.values(solution.problem.model.columns(theta))):
        return period
    return float(theta[slot]) if (slot := first.slots.get("tau", -1)) in answer.slots else 0.0


def _longest_kept(problem: Problem, copies: Copies) -> float:
    """Return the longest period or damping time of this part, in days, that the zero points leave unbiased."""
    is_periodic = bool(copies[0].part.period(copies[0].values(problem.model.columns(problem.start))))
    limits = [math.inf]
    for index in series_of(copies):
        series, span = problem.curve.series[index], problem.model.scales_of([index]).span
        if not 0 < (stretch := series.level_span) < _NEARLY_ALL * span:
            continue
        if is_periodic:  # a median is the star's level only over two cycles or more
            limits.append(stretch if series.offsets else stretch / 2)
        else:
            limits.append(stretch * max(_SLOW_WALK, _FEW_STRETCHES * stretch / span))
    return min(limits)
