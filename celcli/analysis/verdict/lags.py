"""Whether a lag is real. Two unrelated walks have a best lag too, and so does a pair that is shifted apart."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celcli.analysis.clipping import Solution
from celcli.analysis.verdict.significance import Significance, Thresholds, occam_factor
from celcli.containers import Floats, Mask
from celcli.findings import Finding, Reason
from celcli.model.edits import carried_over, with_setting
from celcli.model.lags import ENOUGH_OVERLAP, Lag, lags_of, overlap, overlap_at
from celcli.model.means.constant import Constant
from celcli.model.priors import Prior
from celcli.model.problem import Problem, own_jitters
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting
from celcli.model.terms.drw import DampedRandomWalk
from celcli.optimise.multistart import rough_optimum
from celcli.optimise.objective import Posterior
from celcli.optimise.response_search import ResponseSearch
from celcli.posterior.maximum import find_map

_THRESHOLDS = Thresholds(2.0, 8.0)  # unrelated pairs reach 7 among the seeds of `benchmarks.accuracy.lags thresholds`
_OF_A_SIGN = np.log(2)  # what the choice of the gain's sign gains on noise
_FAR = 1e5  # spans: at such a lag, two series of one process are independent
_OWN_SHARES, _OWN_TIMES = (0.1, 0.5), (3.0, 30.0)  # of the scatter, and in cadences: where the further walks start
_GRID = 2001


class Overlapping(NamedTuple):
    """The best lag at which the series overlap enough, under a prior that is cut to the stretch where they do."""

    problem: Problem
    theta: Floats
    significance: Significance


class Link(NamedTuple):
    lag: Lag
    significance: Significance  # of the link between the series and its reference
    overlap: float
    overlapping: Overlapping | None  # where that is too little

    @property
    def is_absent(self) -> bool:
        return self.significance.is_absent and not (self.overlapping and not self.overlapping.significance.is_absent)


def examine(solution: Solution, lag: Lag, seed: int) -> Link:
    """The two series are fitted as linked, and as independent.

    Each has a walk of its own as well, or what a real line fails to echo would count against its lag.
    """
    problem, theta = solution.problem, solution.fit.theta
    pair, share = _pair(problem, theta, lag), overlap_at(problem, theta, lag)
    slot = pair.names.index(problem.names[lag.slot])
    starts = _with_walks(pair, carried_over(problem.model, theta, pair.model, pair.start))
    linked, apart = rough_optimum(pair, seed, 0, starts), with_setting(pair, slot, Fixed(_FAR * pair.model.scales.span))
    null = apart.log_likelihood(rough_optimum(apart, seed, 0, np.delete([linked, *starts], slot, axis=1)))

    def significance(values: Floats) -> Significance:
        gain = pair.log_likelihood(values) - null
        return Significance(gain, gain - occam_factor(solution, lag.slot) - _OF_A_SIGN, _THRESHOLDS)

    if share >= ENOUGH_OVERLAP or not (found := _best_overlapping(pair, starts[-1], seed)):
        return Link(lag, significance(linked), share, None)
    near, start = with_setting(problem, lag.slot, found[0]), carried_over(pair.model, found[1], problem.model, theta)
    # With a start of its own, the search tries the peak's other teeth; a bare climb would stop at the first kink.
    other = Overlapping(near, rough_optimum(near, seed, 1, [start]), significance(found[1]))
    return Link(lag, significance(linked), share, other)


def _with_walks(pair: Problem, theta: Floats) -> Floats:
    """Starts with the series' own walks faint and fast, and then larger and slower."""
    starts = np.tile(theta, (len(_OWN_SHARES), 1))
    for term in (term for term in pair.model.terms[1:] if "tau" in term.slots):
        scales = pair.model.scales_of(term.series)
        starts[:, term.slots["sigma"]] = np.multiply(_OWN_SHARES, scales.scatter)
        starts[:, term.slots["tau"]] = np.multiply(_OWN_TIMES, scales.cadence)
    return starts


