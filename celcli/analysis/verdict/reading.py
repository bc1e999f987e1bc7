"""Whether the way that the data were read may have changed the answer.

The reader reports what it could not settle. Here those findings become reasons, and the fit is held against what the
reader had to assume.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy.special import fdtrc

from celcli.analysis.clipping import Solution
from celcli.containers import grouped
from celcli.data.rows.points import REPEATED
from celcli.data.rows.repeats import SAME_VISIT
from celcli.data.series import LightCurve
from celcli.errors import CelcliError
from celcli.findings import DataReason, Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Copies, series_of, views_of
from celcli.model.parts.parameters import Dimension, Observable
from celcli.optimise.multistart import fit_background, rough_optimum

_YEAR = 365.25  # days
_HARMLESS_STEP = 0.05  # of the shortest timescale: rounding to finer steps takes under 1% from a sinusoid
_FEW_SHARED = 0.1  # of the points: so few, counted twice, make the errors 5% too small
_HALF_DAY = 0.5  # by which an MJD differs from JD − 2400000
_SURE_GAIN = 6.0  # in ln L: noise gains as much from a shift once in some thousands
_CHANCE = 5e-4  # that noise puts an orbit so far out of phase


def data_reasons(solution: Solution, answer: Answer, seed: int) -> list[Finding]:
    """Return the reader's findings, but for those that are too small to change this answer."""
    found = [warning for warning in solution.problem.curve.warnings if warning.code in set(DataReason)]
    harmless = []
    tests = {DataReason.MIXED_TIME_SCALES: _rests_on_minutes, DataReason.SHARED_TIMES: _rests_on_shared_times}
    for code, may_change in tests.items():
        if (own := [x for x in found if x.code == code]) and not may_change(solution, answer, seed):
            harmless += own
    timescales = [days for copies in answer.parts.values() for days in _timescales(solution, copies)]
    finest = _HARMLESS_STEP * min(timescales, default=math.inf)
    harmless += [x for x in found if x.code == DataReason.ROUNDED_TIMES and x.value and x.value < finest]
    return [finding for finding in found if finding not in harmless]


def _timescales(solution: Solution, copies: Copies) -> Iterator[float]:
    """Yield the periods, durations and damping times, in days, of every copy and factor of a part."""
    model = solution.problem.model
    for leaf in (leaf for copy in copies for leaf in copy.walk()):
        values = leaf.in_every_form(model, solution.fit.theta)
        for parameter in leaf.part.parameters(model.files):
            if parameter.domain[0] < 0 or not (value := float(values.get(parameter.name, 0))):
                continue  # an epoch or a delay is no length of time
            as_time = {Dimension.TIME: value, Dimension.FREQUENCY: 1 / value, Dimension.RATE: 1 / value}
            if parameter.dimension in as_time:
                yield as_time[parameter.dimension]


def _rests_on_minutes(solution: Solution, answer: Answer, seed: int) -> bool:
    """Return whether the unknown barycentric correction could move a value of the answer by more than its error.

    That correction is a sinusoid with a period of a year. So the model is fitted again with a cosine, and with a sine.
    """
    curve = solution.problem.curve
    sizes = sum(source.time_error * curve.is_from(source) for source in curve.sources)
    angle = 2 * np.pi * (curve.time - curve.time[0]) / _YEAR
    return _is_moved_by([curve.shifted(sizes * wave(angle)) for wave in (np.cos, np.sin)], solution, answer, seed)


def _rests_on_shared_times(solution: Solution, answer: Answer, seed: int) -> bool:
    """Return whether the answer would change if only the most precise point at each time were kept.

    Each series is taken by itself, but velocities all together.
    """
    curve = solution.problem.curve
    is_again = np.zeros(len(curve), dtype=bool)
    quantities = grouped(enumerate(curve.series), lambda pair: -1 if pair[1].kind == "rv" else pair[0])
    for rows in (curve.rows_of([index for index, _ in own]) for own in quantities.values()):
        epochs = np.cumsum(np.diff(curve.time[rows], prepend=-np.inf) > SAME_VISIT)
        order = np.lexsort((curve.error[rows], epochs))
        is_again[rows[order][1:]] = np.diff(epochs[order]) == 0
    return bool(
        is_again.mean() > _FEW_SHARED
        or any(is_again[rows].all() for rows in curve.series_rows)
        or _is_moved_by([curve.without(is_again, REPEATED)], solution, answer, seed)
    )


