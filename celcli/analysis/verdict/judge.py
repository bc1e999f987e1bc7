"""From a fit to its verdict: is there a signal, has it a rival, and is it what it is taken for?"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from celcli.analysis.clipping import Solution
from celcli.analysis.verdict.lags import examine, lag_doubts, out_of_the_gap
from celcli.analysis.verdict.lines import second_signal
from celcli.analysis.verdict.orbits import is_weighed, orbit_doubts, unweighed_doubts
from celcli.analysis.verdict.periods import alias_doubts, alternation_doubts, period_doubts, wandering_doubts
from celcli.analysis.verdict.reading import assumption_doubts, data_reasons
from celcli.analysis.verdict.scales import comb_doubts, mirror_doubts, timescale_doubts
from celcli.analysis.verdict.significance import Significance, significance
from celcli.analysis.verdict.transits import faster_transits, transit_doubts
from celcli.analysis.verdict.verdict import GOOD, NONE, Verdict
from celcli.analysis.verdict.zero_points import slow_signal_doubts
from celcli.analysis.warnings import bound_warnings, rival_warnings
from celcli.config import Config
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Copies, views_of
from celcli.model.lags import lags_of
from celcli.model.parts.parameters import Observable
from celcli.wording import listed


def judge(solution: Solution, config: Config, lines: int = 0) -> tuple[Solution, Verdict]:
    """Up to `lines` periodic signals are set aside for a larger one; the solution is then that of the larger.

    Likewise a lag at which the series hardly overlap may give way to one at which they do.
    """
    solution, verdict = _judge_model(solution, config, lines)
    answer = Answer(solution.problem.model, config.answer)
    reasons = [*data_reasons(solution, answer, config.seed), *assumption_doubts(solution, answer, config.seed)]
    # A fault of the data may have hidden a signal, so these are given even where there is none.
    return solution, replace(verdict.with_doubts(reasons), reasons=(*reasons, *verdict.reasons))


def _judge_model(solution: Solution, config: Config, lines: int) -> tuple[Solution, Verdict]:
    """Judge the fit as if the data were read rightly."""
    problem, fit, _ = solution
    answer = Answer(problem.model, config.answer)
    found = {name: significance(solution, copies, config.seed) for name, copies in answer.parts.items()}
    lags = [x for x in lags_of(problem.model) if x.slot in answer.slots and x.term.origin in found]
    links = [examine(solution, lag, config.seed) for lag in lags if not found[lag.term.origin].is_absent]
    if moved := next(filter(None, (out_of_the_gap(solution, link, config.seed) for link in links)), None):
        return _judge_model(moved, config, lines)
    scores = (x.score for x in (*found.values(), *(link.significance for link in links)))
    score = min(filter(math.isfinite, scores), default=None)
    verdict = Verdict(word=GOOD, reasons=(), asked=config.answer, names=answer.names, score=score)
    has_signal = not all(x.is_absent for x in found.values())
    reasons = [_weak(name, x, has_signal) for name, x in found.items() if not x.is_sure]
    for name, copies in answer.parts.items():
        if copies[0].part.is_eclipse and not found[name].is_sure:
            reasons += faster_transits(problem, fit.theta, views_of(copies)[0])
    if found and not has_signal:
        every = [copy for copies in answer.parts.values() for copy in copies]
        if len(found) == 1 or significance(solution, every, config.seed).is_absent:
            return solution, replace(verdict, word=NONE, reasons=tuple(reasons))
        message = f"there is a signal, but the model fits as well without any one of {listed(list(found))}"
        reasons = [Finding(Reason.REDUNDANT, message)]

    reasons += (reason for link in links for reason in lag_doubts(solution, link))
    unmeasured = [link.lag.slot for link in links if link.is_absent]
    if unmeasured and set(answer.slots) == set(unmeasured):
        return solution, replace(verdict, word=NONE, reasons=tuple(reasons))

    present = {name: copies for name, copies in answer.parts.items() if not found[name].is_absent}
    for name, copies in present.items():
        slot = copies[0].slots.get("period")
        if copies[0] in problem.model.terms and slot in answer.slots:
            second = second_signal(solution, copies, config.seed)
            if second and (second.significance.is_sure or second.is_beside_a_line) and lines:
                return _judge_model(_in_place_of(solution, second.solution, name), config, lines - 1)
            if second and not second.significance.is_absent:
                message = (
                    f"{problem.names[slot]} is {fit.theta[slot]:.4g} d, but the data vary more at "
                    f"{second.period:.3g} d; if that is the star's, give the period a prior near it"
                )
                reasons.append(Finding(Reason.DOUBTFUL_PERIOD, message, name, second.period))
        lead, *later = views_of(copies)
        is_confirmed = any(is_weighed(fit, view) for view in later)
        reasons += _doubts(solution, config, answer, lead, is_confirmed)
        reasons += slow_signal_doubts(solution, lead, answer)
        reasons += (reason for view in later for reason in unweighed_doubts(problem, fit, view, answer))
    owned = {slot for copies in present.values() for x in copies for slot in x.every_slot()}
    slots = [slot for slot in answer.essential if slot in owned and slot not in unmeasured]
    limited = {name for x in reasons if x.code in (Reason.LOWER_LIMIT, Reason.UPPER_LIMIT) for name in x.parameters}
    reasons += rival_warnings(problem, fit, slots)
    reasons += bound_warnings(problem, fit, [slot for slot in slots if problem.names[slot] not in limited])
    if len(problem.curve) <= 2 * len(problem.names):
        message = f"{len(problem.curve)} cannot settle {len(problem.names)} free parameters"
        reasons.append(Finding(Reason.FEW_POINTS, message))
    return solution, verdict.with_doubts(reasons)


def after_timing(verdict: Verdict, solution: Solution) -> Verdict:
    """What the fit with one ephemeris said of the signal and its period stands. The transit's shape is judged anew."""
    problem, fit, _ = solution
    slots = [slot for slot in Answer(problem.model, verdict.asked).essential if problem.names[slot] in verdict.names]
    kept = [
        x
        for x in verdict.reasons
        if x.code not in (Reason.RIVAL_OPTIMUM, Reason.ON_A_BOUND, Reason.UNCONSTRAINED)
        or any(name.endswith(".period") for name in x.parameters)
    ]
    return replace(verdict, word=GOOD, reasons=()).with_doubts([*kept, *bound_warnings(problem, fit, slots)])


