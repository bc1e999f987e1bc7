"""A time of its own for each transit of a part with `ttv`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from celcli.analysis.clipping import Solution
from celcli.containers import Floats, Integers
from celcli.findings import Caution, Finding
from celcli.model.components import Component, copies_of
from celcli.model.edits import carried_over
from celcli.model.model import Model
from celcli.model.parts.base import Mean
from celcli.model.priors import Prior
from celcli.model.problem import Problem
from celcli.model.spec import Fixed, Free, ModelSpec, PartSpec
from celcli.posterior.maximum import find_map

_SEEN = 3.0  # an event's depth over its error: a fainter one has no time to speak of
_MOST_EVENTS = 100  # the curvature takes their number squared
_SHIFTS = np.linspace(-1, 1, 41)  # tried for each event, in units of its prior's reach


def wants_timing(spec: ModelSpec) -> list[str]:
    return [part.name for part in spec.mean if part.part.ttv and not part.part.events]


def timed(solution: Solution, seed: int) -> Solution:
    """The ephemeris is then fixed, so each delay is an O − C. If it rests on the transits alone, it is their line."""
    for name in wants_timing(solution.problem.model.spec):
        if copies := copies_of(x for x in solution.problem.model.means if x.part.is_eclipse).get(name):
            solution = _with_events(solution, copies, seed)
    return solution


def _with_events(solution: Solution, copies: Sequence[Component[Mean]], seed: int) -> Solution:
    (problem, fit, _), name = solution, copies[0].origin
    given = copies[0].in_every_form(problem.model, fit.theta)
    reach = min(given["duration"], given["period"] / 4)
    events, delays = _scan(problem, fit.theta, copies, reach)
    if not 0 < len(events) <= _MOST_EVENTS:
        cause = f"has {len(events)} transits; keep {_MOST_EVENTS} or fewer with data.time_range"
        cause = cause if len(events) else "has no transit that shows by itself"
        warning = Finding(Caution.NOT_TIMED, f"{name} {cause}", name)
        curve = replace(problem.curve, warnings=(*problem.curve.warnings, warning))
        return solution._replace(problem=problem.on(curve))
    first = min(events[0], 0)
    events, line = events - first, np.array([given["t0"] + first * given["period"], given["period"]])
    design = np.column_stack([np.ones(len(events)), events])
    is_refitted = len(events) > 1 and all(_is_theirs_alone(problem.model, copies, key) for key in ("t0", "period"))
    best, source, prior = fit, problem, Free(Prior("uniform", (-reach, reach)))
    for _ in range(1 + is_refitted):
        settings = {"t0": Fixed(float(line[0])), "period": Fixed(float(line[1]))} | {f"dt{n}": prior for n in events}
        spec = problem.model.spec
        mean = tuple(_timed_part(x, events, settings) if x.name == name else x for x in spec.mean)
        other = problem.with_model(replace(spec, mean=mean))
        slots = [other.names.index(f"{name}.dt{n}") for n in events]
        start = carried_over(source.model, best.theta, other.model)
        start[slots] = delays
        source, best = other, find_map(other, seed, 0, also_from=[start])
        weight = 1 / np.nan_to_num(best.error[slots], nan=reach)
        change = np.linalg.lstsq(design * weight[:, None], best.theta[slots] * weight, rcond=None)[0]
        line += change
        delays = best.theta[slots] - design @ change
    return Solution(source, replace(best, starts=fit.starts, starts_at_best=fit.starts_at_best), None)


def _is_theirs_alone(model: Model, copies: Sequence[Component[Mean]], key: str) -> bool:
    """Whether only these transits say what this parameter is: no velocities, no other part and no prior."""
    slot = copies[0].slots[key]
    is_shared = any(slot in other.slots.values() for other in model.components if other not in copies)
    return slot < len(model.names) and model.priors.each[slot].is_flat and not is_shared


def _timed_part(part: PartSpec, events: Integers, settings: Mapping[str, Fixed | Free]) -> PartSpec:
    copies = {name: {key: x for key, x in own.items() if key not in settings} for name, own in part.copies.items()}
    timed_part = replace(part.part, events=tuple(events.tolist()))
    return replace(part, part=timed_part, settings={**part.settings, **settings}, copies=copies)


def _scan(problem: Problem, theta: Floats, copies: Sequence[Component[Mean]], reach: float) -> tuple[Integers, Floats]:
    """The events that show, counted from t0, and the delay at which the fitted dip best matches each."""
    given, time, process = copies[0].values(problem.model.columns(theta)), problem.curve.time, problem.process(theta)
    cycles, event = np.unique(np.rint((time - given["t0"]) / given["period"]).astype(np.intp), return_inverse=True)
    dips = partial(problem.mean.delayed, theta, copies)
    solved, gains = process.solve(problem.residual(theta) + (fitted := dips(0.0))), []
    for dip in map(dips, reach * _SHIFTS):
        gains.append(np.bincount(event, dip * (solved - process.solve(dip) / 2)))
    is_seen = np.bincount(event, fitted * process.solve(fitted)) > _SEEN**2
    return cycles[is_seen], 0.95 * reach * _SHIFTS[np.argmax(gains, axis=0)[is_seen]]
