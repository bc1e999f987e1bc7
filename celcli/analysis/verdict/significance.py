"""How much better a part makes the model, allowing for the search that found it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from celcli.analysis.clipping import Solution
from celcli.errors import NoFiniteLikelihood
from celcli.model.components import Component
from celcli.model.edits import carried_over, without
from celcli.optimise.multistart import rough_optimum


class Thresholds(NamedTuple):
    """Of the score. `python -m benchmarks design` shows what noise alone reaches."""

    none: float
    good: float


_OF_A_TERM = Thresholds(1.0, 5.0)
# An ephemeris has far more places to fall, and real noise has glitches. Kepler's 7.1 sigma is a score of about 10.
_OF_AN_EPHEMERIS = Thresholds(4.0, 12.0)


class Significance(NamedTuple):
    gain: float  # in ln L, over the model without the part
    score: float  # that, less what the search and the part's freedom would gain on noise
    thresholds: Thresholds

    @property
    def is_absent(self) -> bool:
        return self.score < self.thresholds.none

    @property
    def is_sure(self) -> bool:
        return self.score >= self.thresholds.good

    @property
    def needed(self) -> float:
        """The gain at which it would be sure."""
        return self.gain - self.score + self.thresholds.good


def significance(solution: Solution, copies: Sequence[Component[Any]], seed: int) -> Significance:
    """Of all these parts together. A term with a period or a comb must beat red noise in its place, or it
    might win as a better background.

    Each parameter that was searched for costs the log of its prior's width over its error, which is its Occam factor
    (MacKay 1992). Each other one costs 1, as in the AIC.
    """
    problem, fit, background = solution
    model, columns = problem.model, problem.model.columns(fit.theta)
    ringing = [x for x in copies if any(y.part.period(y.values(columns)) or "dnu" in y.part.searched for y in x.walk())]
    sought = [x for x in copies if x in ringing or (x in model.means and x.part.searched)]
    smoothed = {copy.origin for copy in ringing if copy in model.terms}
    plain = without(problem, {copy.origin for copy in copies} - smoothed, smoothed)
    starts = [carried_over(model, fit.theta, plain.model, plain.start)]
    if is_background := bool(background and background.problem.names == plain.names):
        starts += [background.theta] if background else []
    is_plain = not is_background and not any(plain.model.is_searched(x) for x in plain.model.components)
    try:
        gain = fit.log_likelihood - plain.log_likelihood(rough_optimum(plain, seed, int(is_plain), starts))
    except NoFiniteLikelihood:  # the data have no errors, and this part was all the noise
        gain = math.inf
    costs = {
        slot: occam_factor(solution, slot, leaf.part.period(leaf.values(columns)) if key == "t0" else None)
        for copy in sought
        for leaf in copy.walk()
        for key, slot in leaf.slots.items()
        if key in leaf.part.searched and slot < len(model.names)
    }
    cost = sum(costs.values()) + max(len(model.names) - len(plain.names) - len(costs), 0)
    is_ephemeris = bool(costs) and any(copy in model.means for copy in sought)
    return Significance(gain, gain - cost, _OF_AN_EPHEMERIS if is_ephemeris else _OF_A_TERM)


def occam_factor(solution: Solution, slot: int, repeat: float | None = None) -> float:
    """Its logarithm, negated. An epoch has only one period to fall in, after which it repeats."""
    priors, value, error = solution.problem.model.priors, solution.fit.theta[slot], solution.fit.error[slot]
    width = min(priors.width[slot] * (value if priors.is_log[slot] else 1), repeat or math.inf)
    return float(np.fmax(np.log(width / (math.sqrt(2 * math.pi) * error)), 1.0))