def _is_moved_by(curves: Sequence[LightCurve], solution: Solution, answer: Answer, seed: int) -> bool:
    """Return whether fits to these other readings move a value of the answer, in quadrature, by more than its error."""
    problem, fit, _ = solution
    moves = [rough_optimum(problem.on(curve), seed, 0, [fit.theta]) - fit.theta for curve in curves]
    return bool((np.linalg.norm(moves, axis=0) > fit.error)[answer.essential].any())


def assumption_doubts(solution: Solution, answer: Answer, seed: int) -> Iterator[Finding]:
    """Yield a reason for each assumption about the times that the fit shows to be false."""
    orbits = [
        x for copies in answer.parts.values() for x in views_of(copies) if Observable.VELOCITY in x[0].part.observables
    ]
    out_of_phase = [reason for copies in orbits for reason in _phase_doubts(solution, copies)]
    has_ephemeris = any("t0" in copy.slots for copies in answer.parts.values() for copy in copies)
    yield from out_of_phase or (_half_day_doubts(solution, seed) if has_ephemeris else ())


def _phase_doubts(solution: Solution, copies: Copies) -> Iterator[Finding]:
    """Yield a reason if velocities are out of phase with an epoch that is given, or that a transit fixes.

    The test is an F-test against a sinusoid of free phase at the same period, with one harmonic if e is not 0.
    """
    problem, theta, orbit = solution.problem, solution.fit.theta, copies[0]
    model, curve, slot = problem.model, problem.curve, orbit.slots["t0"]
    is_a_transits = any(mean.part.is_eclipse and mean.slots["t0"] == slot for mean in model.means)
    if slot < len(theta) and model.priors.each[slot].is_flat and not is_a_transits:
        return
    given, series = orbit.in_every_form(model, theta), series_of(copies)
    is_own = np.isin(curve.series_index, series)
    angle = 2 * np.pi * (curve.time - given["t0"]) / given["period"]
    orders = (1, 2) if given["e"] or orbit.slots.get("e", math.inf) < len(theta) else (1,)
    waves = [wave(order * angle) * is_own for order in orders for wave in (np.cos, np.sin)]
    levels = [curve.series_index == index for index in series]
    process, residual = problem.process(theta), problem.residual(theta)
    design = process.whiten(np.column_stack([*waves, *levels]).astype(float))
    signal = process.whiten(residual + problem.mean.parts(theta)[orbit.origin] * is_own)
    weights = np.linalg.lstsq(design, signal, rcond=None)[0]
    left, freedom = signal - design @ weights, np.count_nonzero(is_own) - len(weights)
    gain = np.sum(process.whiten(residual) ** 2) - left @ left
    if freedom > 0 and gain > 0 and fdtrc(1, freedom, gain * freedom / np.sum(left[is_own] ** 2)) < _CHANCE:
        late = math.atan2(weights[0], -weights[1]) / (2 * np.pi) * given["period"]  # a circular orbit is −K sin
        message = (
            f"the velocities of {orbit.origin} come {abs(late):.2g} d {'later' if late > 0 else 'earlier'} than its "
            "epoch allows. Check that they count from the same zero, as an MJD is half a day off JD - 2400000, and "
            "set `data.time_system`; or free `e`"
        )
        yield Finding(Reason.TIMES_DISAGREE, message, orbit.origin, late)


def _half_day_doubts(solution: Solution, seed: int) -> Iterator[Finding]:
    """Yield a reason if the files that state no zero of time fit clearly better when shifted by half a day."""
    problem, fit, _ = solution
    curve = problem.curve
    if not (assumed := [source for source in curve.sources if source.is_zero_assumed]):
        return
    is_moved = np.any([curve.is_from(source) for source in assumed], axis=0)
    for shift in -_HALF_DAY, _HALF_DAY:
        with suppress(CelcliError):  # the priors may rule that shift out
            moved = problem.on(curve.shifted(shift * is_moved))
            theta = rough_optimum(moved, seed, 1, [fit.theta], fit_background(moved, seed))
            if (gain := moved.log_likelihood(theta) - fit.log_likelihood) > _SURE_GAIN:
                message = (
                    f"ln L is {gain:.0f} higher if {shift:+g} d is added to the times of {assumed[0].path}, as an MJD "
                    "is half a day off JD - 2400000; set `data.time_system`"
                )
                yield Finding(Reason.TIMES_DISAGREE, message, value=shift)
                return
