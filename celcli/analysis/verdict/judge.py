"""From a fit to its verdict: is there a signal, has it a secondary mode, and is it what it is taken for?"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from celcli.analysis.signals.kind import SignalKind, counted_signals, signals_of
from celcli.analysis.signals.ordinary_noise import noise_doubt, noise_trial
from celcli.analysis.signals.significance import present_signals, significance
from celcli.analysis.solution import Significance, Solution
from celcli.analysis.upper_limits import upper_limits_of_fit
from celcli.analysis.verdict.reading import assumption_doubts, data_reasons
from celcli.analysis.verdict.verdict import GOOD, NONE, SignalScore, Verdict
from celcli.analysis.warnings import bound_warnings, secondary_mode_warnings
from celcli.analysis.zero_points import slow_signal_doubts
from celcli.containers import grouped
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.wording import listed


def judge(solution: Solution, asked: tuple[str, ...]) -> Verdict:
    """Return the verdict on the parameters that a config's `answer` has asked for. The solution stays as it is."""
    answer = Answer(solution.problem.model, asked)
    verdict = _judge_model(solution, answer, asked)
    # A fault of the data may have hidden a signal, so these are given even where there is none.
    of_data = [*data_reasons(solution, answer), *assumption_doubts(solution, answer)]
    signals = _signal_scores(solution, answer) if solution.next_signal else None
    verdict = replace(verdict, signals=signals, upper_limits=upper_limits_of_fit(solution, verdict.reasons))
    return replace(verdict.with_doubts(of_data), reasons=(*of_data, *verdict.reasons))


def _signal_scores(solution: Solution, answer: Answer) -> dict[str, SignalScore]:
    """Return the score of each counted signal, which is the lower of those under the fitted and any ordinary noise."""
    scores = {}
    for signal in counted_signals(solution.problem.model, solution.fit.theta):
        tests = significance(solution, signal.name), noise_trial(solution, signal.name).significance
        score = min(test.score for test in tests)
        scores[signal.name] = SignalScore(score, signal.marks(solution), signal.name in answer.parts)
    return scores


def _judge_model(solution: Solution, answer: Answer, asked: tuple[str, ...]) -> Verdict:
    """Return the verdict on the fit, as if the data were read rightly."""
    parts = {name: significance(solution, name) for name in answer.parts}
    trials = {name: noise_trial(solution, name) for name in parts}
    signals = present_signals(solution, answer)
    scores = [part.score for part in parts.values()]
    scores += [trial.significance.score for trial in trials.values()]
    scores += [score for signal in signals for score in signal.own_scores(solution, answer)]
    scores += [solution.left_out[name] for name in answer.left_out(solution.left_out)]
    score = min(filter(math.isfinite, scores), default=None)
    verdict = Verdict(word=GOOD, reasons=(), asked=asked, names=answer.names, score=score)

    of_noise = {name: doubt for name in parts if (doubt := noise_doubt(name, parts[name], trials[name]))}
    reasons = [*_left_out_reasons(solution, answer), *of_noise.values()]
    reasons += _weakness_reasons(solution, answer, {name: x for name, x in parts.items() if name not in of_noise})
    # With only a few cycles, a failed test does not show that a signal is absent.
    untested = {reason.part for reason in reasons if reason.code == Reason.FEW_CYCLES}
    reasons = [x for x in reasons if not (x.code == Reason.NO_SIGNAL and x.part in untested)]
    if reasons and not (signals or of_noise or untested):
        if not parts or significance(solution, *parts).is_absent:
            return replace(verdict, word=NONE, reasons=tuple(reasons))
        message = f"there is a signal, but the model fits as well without any one of {listed(list(parts))}"
        reasons = [Finding(Reason.REDUNDANT, message)]

    unmeasured = {slot for signal in signals for slot in signal.unmeasured_slots(solution, answer)}
    if unmeasured and unmeasured == set(answer.slots):
        for signal in signals:
            if signal.unmeasured_slots(solution, answer):
                reasons += signal.doubts(solution, answer)
        return replace(verdict, word=NONE, reasons=tuple(reasons))

    for signal in signals:
        reasons += signal.doubts(solution, answer)
        reasons += slow_signal_doubts(solution.problem, signal, answer)
    of_signals = _slots_of(signals)
    measured = [slot for slot in answer.essential if slot in of_signals and slot not in unmeasured]
    return verdict.with_doubts([*reasons, *_optimum_reasons(solution, measured, reasons)])


