"""A lag between two series. Two unrelated random walks have a best lag too, and so has a pair that is shifted apart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from celcli.analysis.settings import Thresholds
from celcli.analysis.signals.kind import SignalKind
from celcli.analysis.solution import Significance, Solution, by_name, gain, guess_for, rough, search_cost, thorough
from celcli.config import Config
from celcli.containers import Floats, Mask
from celcli.data.series import LightCurve
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.lags import MIN_OVERLAP, Lag, lags_of, overlap, overlap_at
from celcli.model.means.constant import Constant
from celcli.model.model import Model
from celcli.model.priors import Prior
from celcli.model.problem import Problem, jitter_per_series
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec, Setting
from celcli.model.terms.drw import DampedRandomWalk


@dataclass(frozen=True)
class LagChecks:
    """Settings of the test of whether two series are linked."""

    absent_score: float = 2.0  # under which the series are unrelated
    sure_score: float = 8.0  # unrelated pairs reach 7 among the seeds of `benchmarks.accuracy.lags thresholds`
    # Where each series' own random walk starts, over its scatter and in its cadences: faint and fast, then larger and
    # slower.
    own_noise_starts: tuple[tuple[float, float], ...] = ((0.1, 3.0), (0.5, 30.0))


LAG_CHECKS = LagChecks()

_SIGN_COST = math.log(2)  # what the choice of the gain's sign gains on noise, in ln L
_UNLINKED_SPANS = 1e5  # at a lag of so many spans, two series of one process are independent
_GRID = 2001  # lags across the prior, at which the overlap is found


class Overlapping(NamedTuple):
    """The best lag at which the series overlap enough, under a prior that is cut to the stretch where they do."""

    solution: Solution  # a rough fit of the whole model
    significance: Significance


class Link(NamedTuple):
    """How surely a series is linked to its reference."""

    significance: Significance
    overlap: float  # at the fitted lag, as a fraction of the most at any
    overlapping: Overlapping | None  # where that is too little

    @property
    def is_absent(self) -> bool:
        is_linked_elsewhere = self.overlapping is not None and not self.overlapping.significance.is_absent
        return self.significance.is_absent and not is_linked_elsewhere


class LagSignal(SignalKind):
    """A free lag in the response of a term. It is judged only if the answer asks for it."""

    type = "lag"

    def __init__(self, model: Model, theta: Floats, lag: Lag) -> None:
        super().__init__(model, theta, [lag.term])
        self.lag = lag
        self.parameter = model.names[lag.slot]

    @classmethod
    def features(cls, model: Model, theta: Floats) -> list[SignalKind]:
        return [cls(model, theta, lag) for lag in lags_of(model)]

    def timescale(self, answer: Answer) -> float:
        """Return 0, as the term speaks for its own timescale."""
        return 0.0

    def own_scores(self, solution: Solution, answer: Answer) -> list[float]:
        link = self._link(solution, answer)
        return [link.significance.score] if link else []

    def unmeasured_slots(self, solution: Solution, answer: Answer) -> list[int]:
        link = self._link(solution, answer)
        return [self.lag.slot] if link and link.is_absent else []

    def doubts(self, solution: Solution, answer: Answer) -> Iterator[Finding]:
        if not (link := self._link(solution, answer)):
            return
        lag, name = self.lag, self.parameter
        significance, overlapping = link.significance, link.overlapping
        both = " and ".join(self.model.series[index].name for index in (lag.series, lag.reference))
        linking = f"linking {both} raises ln L by {max(significance.gain, 0):.1f}"
        if link.is_absent:
            message = f"{linking}, as it would if they were unrelated, so {name} means nothing"
            yield Finding(Reason.NO_LAG, message, self.name, significance.score, (name,))
        if link.overlap < MIN_OVERLAP and not (link.is_absent and overlapping):
            remedy = "move its prior"
            if overlapping:
                remedy = f"where they overlap, the best is {overlapping.solution.values[name]:.4g} d"
                if not significance.is_sure:
                    remedy += ", so narrow its prior to that"
            message = (
                f"{name} is {self.theta[lag.slot]:.4g} d, where {both} have only {link.overlap:.0%} of their overlap, "
                f"which can fit better than a true lag; {remedy}"
            )
            yield Finding(Reason.LITTLE_OVERLAP, message, self.name, link.overlap, (name,))
        elif not (link.is_absent or significance.is_sure):
            message = (
                f"{linking}, as it sometimes does if they are unrelated; "
                f"it would take {significance.needed:.0f} to be sure"
            )
            yield Finding(Reason.WEAK_SIGNAL, message, self.name, significance.score, (name,))

    def revised(self, solution: Solution, answer: Answer, config: Config, earlier: int) -> Solution | None:
        """Narrow a default prior, if the series are more surely linked at a lag where they overlap.

        Where they hardly overlap, neither has to echo the other, and that alone can fit better than a true lag.
        """
        slot = self.lag.slot
        link = self._link(solution, answer)
        if not (link and link.overlapping and self.model.variables[slot].is_default):
            return None
        narrowed, significance = link.overlapping
        if significance.is_absent or significance.gain < link.significance.gain:
            return None
        note = (
            f"{self.parameter} fits best at {self.theta[slot]:.4g} d only because the series hardly overlap there, "
            f"so its prior was narrowed to {narrowed.problem.model.priors.each[slot]}"
        )
        return narrowed.refit(narrowed.spec, thorough(searches=None), background=solution.background).with_note(note)

    def _link(self, solution: Solution, answer: Answer) -> Link | None:
        """Return the test of the lag, if the answer asks for it."""
        if self.lag.slot not in answer.slots:
            return None
        return solution.cached(("link", self.parameter), lambda: self._test_link(solution))

    def _test_link(self, solution: Solution) -> Link:
        """Fit the two series as linked, and as independent.

        Each has a random walk of its own as well, or what a real line fails to echo would count against its lag.
        """
        spec, curve = self._pair(solution)
        pair = solution.problem_for(spec, curve)
        carried = by_name(pair, pair.start) | solution.values
        guesses = [carried | _own_noise_guess(pair, *start) for start in LAG_CHECKS.own_noise_starts]
        linked = solution.refit(spec, rough(), curve=curve, guesses=guesses)
        unlinked = linked.spec.fixing({self.parameter: _UNLINKED_SPANS * pair.model.scales.span})
        null = linked.refit(unlinked, rough(), guesses=[linked.values, *guesses])

        thresholds = Thresholds(LAG_CHECKS.absent_score, LAG_CHECKS.sure_score)
        cost = search_cost(solution, self.lag.slot) + _SIGN_COST
        significance = gain(linked, null, thresholds, cost)
        fraction = overlap_at(solution.problem, self.theta, self.lag)
        if fraction >= MIN_OVERLAP:
            return Link(significance, fraction, None)
        best = _best_overlapping(linked, np.array([guesses[-1][name] for name in pair.names]))
        if best is None:
            return Link(significance, fraction, None)
        prior = best.problem.model.priors.each[pair.names.index(self.parameter)]
        # A search tries the other sub-peaks of the lag, where the optimiser alone would stop at the first kink.
        whole = solution.refit(
            solution.spec.with_prior(self.parameter, prior), rough(searches=1), guesses=[best.values]
        )
        return Link(significance, fraction, Overlapping(whole, gain(best, null, thresholds, cost)))

    def _pair(self, solution: Solution) -> tuple[ModelSpec, LightCurve]:
        """Return a model of the term alone with noise for each series, and the two series less the mean.

        What was tied to anything else is fixed, and so is the reference's response.
        """
        model, lag = self.model, self.lag
        places = sorted([lag.series, lag.reference])
        names = [model.series[index].name for index in places]
        columns = model.columns(self.theta)
        of_reference = set(lag.term.responses.get(lag.reference, {}).values())
        slots = {name: slot for slot, name in enumerate((*model.names, *model.fixed))}

        def kept(name: str, _: Setting) -> Setting:
            slot = slots[model.ties.get(name, name)]
            is_free = model.is_free(slot) and slot not in of_reference and name not in model.ties
            return Free(model.priors.each[slot]) if is_free else Fixed(float(columns[slot]))

        term = model.spec.part(self.name).with_settings(kept)
        response = {name: settings for name, settings in term.response.items() if name in names}
        term = replace(term, series=tuple(names), response=response)
        random_walks = PartSpec(model.spec.unused_name("own"), DampedRandomWalk(), each=True)
        offsets = PartSpec(model.spec.unused_name("level"), Constant(), each=True)
        spec = ModelSpec((term, random_walks, jitter_per_series(model.spec, "noise", ())), (offsets,))

        curve = solution.problem.curve
        series = tuple(replace(one, offsets=()) for one in curve.series)  # the mean has taken those out
        return spec, replace(curve, value=solution.problem.residual(self.theta), series=series).only(places)


def _own_noise_guess(pair: Problem, scatters: float, cadences: float) -> dict[str, float]:
    """Return values for each series' own random walk, given in units of its scatter and its cadence."""
    guess: dict[str, float] = {}
    for term in pair.model.terms[1:]:
        if isinstance(term.part, DampedRandomWalk):
            scales = pair.model.scales_of(term.series)
            guess |= guess_for(pair, term, {"sigma": scatters * scales.scatter, "tau": cadences * scales.cadence})
    return guess


