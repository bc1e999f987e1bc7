"""From a model and its points to the answer and its verdict.

The stages are `solve`, which clips, fits and chooses among the optional parts; `revise`; `judge`; and `refine`. Only
`judge` leaves the model as it is.
"""

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from celcli.analysis.clipping import clipped_anew, clipped_fit
from celcli.analysis.counting import Reclipping, counter_for
from celcli.analysis.selection import select
from celcli.analysis.settings import DETECTION
from celcli.analysis.signals.kind import SignalKind, every_signal, signal_kinds, signals_of
from celcli.analysis.signals.ordinary_noise import noise_trial
from celcli.analysis.signals.significance import penalised_likelihood, present_signals, significance
from celcli.analysis.solution import Solution, rough, thorough
from celcli.analysis.verdict.judge import after_refining, judge
from celcli.analysis.verdict.verdict import NONE, Verdict
from celcli.analysis.zero_points import with_needed_scales, with_needed_zero_points
from celcli.config import Config
from celcli.data.options import Clip
from celcli.data.series import LightCurve
from celcli.model.answer import Answer
from celcli.model.counts import counted_parts, with_signals
from celcli.model.edits import leaving_out, optional_names
from celcli.model.model import Model, linear_sinusoids
from celcli.model.problem import Problem
from celcli.model.spec import ModelSpec
from celcli.optimise.settings import MULTISTART


def solve(whole: Problem, config: Config, clips: Mapping[str, Clip]) -> Solution:
    """Return the MAP of the model that the data need, on the points that `clips` leave.

    The first search is made without the optional parts, and those that its fit needs are then added. Under other noise
    another optimum may be the best, so there is a second search if any were, or if the signal may be only such noise.
    A decisive signal needs none.
    """

    def searched(spec: ModelSpec) -> Solution:
        problem = whole if spec == whole.model.spec else whole.with_model(spec)
        return clipped_fit(problem, clips, config.seed, config.starts)

    for signal in every_signal(whole.model, whole.start):
        whole = signal.prepared(whole)
    offered = whole.model.spec
    optional = optional_names(offered)
    if counted_parts(offered):
        return _counted(
            searched, whole.model, lambda fit, spares_dips: clipped_anew(fit, whole.curve, clips, spares_dips)
        )
    searches = [searched(leaving_out(offered, optional))]
    offered = offered.sized_for(searches[0].values)
    if not optional and offered == whole.model.spec:
        return searches[0]
    best = select(_resized(searches[0]), offered)

    wanted = offered if optional and _may_be_noise(best, config) else best.spec
    if wanted != searches[0].spec and _is_decisive(best, config):
        best = clipped_anew(best, whole.curve, clips)
    elif wanted != searches[0].spec:
        searches.append(searched(wanted))
        offered = offered.sized_for(searches[1].values)
        second = select(_resized(searches[1]), offered)
        best = second if _is_as_good(second, best, whole.curve) else clipped_anew(best, whole.curve, clips)
    if any(best.fit is search.fit for search in searches):
        return best

    modes = [mode for search in searches for mode in search.modes()]
    guesses = [{}, *modes[len(searches) == 1 :]]  # a lone search's best mode has become `best`
    return _resized(best.refit(best.spec, thorough(), guesses=guesses).with_starts_of(searches[-1]))


def _counted(searched: Callable[[ModelSpec], Solution], model: Model, reclipped: Reclipping) -> Solution:
    """Return the MAP with as many signals of each counted part as the data need. The parts are taken in turn."""
    offered, linear = model.spec, {mean.origin for mean in linear_sinusoids(model)}
    templates = [signals[0] for signals in counted_parts(offered).values()]
    spec = leaving_out(offered, optional_names(offered))
    for place, template in enumerate(templates):
        spec = with_signals(spec, template, 0 if place or template.name in linear else 1)
    solution, not_kept = searched(spec), []
    for template in templates:
        solution = counter_for(template, model, reclipped).count(solution)
        not_kept.append(solution.next_signal)
    strongest = max(filter(None, not_kept), key=lambda signal: signal.score)
    return _resized(solution).with_next_signal(strongest)


