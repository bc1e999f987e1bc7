"""Whether a period is the star's. A model returns one even where nothing repeats."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from celcli.analysis.clipping import Solution
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.components import Component, blocks_of, series_of
from celcli.model.edits import narrowed, without
from celcli.model.parts.base import Mean, Term
from celcli.model.problem import Problem
from celcli.model.spec import PartSpec
from celcli.model.terms.drw import DampedRandomWalk
from celcli.optimise.multistart import rough_optimum
from celcli.solver import Process, Schedule

_FEWEST_TURNS = 2.0
_REPEATING = 0.1  # how much of a term's variance comes back after a period
_K2_ROLL, _KEPLER_CADENCE = 0.24520, 0.020434  # days; K2's thrusters fired every twelfth cadence
_ON_A_LINE = 0.01  # in ln period
_CLUMPED = 0.7  # the window function's height; past it the points miss much of the cycle
_SURE, _UNLIKE = 6.0, 0.1  # in deviations, and as a share of the signal
_BREAK_UP = 0.04  # days: about that of the densest dwarfs and brown dwarfs
_FLAT = 0.1  # how far most of the light strays from its median, over the depth of the dips
_SAMPLINGS = 1 / 365.25, 1.0, 1 + 1 / 365.25  # cycles a day: the year, and the solar and sidereal days
_ALIASED, _MISFIT = 0.5, 2.0  # the window function's height; and the residuals over their errors
_AT_ONCE = 0.03  # of a period: bands so close in time see one change of shape, and count once
_AHEAD = 12.0  # in ln L. Of RR Lyrae stars with a smaller lead, a third disagree with the published period


def period_doubts(
    problem: Problem, theta: Floats, copies: Sequence[Component[Any]], period: float
) -> Iterator[Finding]:
    model, series = problem.model, series_of(copies)
    scales, time = model.scales_of(series), problem.curve.time[problem.curve.rows_of(series)]
    is_of_spots = copies[0] in model.terms and "period" in copies[0].slots
    doubt = partial(doubtful_period, copies[0].origin, period)
    if scales.span < _FEWEST_TURNS * period:
        yield doubt(f"the data span only {scales.span / period:.1f} times that; add more data")
    elif copies[0] in model.terms and not any(_repeats(copy, model.columns(theta), period) for copy in copies):
        yield doubt("the signal hardly repeats after that time, so it may be only a timescale of the noise")
    elif cause := instrument_line(time, scales.cadence, period):
        yield doubt(f"so is that of {cause}; give the period a prior that leaves it out")
    elif is_of_spots and period < _BREAK_UP and model.variables[copies[0].slots["period"]].is_default:
        yield doubt(f"no spotted star turns so fast; give the period a prior that starts at {_BREAK_UP} d")
    elif is_of_spots and _is_mostly_dips(problem, theta, series):
        yield doubt("the light is flat between narrow dips, as of eclipses; try the transit config")
    elif order := _harmonic_below_the_prior(problem, theta, copies, period):
        yield doubt(f"the signal is at {period / order:.4g} d, which the prior leaves out; widen it")


def doubtful_period(part: str, period: float, objection: str, digits: int = 4) -> Finding:
    return Finding(Reason.DOUBTFUL_PERIOD, f"that of {part} is {period:.{digits}g} d, but {objection}", part, period)


def _is_mostly_dips(problem: Problem, theta: Floats, series: Sequence[int]) -> bool:
    index = max(series, key=lambda x: len(problem.curve.series_rows[x]))
    light = problem.residual(theta)[problem.curve.series_rows[index]] * problem.model.scales_of([index]).per_flux
    lowest, low, usual, highest = np.quantile(light, [0.01, 0.2, 0.5, 0.9])
    return problem.curve.series[index].is_photometry and max(usual - low, highest - usual) < _FLAT * (usual - lowest)


def _harmonic_below_the_prior(problem: Problem, theta: Floats, copies: Sequence[Component[Any]], period: float) -> int:
    """Its order, if it is far larger than a fundamental that may be no more than noise; else 0."""
    rows, orders = problem.curve.rows_of(series_of(copies)), np.arange(1, 5)
    shortest = problem.model.ranges(copies[0]).get("period", (0.0, np.inf))[0]
    if period / orders[-1] >= shortest or len(rows) <= 4 * len(orders):
        return 0
    value = (problem.residual(theta) + problem.mean.parts(theta).get(copies[0].origin, 0.0))[rows]
    waves = np.exp(2j * np.pi * np.outer(problem.curve.time[rows] - problem.curve.time[0], orders) / period).view(float)
    weights = np.linalg.lstsq(waves, value - value.mean(), rcond=1e-3)[0]
    sizes, error = np.abs(weights.view(complex)), np.std(value - waves @ weights) * np.sqrt(2 / len(rows))
    order = int(orders[sizes.argmax()])
    return order * bool(period / order < shortest and sizes[0] < min(_SURE * error, _UNLIKE * sizes.max()))


def window(time: Floats, frequency: float) -> float:
    """The window function: the length of the mean of the points' phases as unit vectors."""
    return float(abs(np.exp(2j * np.pi * frequency * (time - time[0])).mean()))


def instrument_line(time: Floats, cadence: float, period: float) -> str | None:
    """What else has this period, or a small multiple of it."""
    is_kepler = any(abs(cadence * count / _KEPLER_CADENCE - 1) < 1e-3 for count in (1, 30))
    if is_kepler and np.abs(np.log(period / _K2_ROLL * np.r_[0.5, 1:7])).min() < _ON_A_LINE:
        return "K2's roll, or a harmonic of it"
    is_clumped = window(time, 1 / period) > _CLUMPED
    return "the sampling, as with a day or a year" if is_clumped and np.ptp(time) > period else None