def _weak(name: str, found: Significance, has_signal: bool) -> Finding:
    gain = f"{name} raises ln L by {max(found.gain, 0):.1f}"
    if found.is_absent and has_signal:
        code, meaning = (
            Reason.UNNEEDED_PART,
            "so its values mean nothing; drop it, or list what you are after under `answer`",
        )
    elif found.is_absent:
        code, meaning = Reason.NO_SIGNAL, "as noise alone would, so its values mean nothing"
    else:
        code, meaning = Reason.WEAK_SIGNAL, f"as noise sometimes does; it would take {found.needed:.0f} to be sure"
    return Finding(code, f"{gain}, {meaning}", name, found.score)


def _in_place_of(first: Solution, solution: Solution, name: str) -> Solution:
    """With a note of what was set aside, and the count of the starts that led to it."""
    problem, fit = (
        solution.problem,
        replace(solution.fit, starts=first.fit.starts, starts_at_best=first.fit.starts_at_best),
    )
    line = problem.model.terms[-1]
    period = line.values(problem.model.columns(solution.fit.theta))["period"]
    note = (
        f"a weaker signal at {period:.4g} d, of the instrument or of another star, was set aside from {name} "
        f"as the fixed term '{line.origin}'"
    )
    return solution._replace(fit=fit, problem=problem.on(replace(problem.curve, notes=(*problem.curve.notes, note))))


def _doubts(
    solution: Solution, config: Config, answer: Answer, copies: Copies, is_confirmed: bool
) -> Iterator[Finding]:
    """The checks that suit this kind of part. One that `is_confirmed` is seen in velocities too."""
    problem, theta, first = solution.problem, solution.fit.theta, copies[0]
    given = {key: float(value) for key, value in first.values(problem.model.columns(theta)).items()}
    period = first.part.period(given)
    if first.part.is_eclipse:
        yield from transit_doubts(problem, theta, copies, is_confirmed)
    elif Observable.VELOCITY in first.part.observables:
        yield from orbit_doubts(solution, copies, config.seed)
    elif "dnu" in first.part.searched:
        yield from comb_doubts(first.origin, given)
        yield from mirror_doubts(problem, theta, copies)
    elif period and any(first.slots.get(key, np.inf) < len(theta) for key in first.part.searched if key != "t0"):
        if "t0" in given and (wandering := list(wandering_doubts(solution, copies, config.seed))):
            yield from wandering
            return
        yield from period_doubts(problem, theta, copies, period)
        if "t0" in given:
            yield from alternation_doubts(problem, theta, copies)
            if not rival_warnings(problem, solution.fit, [first.slots["period"]]):
                yield from alias_doubts(solution, copies, config.seed)
    elif not period and first in problem.model.terms and (slot := first.slots.get("tau", -1)) in answer.slots:
        yield from timescale_doubts(problem, theta, copies, slot)
