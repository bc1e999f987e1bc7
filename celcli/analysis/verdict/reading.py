"""Whether the way that the data were read may have changed the answer.

The reader reports what it could not settle. Here those findings become reasons, and the fit is held against what the
reader had to assume.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from celcli.analysis.settings import READING, Thresholds
from celcli.analysis.signals.kind import every_signal
from celcli.analysis.signals.sampling import YEAR
from celcli.analysis.solution import Solution, gain, rough
from celcli.containers import grouped
from celcli.data.rows.points import REPEATED
from celcli.data.rows.repeats import SAME_VISIT
from celcli.data.series import LightCurve
from celcli.errors import CelcliError
from celcli.findings import DataReason, Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Copies
from celcli.model.parts.parameters import Dimension

_HALF_DAY = 0.5  # by which an MJD differs from JD − 2400000


def data_reasons(solution: Solution, answer: Answer) -> list[Finding]:
    """Return the reader's findings, but for those that are too small to change this answer."""
    findings = [warning for warning in solution.problem.curve.warnings if warning.code in set(DataReason)]
    tests = {DataReason.MIXED_TIME_SCALES: _rests_on_minutes, DataReason.SHARED_TIMES: _rests_on_shared_times}
    for code, may_change_the_answer in tests.items():
        if any(finding.code == code for finding in findings) and not may_change_the_answer(solution, answer):
            findings = [finding for finding in findings if finding.code != code]
    timescales = [days for copies in answer.parts.values() for days in _timescales(solution, copies)]
    harmless_step = READING.harmless_rounding * min(timescales, default=math.inf)
    return [x for x in findings if not (x.code == DataReason.ROUNDED_TIMES and x.value and x.value < harmless_step)]


def _timescales(solution: Solution, copies: Copies) -> Iterator[float]:
    """Yield the periods, durations and damping times, in days, of every copy and factor of a part."""
    model = solution.problem.model
    for leaf in (leaf for copy in copies for leaf in copy.walk()):
        values = leaf.in_all_parameterisations(model, solution.fit.theta)
        for parameter in leaf.part.parameters(model.files):
            value = float(values.get(parameter.name, 0))
            if parameter.domain[0] < 0 or not value:
                continue  # an epoch or a delay is no length of time
            as_time = {Dimension.TIME: value, Dimension.FREQUENCY: 1 / value, Dimension.RATE: 1 / value}
            if parameter.dimension in as_time:
                yield as_time[parameter.dimension]


def _rests_on_minutes(solution: Solution, answer: Answer) -> bool:
    """Return whether the unknown barycentric correction could move a value of the answer by more than its error.

    That correction is a sinusoid with a period of a year. So the model is fitted again with a cosine, and with a sine.
    """
    curve = solution.problem.curve
    amplitudes = sum(source.time_error * curve.is_from(source) for source in curve.sources)
    angle = 2 * np.pi * (curve.time - curve.time[0]) / YEAR
    readings = [curve.shifted(amplitudes * np.cos(angle)), curve.shifted(amplitudes * np.sin(angle))]
    return _is_moved_by(readings, solution, answer)


def _rests_on_shared_times(solution: Solution, answer: Answer) -> bool:
    """Return whether the answer would change if only the most precise point at each time were kept.

    Each series is taken by itself, but velocities all together.
    """
    curve = solution.problem.curve
    is_repeat = np.zeros(len(curve), dtype=bool)
    quantities = grouped(range(len(curve.series)), lambda index: -1 if curve.series[index].kind == "rv" else index)
    for series in quantities.values():
        rows = curve.rows_of(series)
        epochs = np.cumsum(np.diff(curve.time[rows], prepend=-np.inf) > SAME_VISIT)
        order = np.lexsort((curve.error[rows], epochs))
        is_repeat[rows[order][1:]] = np.diff(epochs[order]) == 0
    return bool(
        is_repeat.mean() > READING.few_shared_times
        or any(is_repeat[rows].all() for rows in curve.series_rows)
        or _is_moved_by([curve.without(is_repeat, REPEATED)], solution, answer)
    )


def _is_moved_by(curves: Sequence[LightCurve], solution: Solution, answer: Answer) -> bool:
    """Return whether fits to these other readings move a value of the answer, in quadrature, by more than its error."""
    fit = solution.fit
    moves = [solution.refit(solution.spec, rough(), curve=curve).fit.theta - fit.theta for curve in curves]
    return bool((np.linalg.norm(moves, axis=0) > fit.error)[answer.essential].any())


def assumption_doubts(solution: Solution, answer: Answer) -> Iterator[Finding]:
    """Yield a reason for each assumption about the times that the fit shows to be false."""
    signals = every_signal(solution.problem.model, solution.fit.theta, answer.parts)
    if reasons := [reason for signal in signals for reason in signal.time_doubts(solution)]:
        yield from reasons
    elif any(signal.has_epoch for signal in signals):
        yield from _half_day_doubts(solution)


def _half_day_doubts(solution: Solution) -> Iterator[Finding]:
    """Yield a reason if the files that state no zero of time fit clearly better when shifted by half a day."""
    spec, curve = solution.spec, solution.problem.curve
    if not (assumed := [source for source in curve.sources if source.is_zero_assumed]):
        return
    is_moved = np.any([curve.is_from(source) for source in assumed], axis=0)
    thresholds = Thresholds(READING.half_day_gain, READING.half_day_gain)
    for shift in -_HALF_DAY, _HALF_DAY:
        with suppress(CelcliError):  # the priors may rule that shift out
            moved = curve.shifted(shift * is_moved)
            background = solution.background_for(spec, moved)
            shifted = solution.refit(spec, rough(searches=1), curve=moved, background=background)
            improvement = gain(shifted, solution, thresholds)
            if improvement.is_sure:
                message = (
                    f"ln L is {improvement.gain:.0f} higher if {shift:+g} d is added to the times of "
                    f"{assumed[0].path}, as an MJD is half a day off JD - 2400000; set `data.time_system`"
                )
                yield Finding(Reason.TIMES_DISAGREE, message, value=shift)
                return