def _repeats(term: Component[Term], columns: Any, period: float) -> bool:
    lags = np.linspace(0, period, 17)
    kernel = Process(blocks_of(term, columns), Schedule(lags[:1]), np.zeros(1)).cross_dot(lags, np.ones(1))
    return bool(kernel[-1] - max(kernel.min(), 0) >= _REPEATING * kernel[0])


def _changes_shape(problem: Problem, theta: Floats, copies: Sequence[Component[Any]]) -> bool:
    """What a wave leaves beyond the errors is a change in its shape, not noise."""
    excess = np.abs(problem.residual(theta)) - _MISFIT * 0.67 * problem.curve.error  # 0.67 is a Gaussian's median
    return bool(np.median(excess[problem.curve.rows_of(series_of(copies))]) >= 0)


def _bands_at_once(problem: Problem, copies: Sequence[Component[Any]], period: float) -> float:
    """How many times over the likelihood counts one such change."""
    time = problem.curve.time[problem.curve.rows_of(series_of(copies))]
    return min(len(time) / (1 + np.count_nonzero(np.diff(time) > _AT_ONCE * period)), len(copies))


def alternation_doubts(problem: Problem, theta: Floats, copies: Sequence[Component[Any]]) -> Iterator[Finding]:
    """Whether odd and even cycles of a wave differ, as they do in a binary that is fitted at half its period."""
    given, process = copies[0].values(problem.model.columns(theta)), problem.process(theta)
    angle = np.pi * (problem.curve.time - given["t0"]) / given["period"]
    orders = np.arange(1, 2 * max(copies[0].part.harmonics, 2), 2)
    waves = np.exp(1j * np.outer(angle, orders)).view(float)
    waves *= np.isin(problem.curve.series_index, series_of(copies))[:, None]
    design, white = process.whiten(waves), process.whiten(problem.residual(theta))
    weights = np.linalg.lstsq(design, white, rcond=None)[0]
    left = np.sum(np.square(white - design @ weights)) / max(len(white) - len(weights) - len(theta), 1)
    left *= _bands_at_once(problem, copies, given["period"]) if _changes_shape(problem, theta, copies) else 1
    ratio = np.sqrt(max(np.sum(np.square(design @ weights)) / (left + 1e-300) - 2 * len(weights), 0))
    if ratio > _SURE and np.std(waves @ weights) > _UNLIKE * np.std(problem.mean.parts(theta)[copies[0].origin]) / 2:
        yield Finding(
            Reason.ALTERNATE_CYCLES_DIFFER,
            f"by {ratio:.0f} sigma in {copies[0].origin}, so its period may be twice as "
            f"long; give it a prior about {2 * given['period']:.6g} d",
            copies[0].origin,
            ratio,
        )


def alias_doubts(solution: Solution, copies: Sequence[Component[Mean]], seed: int) -> Iterator[Finding]:
    """A wave that changes its shape must lead its aliases by a wide margin."""
    problem, fit, background = solution
    rows, slot = problem.curve.rows_of(series_of(copies)), copies[0].slots["period"]
    time, period = problem.curve.time[rows], fit.theta[slot]
    if not _changes_shape(problem, fit.theta, copies):
        return
    is_aliased = [window(time, frequency) > _ALIASED for frequency in _SAMPLINGS]
    reach, found = 0.5 / np.ptp(time), []
    for shift in np.outer(np.compress(is_aliased, _SAMPLINGS), [-1, 1]).ravel():
        frequency = abs(1 / period + shift)
        is_apart = min(frequency, abs(frequency - 1 / period)) > 2 * reach
        if is_apart and (near := narrowed(problem, copies[0], 1 / (frequency + reach), 1 / (frequency - reach))):
            theta = rough_optimum(near, seed, 1, (), background)
            found.append((fit.log_likelihood - near.log_likelihood(theta), theta[slot]))
    if found and (closest := min(found))[0] < _AHEAD * _bands_at_once(problem, copies, period):
        yield Finding(
            Reason.DOUBTFUL_PERIOD,
            f"that of {copies[0].origin} is {period:.6g} d, but its alias at {closest[1]:.6g} d "
            f"changes ln L by only {-closest[0]:+.1f}, and the wave leaves more than the errors; add more data",
            copies[0].origin,
            closest[1],
        )


def with_a_walk(problem: Problem, copies: Sequence[Component[Mean]]) -> Problem | None:
    """With a random walk in the series of this part, unless they have red noise already."""
    model, spec = problem.model, problem.model.spec
    if model.terms_in(series_of(copies)):
        return None
    stated = next(part for part in spec.mean if part.name == copies[0].origin)
    walk = PartSpec(
        spec.unused_name("walk"), DampedRandomWalk(), place=stated.place, series=stated.series, each=bool(stated.copies)
    )
    return problem.with_model(replace(spec, kernel=(*spec.kernel, walk)))


def wandering_doubts(solution: Solution, copies: Sequence[Component[Mean]], seed: int) -> Iterator[Finding]:
    """In a model with no red noise, a wave may stand in for it."""
    problem, fit, _ = solution
    if not (both := with_a_walk(problem, copies)):
        return
    noise = without(both, [name := copies[0].origin])
    lead = fit.log_likelihood - noise.log_likelihood(rough_optimum(noise, seed, 2, ()))
    if lead < len(problem.names) - len(noise.names) + _AHEAD:
        yield Finding(
            Reason.DOUBTFUL_PERIOD,
            f"with a random walk in place of {name}, ln L changes by {-lead:+.1f}; "
            "add a drw term to see whether the period remains",
            name,
        )