def _best_overlapping(linked: Solution, theta: Floats) -> Solution | None:
    """Return the best fit of a pair at a lag with enough overlap, under a prior over the stretch of lags that holds it.

    The lags are scanned with the other parameters at `theta`.
    """
    from celcli.optimise.objective import Posterior
    from celcli.optimise.response_search import ResponseSearch

    pair = linked.problem
    priors = pair.model.priors
    (lag,) = lags_of(pair.model)
    grid = np.linspace(*pair.model.limits()[lag.slot], _GRID)
    is_enough = overlap(pair, theta, lag, grid) >= MIN_OVERLAP
    firsts, ends = np.flatnonzero(np.diff(np.r_[False, is_enough, False])).reshape(-1, 2).T
    stretches = np.column_stack([grid[firsts], grid[ends - 1]])[ends - firsts > 1]
    if not len(stretches):
        return None

    def is_allowed(days: Floats) -> Mask:
        return np.interp(days, grid, is_enough) == 1

    search = ResponseSearch(Posterior(pair))
    peaks = search.scan(priors.to_coordinates(theta), lag.term, lag.series, is_allowed=is_allowed)
    fits = []
    for start in priors.to_natural(peaks):
        nearest = np.clip(start[lag.slot], *stretches.T)
        index = np.abs(start[lag.slot] - nearest).argmin()
        start[lag.slot] = nearest[index]
        spec = linked.spec.with_prior(pair.names[lag.slot], Prior("uniform", tuple(stretches[index].tolist())))
        fits.append(linked.refit(spec, rough(), guesses=[by_name(pair, start)]))
    return max(fits, key=lambda solution: solution.fit.log_likelihood)
