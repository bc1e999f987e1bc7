"""The free lags of a model, and how far the series still overlap at each value of one."""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.problem import Problem

ENOUGH_OVERLAP = 0.5  # of the most that any lag gives; Mrk 335's false lag of -85 d has 0.31
SUB_PEAK_CADENCES = 3.0  # optima of a lag that are so many cadences apart are sub-peaks of one, split by the sampling
_COVERED = 3, 0.01  # a point covers the times within so many cadences, or this share of the span if that is more
_MOST_POINTS, _TRIED = 400, 601  # of a series, and of lags


class Lag(NamedTuple):
    slot: int
    term: Component[Term]
    series: int
    reference: int  # the series that it is measured from
    cadence: float  # the finer of the two


def lags_of(model: Model) -> list[Lag]:
    """One that several series or terms share is listed once."""
    found: dict[int, Lag] = {}
    for term in (term for term in model.terms if len(term.series) > 1):
        slots = {index: own["lag"] for index, own in model.free_responses(term).items() if "lag" in own}
        for series, slot in slots.items():
            others = (index for index in term.series if slots.get(index) != slot)
            reference = min(others, key=lambda index: (index in slots, index not in term.references), default=None)
            if reference is not None:
                cadence = min(model.scales_of([index]).cadence for index in (series, reference))
                found.setdefault(slot, Lag(slot, term, series, reference, cadence))
    return list(found.values())


def overlap(problem: Problem, theta: Floats, lag: Lag, days: Floats) -> Floats:
    """At each of these lags, the share of the series' points that fall among the reference's, over the most at any."""
    curve, scales = problem.curve, problem.model.scales_of([lag.reference])
    own, theirs = (curve.time[curve.series_rows[index]] for index in (lag.series, lag.reference))
    response = lag.term.response(lag.reference, problem.model.columns(theta))
    own = own[:: len(own) // _MOST_POINTS + 1]
    theirs = theirs - (response.lag if response and response.lag is not None else 0.0)
    reach = max(_COVERED[0] * scales.cadence, _COVERED[1] * scales.span)
    shifted = own - np.r_[days, 0, np.linspace(own[0] - theirs[-1], own[-1] - theirs[0], _TRIED)][:, None]
    shares = np.mean(np.searchsorted(theirs, shifted + reach) > np.searchsorted(theirs, shifted - reach), axis=1)
    return shares[: len(days)] / shares.max()


def overlap_at(problem: Problem, theta: Floats, lag: Lag) -> float:
    return float(overlap(problem, theta, lag, theta[[lag.slot]])[0])


def is_in_a_gap(problem: Problem, theta: Floats) -> bool:
    return any(overlap_at(problem, theta, lag) < ENOUGH_OVERLAP for lag in lags_of(problem.model))
