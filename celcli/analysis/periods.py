"""Whether a term's period is likely to be the star's. A kernel returns one even where nothing repeats."""

import numpy as np

from celcli.arrays import Floats
from celcli.model.model import Component, blocks_of
from celcli.model.parts import Term
from celcli.model.problem import Problem
from celcli.model.searches import Peak
from celcli.search.periodogram import Periodograms
from celcli.solver import Process, Schedule

_FEWEST_TURNS = 3  # in the data, for a wave to count
_STRONG = 0.7  # a wave's variance over the term's
_OWN = 0.43, 1.17  # a wave's period over the term's: its two harmonics, with room for their width
_REPEATING = 0.1  # how much of the term's variance comes back after a period


def period_warnings(problem: Problem, theta: Floats) -> list[str]:
    """A period that several series share is doubted only if each of them gives cause."""
    periodic = [term for term in problem.model.terms if "period" in term.slots]
    doubts: dict[int, list[str | None]] = {}
    for term in periodic:
        if (slot := term.slots["period"]) < len(theta):
            doubts.setdefault(slot, []).append(_doubt(problem, theta, term, periodic))
    return [
        f"doubtful period: {problem.names[slot]} is {theta[slot]:.4g} d, but {found[0]}"
        for slot, found in doubts.items()
        if all(found)
    ]


def _doubt(problem: Problem, theta: Floats, term: Component[Term], periodic: list[Component[Term]]) -> str | None:
    columns = problem.model.columns(theta)
    lags = np.linspace(0, columns[term.slots["period"]], 17)
    kernel = Process(blocks_of(term, columns), Schedule(lags[:1]), np.zeros(1)).cross_dot(lags, np.ones(1))
    wave = _strongest_wave(problem, theta, term)
    periods = [columns[other.slots["period"]] for other in periodic if set(other.series) & set(term.series)]
    is_own = wave and any(_OWN[0] < wave.period / period < _OWN[1] for period in periods)
    if wave and wave.amplitude**2 / 2 > _STRONG * kernel[0] and not is_own:
        return f"the data vary more at {wave.period:.3g} d; if that is the star's, give the period a prior near it"
    if kernel[-1] - max(kernel.min(), 0) < _REPEATING * kernel[0]:
        return "the signal hardly repeats after that time, so it may be only a timescale of the noise"
    return None


def _strongest_wave(problem: Problem, theta: Floats, term: Component[Term]) -> Peak | None:
    """The highest peak of the periodogram that the term's prior allows."""
    rows, scales = problem.curve.rows_of(term.series), problem.model.scales_of(term.series)
    time, residual = problem.curve.time[rows], problem.residual(theta)[rows]
    trend = np.vander((time - scales.middle) / scales.span, 5)  # it would leak into the longest periods
    data = Periodograms(time, residual - trend @ np.linalg.lstsq(trend, residual, rcond=None)[0], scales)
    shortest, longest = problem.model.ranges(term)["period"]
    peaks = data.peaks(max(shortest, scales.shortest), min(longest, scales.span / _FEWEST_TURNS), count=1)
    return peaks[0] if peaks else None
