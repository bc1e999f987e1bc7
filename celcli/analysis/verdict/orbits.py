"""Whether a Keplerian is a planet's. Velocities are taken by night and in seasons, which leaves its own periods."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from celcli.analysis.clipping import Solution
from celcli.analysis.verdict.periods import doubtful_period, window, with_a_walk
from celcli.containers import Floats
from celcli.findings import Finding, Reason
from celcli.model.answer import Answer
from celcli.model.components import Component, copies_of, series_of
from celcli.model.edits import carried_over, without
from celcli.model.parts.base import Mean
from celcli.model.problem import Problem
from celcli.optimise.multistart import rough_optimum
from celcli.posterior.fit import Fit

_YEAR = 1 / 365.25  # cycles a day
# Each frequency of the Earth's, and how near to it is too near, however long the data run. A day's reach holds the
# sidereal one.
_CALENDAR = {"a year": (_YEAR, 0.05 * _YEAR), "half a year": (2 * _YEAR, 0.05 * _YEAR)}
_CALENDAR |= {"a day": (1 + _YEAR / 2, _YEAR), "half a day": (2 + _YEAR, 2 * _YEAR)}
_SAMPLINGS = {_YEAR: "yearly", 1 / 29.53: "monthly"} | dict.fromkeys(
    (1, 1 + _YEAR, 2, 2 + _YEAR, 2 + 2 * _YEAR), "daily"
)
_ALIASED = 0.25  # the window function's height
_KNOWN = 0.01  # in ln period: a prior this narrow comes from transits
_SPOTS = 0.03  # in ln period: how far the periods of a star's spots differ
_FEW, _MOSTLY = 2, 0.6  # points, and their share of the signal's χ²
_BESIDE_A_WALK = 8.0  # in ln L, on top of 1 for each parameter. `python -m benchmarks orbits` tries it on red noise
_WEIGHED = 3.0  # K over its error


def orbit_doubts(solution: Solution, copies: Sequence[Component[Mean]], seed: int) -> Iterator[Finding]:
    problem, theta, name = solution.problem, solution.fit.theta, copies[0].origin
    shortest, longest = problem.model.ranges(copies[0])["period"]
    transits = [mean.slots["period"] for mean in problem.model.means if mean.part.is_eclipse]
    if longest < shortest * np.exp(_KNOWN) or copies[0].slots["period"] in transits:
        return
    time = problem.curve.time[problem.curve.rows_of(series_of(copies))]
    period, span = copies[0].in_every_form(problem.model, theta)["period"], np.ptp(time) or np.nan
    doubt = partial(doubtful_period, name, period, digits=5)
    if span < period:
        yield doubt(f"the data span only {span / period:.1f} times that; add more data, or fit a trend")
    elif near := [word for word, (line, reach) in _CALENDAR.items() if abs(1 / period - line) < reach + 0.25 / span]:
        yield doubt(f"that is about {near[0]}, which the Earth or the instrument may have put there")
    elif alias := next(_aliases(problem, theta, time, name, period), None):
        yield doubt(f"{alias}, so the two may be one signal")
    elif spots := next(_rotations(problem, theta, copies, period, span), None):
        yield doubt(f"{spots}, so it may be the star's")
    elif _rests_on_few(problem, theta, copies):
        yield Finding(
            Reason.FEW_POINTS,
            f"most of the signal of {name} is in {_FEW} of them, which may be outliers; try `e: 0`",
            name,
        )
    else:
        yield from _activity_doubts(solution, copies, seed)


def _aliases(problem: Problem, theta: Floats, time: Floats, name: str, period: float) -> Iterator[str]:
    reach = 1 / np.ptp(time)
    for other, (first, *_) in copies_of(
        x for x in problem.model.means if x.origin != name and x.part.observables
    ).items():
        frequency = 1 / first.values(problem.model.columns(theta))["period"]
        beats = np.abs(1 / period + np.array([-1, 1]) * frequency)
        if beats[0] < reach:
            yield f"the data cannot tell it from that of {other}"
        for line, word in _SAMPLINGS.items():
            if np.abs(beats - line).min() < reach / 2 and line > 2 * reach and window(time, line) > _ALIASED:
                yield f"that is a {word} alias of the period of {other}"


def _rotations(
    problem: Problem, theta: Floats, copies: Sequence[Component[Mean]], period: float, span: float
) -> Iterator[str]:
    for term in problem.model.terms_in(series_of(copies)):
        turn = term.part.period(term.values(problem.model.columns(theta))) or np.nan
        for order, share in enumerate(("", "half ", "a third of "), 1):
            if abs(1 / period - order / turn) < max(1 / span, _SPOTS * order / turn):
                yield f"that is about {share}the period of {term.origin}"


def _rests_on_few(problem: Problem, theta: Floats, copies: Sequence[Component[Mean]]) -> bool:
    signal = problem.mean.parts(theta)[copies[0].origin]
    for rows in problem.curve.series_rows:
        signal[rows] -= np.median(signal[rows])
    shares = np.sort(np.square(problem.process(theta).whiten(signal)))
    return bool(shares[-_FEW:].sum() > _MOSTLY * shares.sum())


def _activity_doubts(solution: Solution, copies: Sequence[Component[Mean]], seed: int) -> Iterator[Finding]:
    """In a model with no red noise, an orbit may stand in for it. So it must still be needed beside a random walk."""
    problem, fit, _ = solution
    if not (both := with_a_walk(problem, copies)):
        return
    noise, given = without(both, [name := copies[0].origin]), copies[0].in_every_form(problem.model, fit.theta)
    start, walk = carried_over(problem.model, fit.theta, noise.model, noise.start), noise.model.terms[-1].slots
    start[[walk["sigma"], walk["tau"]]] = given["K"] / 2, given["period"] / 4
    theta = rough_optimum(noise, seed, 0, [start])
    height, needed = noise.log_likelihood(theta), len(both.names) - len(noise.names) + _BESIDE_A_WALK
    if fit.log_likelihood < height + needed:
        start = carried_over(problem.model, fit.theta, both.model, carried_over(noise.model, theta, both.model))
        gain = both.log_likelihood(rough_optimum(both, seed, 0, [start])) - height
        if max(gain, fit.log_likelihood - height) < needed:
            yield Finding(
                Reason.RED_NOISE,
                f"beside a random walk, {name} raises ln L by only {max(gain, 0):.1f}, so it may be the "
                "star's activity; add a kernel term to see whether it remains",
                name,
                gain,
            )


def is_weighed(fit: Fit, copies: Sequence[Component[Mean]]) -> bool:
    slot = copies[0].slots["K"]
    return bool(slot < len(fit.theta) and fit.theta[slot] > _WEIGHED * fit.error[slot])


def unweighed_doubts(
    problem: Problem, fit: Fit, copies: Sequence[Component[Mean]], answer: Answer
) -> Iterator[Finding]:
    """A transit can be sure where the velocities show nothing."""
    slot = copies[0].slots["K"]
    if slot in answer.essential and not is_weighed(fit, copies):
        yield Finding(
            Reason.UPPER_LIMIT,
            f"{problem.names[slot]} is only an upper limit, as the velocities hardly show the planet; "
            "a chain from 'celcli sample' gives it",
            copies[0].origin,
            parameters=(problem.names[slot],),
        )