def _pair(problem: Problem, theta: Floats, lag: Lag) -> Problem:
    """The two series less the mean, under the term alone. What was tied to anything else is fixed."""
    model, places = problem.model, sorted([lag.series, lag.reference])
    names, values = [model.series[index].name for index in places], model.columns(theta)
    held = set(lag.term.responses.get(lag.reference, {}).values())
    slots = {name: slot for slot, name in enumerate((*model.names, *model.fixed))}

    def kept(name: str, _: Setting) -> Setting:
        slot = slots[model.ties.get(name, name)]
        is_free = slot < len(theta) and slot not in held and name not in model.ties
        return Free(model.priors.each[slot]) if is_free else Fixed(float(values[slot]))

    term = next(part for part in model.spec.kernel if part.name == lag.term.origin).with_settings(kept)
    term = replace(term, series=tuple(names), response={x: own for x, own in term.response.items() if x in names})
    walks = PartSpec(model.spec.unused_name("own"), DampedRandomWalk(), each=True)
    levels = PartSpec(model.spec.unused_name("level"), Constant(), each=True)
    series = tuple(replace(one, offsets=()) for one in problem.curve.series)  # the mean has taken those out
    curve = replace(problem.curve, value=problem.residual(theta), series=series).only(places)
    return Problem(ModelSpec((term, walks, own_jitters(model.spec, "noise", ())), (levels,)), curve, problem.threads)


def _best_overlapping(pair: Problem, theta: Floats, seed: int) -> tuple[Free, Floats] | None:
    """A prior over the stretch of lags that holds the best of those with enough overlap; and the values there."""
    (lag,), priors = lags_of(pair.model), pair.model.priors
    grid = np.linspace(*pair.model.limits()[lag.slot], _GRID)
    is_enough = overlap(pair, theta, lag, grid) >= ENOUGH_OVERLAP
    if not (is_enough[1:] & is_enough[:-1]).any():
        return None

    def is_allowed(days: Floats) -> Mask:
        return np.interp(days, grid, is_enough) == 1

    peaks = ResponseSearch(Posterior(pair)).scan(
        priors.to_coordinates(theta), lag.term, lag.series, is_allowed=is_allowed
    )
    firsts, ends = np.flatnonzero(np.diff(np.r_[False, is_enough, False])).reshape(-1, 2).T
    edges, found = np.column_stack([grid[firsts], grid[ends - 1]])[ends - firsts > 1], []
    for start in priors.to_natural(peaks):
        low, high = edges[np.abs(start[lag.slot] - np.clip(start[lag.slot], *edges.T)).argmin()].tolist()
        prior, start[lag.slot] = Free(Prior("uniform", (low, high))), np.clip(start[lag.slot], low, high)
        found.append((prior, rough_optimum(with_setting(pair, lag.slot, prior), seed, 0, [start])))
    return max(found, key=lambda one: pair.log_likelihood(one[1]))


def out_of_the_gap(solution: Solution, found: Link, seed: int) -> Solution | None:
    """Where the series hardly overlap, neither has to echo the other, and that alone can fit better than a true lag.

    So a default prior is narrowed, if they are more surely linked at a lag where they do overlap.
    """
    (problem, fit, background), slot, other = solution, found.lag.slot, found.overlapping
    if not (other and problem.model.variables[slot].is_default):
        return None
    if other.significance.is_absent or other.significance.gain < found.significance.gain:
        return None
    note = (
        f"{problem.names[slot]} fits best at {fit.theta[slot]:.4g} d only because the series hardly overlap there, "
        f"so its prior was narrowed to {other.problem.model.priors.each[slot]}"
    )
    near = other.problem.on(replace(problem.curve, notes=(*problem.curve.notes, note)))
    return Solution(near, find_map(near, seed, also_from=[other.theta], background=background), background)


def lag_doubts(solution: Solution, found: Link) -> Iterator[Finding]:
    (lag, link, share, other), problem = found, solution.problem
    name, days = problem.names[lag.slot], solution.fit.theta[lag.slot]
    both = " and ".join(problem.curve.series[index].name for index in (lag.series, lag.reference))
    gain = f"linking {both} raises ln L by {max(link.gain, 0):.1f}"
    if found.is_absent:
        yield Finding(
            Reason.NO_LAG,
            f"{gain}, as it would if they were unrelated, so {name} means nothing",
            lag.term.origin,
            link.score,
            (name,),
        )
    if share < ENOUGH_OVERLAP and not (found.is_absent and other):
        remedy = f"where they overlap, the best is {other.theta[lag.slot]:.4g} d" if other else "move its prior"
        remedy += ", so narrow its prior to that" if other and not link.is_sure else ""
        yield Finding(
            Reason.LITTLE_OVERLAP,
            f"{name} is {days:.4g} d, where {both} have only {share:.0%} of their overlap, which "
            f"can fit better than a true lag; {remedy}",
            lag.term.origin,
            share,
            (name,),
        )
    elif not (found.is_absent or link.is_sure):
        yield Finding(
            Reason.WEAK_SIGNAL,
            f"{gain}, as it sometimes does if they are unrelated; it would take {link.needed:.0f} to be sure",
            lag.term.origin,
            link.score,
            (name,),
        )
