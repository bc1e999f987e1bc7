"""From a first fit to the answer and its verdict.

The stages are clip and fit (`clipping.solve`), `revise`, and `judge`. Only `revise` and `refine` change the model.
"""

from collections import Counter

from celcli.analysis.signals.kind import SignalKind, signal_kinds, signals_of
from celcli.analysis.signals.significance import present_signals
from celcli.analysis.solution import Solution
from celcli.analysis.verdict.judge import after_refining, judge
from celcli.analysis.verdict.verdict import NONE, Verdict
from celcli.analysis.zero_points import with_needed_zero_points
from celcli.config import Config
from celcli.model.answer import Answer
from celcli.model.spec import ModelSpec


def conclude(solution: Solution, config: Config) -> tuple[Solution, Verdict]:
    """Return the final form of a first fit, and the verdict on it."""
    revised = revise(solution, config)
    verdict = judge(revised, config.answer)
    if verdict.word == NONE:
        return revised, verdict
    refined = refine(revised)
    if refined is revised:
        return revised, verdict
    return refined, after_refining(verdict, revised, refined)


def revise(solution: Solution, config: Config) -> Solution:
    """Return the solution after every change of the model that the data call for; or itself, if they call for none.

    Files get the zero points that they need. Then each signal that is present is asked for a revision, and after any
    revision all are asked again.
    """
    solution = with_needed_zero_points(solution, config)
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


def wants_refining(spec: ModelSpec) -> bool:
    """Return whether `refine` would change a fit of this model."""
    return any(kind.wants_refining(part) for kind in signal_kinds() for part in (*spec.kernel, *spec.mean))