def _is_as_good(one: Solution, other: Solution, whole: LightCurve) -> bool:
    """Return whether one fit is as good as another, on the points of `whole` that either has kept.

    What one clipped as glitches may be the other's transits. Both are refitted roughly, as the cost of a search follows
    from the errors, and those of a rough fit are smaller.
    """
    kept, kept_by_other = whole.is_in(one.problem.curve), whole.is_in(other.problem.curve)
    either = whole.without(~(kept | kept_by_other), "clipped") if (kept != kept_by_other).any() else None
    one, other = (fit.refit(fit.spec, rough(), curve=either) for fit in (one, other))
    return penalised_likelihood(one) >= penalised_likelihood(other) - MULTISTART.same_optimum


def _resized(solution: Solution) -> Solution:
    """Return the fit with its automatic options, such as a number of harmonics, as large as its values need."""
    while (spec := solution.spec.sized_for(solution.values)) != solution.spec:
        guesses = solution.modes()
        solution = solution.refit(spec, thorough(), guesses=guesses).with_starts_of(solution)
    return solution


def _may_be_noise(solution: Solution, config: Config) -> bool:
    """Return whether some part of the answer is not sure, and ordinary noise that the model lacks may be the cause."""
    trials = (noise_trial(solution, name) for name in Answer(solution.problem.model, config.answer).parts)
    return any(trial.noises and not trial.significance.is_sure for trial in trials)


def _is_decisive(solution: Solution, config: Config) -> bool:
    """Return whether every part of the answer stands so far above any ordinary noise that it is settled.

    That holds only for one unbroken series. Across a long gap, or between instruments, a fit under the wrong noise can
    put the events of one part of the data out of step, however strong the signal is in the rest.
    """
    curve = solution.problem.curve
    if len(curve.series) > 1 or np.diff(curve.time).max(initial=0) > DETECTION.long_gap * np.ptp(curve.time):
        return False
    parts = Answer(solution.problem.model, config.answer).parts
    return bool(parts) and all(noise_trial(solution, name).significance.is_decisive for name in parts)


def conclude(solution: Solution, config: Config) -> tuple[Solution, Verdict]:
    """Return the final form of a first fit, and the verdict on it."""
    final = revise(solution, config).with_ridge_errors()
    verdict = judge(final, config.answer)
    if verdict.word != NONE and (refined := refine(final)) is not final:
        refined = refined.with_ridge_errors()
        final, verdict = refined, after_refining(verdict, final, refined)
    for remark in [x for signal in every_signal(final.problem.model, final.fit.theta) for x in signal.remarks(final)]:
        final = final.with_warning(remark)
    return final, verdict


def revise(solution: Solution, config: Config) -> Solution:
    """Return the solution after every change of the model that the data call for; or itself, if they call for none.

    Files get the zero points and scales that they need, and a signal that is absent may move. Then each signal that is
    present is asked for a revision, and after any revision all are asked again.
    """
    solution = with_needed_scales(with_needed_zero_points(solution, config))
    answer = Answer(solution.problem.model, config.answer)
    for signal in every_signal(solution.problem.model, solution.fit.theta, answer.parts):
        if significance(solution, signal.name).is_absent and (revised := signal.revised_if_absent(solution, answer)):
            solution = revised
            break
    revisions = Counter[type[SignalKind]]()
    while True:
        answer = Answer(solution.problem.model, config.answer)
        for signal in present_signals(solution, answer):
            if revised := signal.revised(solution, answer, config, revisions[type(signal)]):
                revisions[type(signal)] += 1
                solution = revised
                break
        else:
            return solution


def refine(solution: Solution) -> Solution:
    """Return the solution with the further freedom that its parts ask for, such as a time for each transit.

    This comes after the verdict. Such a model holds fixed what was searched for, so it could not show whether the
    signal is real.
    """
    names = [part.name for part in (*solution.spec.kernel, *solution.spec.mean)]
    for name in names:
        lead = signals_of(solution.problem.model, solution.fit.theta)[name][0]
        solution = lead.refined(solution)
    return solution


def is_settled_by_fit(spec: ModelSpec) -> bool:
    """Return whether only a fit can say which parts and parameters this model has."""
    return wants_refining(spec) or any(part.is_optional or part.is_automatic or part.count for part in spec.walk())


def wants_refining(spec: ModelSpec) -> bool:
    """Return whether `refine` would change a fit of this model."""
    return any(kind.wants_refining(part) for kind in signal_kinds() for part in (*spec.kernel, *spec.mean))
