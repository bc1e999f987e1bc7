"""The free lags of a model, and how far two series still overlap in time at each value of one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component
from celcli.model.model import Model
from celcli.model.parts.base import Term
from celcli.model.priors import Natural
from celcli.model.problem import Problem

MIN_OVERLAP = 0.5  # of the most that any lag gives; Mrk 335's false lag of -85 d has 0.31
SUB_PEAK_CADENCES = 3.0  # optima of a lag that are so many cadences apart are sub-peaks of one, split by the sampling
_MAX_POINTS = 400  # a series is thinned to so many when its overlap is measured
_GRID_SIZE = 601  # the lags at which the greatest overlap is looked for


@dataclass(frozen=True)
class Coverage:
    """How near a time must be to a point of the reference series to overlap it. The larger of the two counts."""

    cadences: float = 3.0  # so that a few missed visits leave no gap
    span_fraction: float = 0.01  # so that, at a rapid cadence, a gap that is short beside the campaign does not count


COVERAGE = Coverage()


class Lag(NamedTuple):
    """A free lag, by which one series sees a term later than another does."""

    slot: int
    term: Component[Term]
    series: int
    reference: int  # the series that it is measured from
    cadence: float  # the finer of the two series' cadences, in days


def lags_of(model: Model) -> list[Lag]:
    """Return the free lags of a model. One that several series or terms share is listed once."""
    lags: dict[int, Lag] = {}
    for term in model.terms:
        slots = {
            series: response["lag"] for series, response in model.free_responses(term).items() if "lag" in response
        }
        for series, slot in slots.items():
            others = [index for index in term.series if slots.get(index) != slot]
            if not others or slot in lags:
                continue
            # The best reference has no free lag itself, and next is one that gives the term its unit.
            reference = min(others, key=lambda index: (index in slots, index not in term.references))
            cadence = min(model.scales_of([index]).cadence for index in (series, reference))
            lags[slot] = Lag(slot, term, series, reference, cadence)
    return list(lags.values())


def overlap(problem: Problem, theta: Natural, lag: Lag, days: Floats) -> Floats:
    """Return the overlap of the two series at each of these lags, relative to the greatest at any lag.

    The overlap is the fraction of the lagged series' points that fall near one of the reference's, once the lag is
    taken off. `theta` gives any lag that the reference has itself.
    """
    curve = problem.curve
    time = curve.time[curve.series_rows[lag.series]]
    time = time[:: len(time) // _MAX_POINTS + 1]
    reference_time = curve.time[curve.series_rows[lag.reference]]
    response = lag.term.response(lag.reference, problem.model.columns(theta))
    if response and response.lag is not None:
        reference_time = reference_time - response.lag
    scales = problem.model.scales_of([lag.reference])
    tolerance = max(COVERAGE.cadences * scales.cadence, COVERAGE.span_fraction * scales.span)

    grid = np.linspace(time[0] - reference_time[-1], time[-1] - reference_time[0], _GRID_SIZE)
    shifted = time - np.r_[days, 0, grid][:, None]
    neighbours = np.searchsorted(reference_time, shifted + tolerance) - np.searchsorted(
        reference_time, shifted - tolerance
    )
    fractions = np.mean(neighbours > 0, axis=1)
    return fractions[: len(days)] / fractions.max()


def overlap_at(problem: Problem, theta: Natural, lag: Lag) -> float:
    """Return the `overlap` at the value that the lag has in `theta`."""
    return float(overlap(problem, theta, lag, theta[[lag.slot]])[0])


def is_in_a_gap(problem: Problem, theta: Natural) -> bool:
    """Return whether some lag in `theta` moves its series into the gaps of the reference, or past its ends."""
    return any(overlap_at(problem, theta, lag) < MIN_OVERLAP for lag in lags_of(problem.model))
