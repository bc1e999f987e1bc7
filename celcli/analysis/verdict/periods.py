"""Whether a period is the star's. A model returns one even where nothing repeats."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from celcli.arrays import Floats
from celcli.model.model import Component, blocks_of, series_of
from celcli.model.parts import Mean, Term
from celcli.model.problem import Problem
from celcli.model.without import narrowed
from celcli.optimise.clip import Solution
from celcli.optimise.multistart import rough_optimum
from celcli.solver import Process, Schedule

_FEWEST_TURNS = 2.0
_REPEATING = 0.1  # how much of a term's variance comes back after a period
_K2_ROLL, _KEPLER_CADENCE = 0.24520, 0.020434  # days; K2's thrusters fired every twelfth cadence
_ON_A_LINE = 0.01  # in ln period
_CLUMPED = 0.7  # the mean of the points' phases as unit vectors; past it they miss much of the cycle
_SURE, _UNLIKE = 6.0, 0.1  # in deviations, and as a share of the signal
_SAMPLINGS = 1 / 365.25, 1.0, 1 + 1 / 365.25  # cycles a day: the year, and the solar and sidereal days
_ALIASED, _MISFIT = 0.5, 2.0  # the window function's height; and the residuals over their errors
_AT_ONCE = 0.03  # of a period: bands so close in time see one change of shape, and count once
_AHEAD = 12.0  # in ln L. Of RR Lyrae stars with a smaller lead, a third disagree with the published period


def period_doubts(problem: Problem, theta: Floats, copies: Sequence[Component[Any]], period: float) -> Iterator[str]:
    model, series = problem.model, series_of(copies)
    scales, time = model.scales_of(series), problem.curve.time[problem.curve.rows_of(series)]
    opening = f"doubtful period: that of {copies[0].origin} is {period:.4g} d, but"
    if scales.span < _FEWEST_TURNS * period:
        yield f"{opening} the data span only {scales.span / period:.1f} times that; add more data"
    elif copies[0] in model.terms and not any(_repeats(copy, model.columns(theta), period) for copy in copies):
        yield f"{opening} the signal hardly repeats after that time, so it may be only a timescale of the noise"
    elif cause := instrument_line(time, scales.cadence, period):
        yield f"{opening} so is that of {cause}; give the period a prior that leaves it out"


def instrument_line(time: Floats, cadence: float, period: float) -> str | None:
    """What else has this period, or a small multiple of it."""
    is_kepler = any(abs(cadence * count / _KEPLER_CADENCE - 1) < 1e-3 for count in (1, 30))
    if is_kepler and np.abs(np.log(period / _K2_ROLL * np.r_[0.5, 1:7])).min() < _ON_A_LINE:
        return "K2's roll, or a harmonic of it"
    is_clumped = abs(np.exp(2j * np.pi * (time - time[0]) / period).mean()) > _CLUMPED
    return "the sampling, as with a day or a year" if is_clumped and np.ptp(time) > period else None


def _repeats(term: Component[Term], columns: Any, period: float) -> bool:
    lags = np.linspace(0, period, 17)
    kernel = Process(blocks_of(term, columns), Schedule(lags[:1]), np.zeros(1)).cross_dot(lags, np.ones(1))
    return bool(kernel[-1] - max(kernel.min(), 0) >= _REPEATING * kernel[0])


def alternation_doubts(problem: Problem, theta: Floats, copies: Sequence[Component[Mean]]) -> Iterator[str]:
    """Whether odd and even cycles of a wave differ, as they do in a binary that is fitted at half its period."""
    given, process = copies[0].values(problem.model.columns(theta)), problem.process(theta)
    angle = np.pi * (problem.curve.time - given["t0"]) / given["period"]
    waves = np.exp(1j * np.outer(angle, [1, 3])).view(float)
    waves *= np.isin(problem.curve.series_index, series_of(copies))[:, None]
    design, white = process.whiten(waves), process.whiten(problem.residual(theta))
    weights = np.linalg.lstsq(design, white, rcond=None)[0]
    ratio = np.linalg.norm(design @ weights) / (np.std(white) + 1e-300)
    if ratio > _SURE and np.std(waves @ weights) > _UNLIKE * np.std(problem.mean.parts(theta)[copies[0].origin]) / 2:
        yield (
            f"alternate cycles differ: by {ratio:.0f} sigma in {copies[0].origin}, so its period may be twice as "
            f"long; give it a prior about {2 * given['period']:.6g} d"
        )


def alias_doubts(solution: Solution, copies: Sequence[Component[Mean]], seed: int) -> Iterator[str]:
    """What a wave leaves beyond the errors is a change in its shape, not noise. Its lead must then be a wide one."""
    problem, fit, background = solution
    rows, slot = problem.curve.rows_of(series_of(copies)), copies[0].slots["period"]
    time, period = problem.curve.time[rows], fit.theta[slot]
    if np.median(np.abs(problem.residual(fit.theta))[rows] - _MISFIT * 0.67 * problem.curve.error[rows]) < 0:
        return
    is_aliased = np.abs(np.exp(2j * np.pi * np.outer(_SAMPLINGS, time)).mean(axis=1)) > _ALIASED
    reach, found = 0.5 / np.ptp(time), []
    for shift in np.outer(np.compress(is_aliased, _SAMPLINGS), [-1, 1]).ravel():
        frequency = abs(1 / period + shift)
        is_apart = min(frequency, abs(frequency - 1 / period)) > 2 * reach
        if is_apart and (near := narrowed(problem, copies[0], 1 / (frequency + reach), 1 / (frequency - reach))):
            theta = rough_optimum(near, seed, 1, (), background)
            found.append((fit.log_likelihood - near.log_likelihood(theta), theta[slot]))
    visits = 1 + np.sum(np.diff(time) > _AT_ONCE * period)
    if found and (closest := min(found))[0] < _AHEAD * min(len(time) / visits, len(copies)):
        yield (
            f"doubtful period: that of {copies[0].origin} is {period:.6g} d, but its alias at {closest[1]:.6g} d "
            f"changes ln L by only {-closest[0]:+.1f}, and the wave leaves more than the errors; add more data"
        )