def _slots_of(signals: Sequence[SignalKind]) -> set[int]:
    return {slot for signal in signals for copy in signal.copies for slot in copy.every_slot()}


def _left_out_reasons(solution: Solution, answer: Answer) -> Iterator[Finding]:
    """Yield a reason for each optional part that the answer names, and that the data do not need."""
    for name in answer.left_out(solution.left_out):
        code = Reason.UNNEEDED_PART if answer.parts else Reason.NO_SIGNAL
        message = f"{name} is optional, and the data do not need it"
        if (signal := solution.next_signal) and signal.name == name:
            why = f"is not counted, as {signal.reasons[0]}" if signal.reasons else "is no more than noise would give"
            message = f"the strongest candidate for {name}, at {signal.period:.5g} d, {why}"
        yield Finding(code, message, name, solution.left_out[name])


def _weakness_reasons(solution: Solution, answer: Answer, parts: dict[str, Significance]) -> Iterator[Finding]:
    """Yield a reason for each part that is not sure, and then whatever may have kept a signal from those."""
    has_signal = not all(significance(solution, name).is_absent for name in answer.parts)
    weak = {name: part for name, part in parts.items() if not part.is_sure}
    for name, part in weak.items():
        if not part.is_absent:
            code = Reason.WEAK_SIGNAL
            meaning = f"as noise sometimes does; it would take {part.needed:.0f} to be sure"
        elif has_signal:
            code = Reason.UNNEEDED_PART
            is_counted = solution.spec.part(name).count
            remedy = "lower the count" if is_counted else "drop it, or list what you are after under `answer`"
            meaning = f"so its values mean nothing; {remedy}"
        else:
            code = Reason.NO_SIGNAL
            meaning = "as noise alone would, so its values mean nothing"
        yield Finding(code, f"{name} raises ln L by {max(part.gain, 0):.1f}, {meaning}", name, part.score)
    signals = signals_of(solution.problem.model, solution.fit.theta, answer.parts)
    for name in weak:
        for signal in signals[name]:
            yield from signal.doubts_if_weak(solution)


def _optimum_reasons(solution: Solution, slots: Sequence[int], earlier: Sequence[Finding]) -> Iterator[Finding]:
    """Yield a reason if these parameters have a secondary mode or no error, and one if the points are too few.

    A parameter that an `earlier` reason calls a limit is not said to be on a bound as well.
    """
    problem, fit = solution.problem, solution.fit
    limits = [reason for reason in earlier if reason.code in (Reason.LOWER_LIMIT, Reason.UPPER_LIMIT)]
    limited = {name for reason in limits for name in reason.parameters}
    counted = {slot: mean.origin for mean in problem.model.means if mean.counted_as for slot in mean.every_slot()}
    for signal, own in grouped(slots, lambda slot: counted.get(slot, "")).items():
        warnings = secondary_mode_warnings(problem, fit, own)
        warnings += bound_warnings(problem, fit, [slot for slot in own if problem.names[slot] not in limited])
        yield from (replace(warning, part=signal) for warning in warnings)
    if len(problem.curve) <= 2 * len(problem.names):
        yield Finding(Reason.FEW_POINTS, f"{len(problem.curve)} cannot settle {len(problem.names)} free parameters")


def after_refining(verdict: Verdict, judged: Solution, refined: Solution) -> Verdict:
    """Return the verdict on a refined solution, given that on the one which was judged.

    What was said of the signals and their periods stands. The errors of the other parameters are judged anew.
    """
    model = judged.problem.model
    period_slots = [leaf.period_slot for component in model.components for leaf in component.walk()]
    periods = {model.names[slot] for slot in period_slots if model.is_free(slot)}
    of_the_optimum = Reason.RIVAL_OPTIMUM, Reason.ON_A_BOUND, Reason.UNCONSTRAINED
    kept = [x for x in verdict.reasons if x.code not in of_the_optimum or periods.intersection(x.parameters)]

    problem = refined.problem
    slots = [slot for slot in Answer(problem.model, verdict.asked).essential if problem.names[slot] in verdict.names]
    return replace(verdict, word=GOOD, reasons=()).with_doubts([*kept, *bound_warnings(problem, refined.fit, slots)])
