"""A time of its own for each transit of a part with `ttv`: their fit, their table, and the line through them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from celcli.analysis.signals.kind import Derived, SignalKind
from celcli.analysis.solution import Solution, thorough
from celcli.containers import Floats, Integers, Report
from celcli.findings import Caution, Finding
from celcli.model.ephemeris import Ephemeris
from celcli.model.priors import Prior
from celcli.model.problem import Problem
from celcli.model.spec import Fixed, Free, PartSpec, Setting
from celcli.posterior.fit import Fit


@dataclass(frozen=True)
class TransitTiming:
    """Settings of the fit of each transit's time."""

    min_sigma: float = 3.0  # a transit's depth over its error: a fainter one has no time to speak of
    max_events: int = 100  # the curvature takes their number squared
    trial_delays: int = 41  # across the prior of each


TRANSIT_TIMING = TransitTiming()

_PERCENTILES = {"p16": 16, "median": 50, "p84": 84}


def with_transit_times(solution: Solution, transit: SignalKind) -> Solution:
    """Return the fit with a delay for each transit that shows, or the same fit with a warning if there can be none.

    The ephemeris is then fixed, so each delay is an O − C. If the ephemeris rests on the transits alone, it is moved to
    the line through their times, and they are fitted once more.
    """
    name = transit.name
    orbit = transit.first.in_all_parameterisations(transit.model, transit.theta)
    max_delay = min(orbit["duration"], orbit["period"] / 4)
    events, delays = _scan(solution.problem, transit, max_delay)
    if not len(events):
        return solution.with_warning(Finding(Caution.NOT_TIMED, f"{name} has no transit that shows by itself", name))
    if len(events) > TRANSIT_TIMING.max_events:
        message = f"{name} has {len(events)} transits; keep {TRANSIT_TIMING.max_events} or fewer with data.time_range"
        return solution.with_warning(Finding(Caution.NOT_TIMED, message, name))

    first = min(events[0], 0)  # no event may have a negative number
    events = events - first
    ephemeris = np.array([orbit["t0"] + first * orbit["period"], orbit["period"]])
    design = np.column_stack([np.ones(len(events)), events])
    names = [f"{name}.dt{event}" for event in events]
    is_movable = len(events) > 1 and _rests_on_transits(transit, "t0") and _rests_on_transits(transit, "period")
    timed = solution
    for _ in range(2 if is_movable else 1):
        part = _with_delays(solution.spec.part(name), events, ephemeris, max_delay)
        guess = dict(zip(names, delays, strict=True))
        timed = timed.refit(solution.spec.replacing(name, part), thorough(), guesses=[guess])
        slots = [timed.problem.names.index(delay) for delay in names]
        weight = 1 / np.nan_to_num(timed.fit.error[slots], nan=max_delay)
        change = np.linalg.lstsq(design * weight[:, None], timed.fit.theta[slots] * weight, rcond=None)[0]
        ephemeris += change
        delays = timed.fit.theta[slots] - design @ change
    return timed.with_starts_of(solution)


def _rests_on_transits(transit: SignalKind, key: str) -> bool:
    """Return whether only these transits say what this parameter is: no velocities, no other part and no prior."""
    model = transit.model
    slot = transit.first.slots[key]
    is_shared = any(slot in other.slots.values() for other in model.components if other not in transit.copies)
    return model.is_free(slot) and model.priors.each[slot].is_flat and not is_shared


def _with_delays(part: PartSpec, events: Integers, ephemeris: Floats, max_delay: float) -> PartSpec:
    """Return the part with its epoch and its period fixed at `ephemeris`, and a free delay for each event."""
    epoch, period = ephemeris.tolist()
    settings: dict[str, Setting] = {"t0": Fixed(epoch), "period": Fixed(period)}
    settings |= {f"dt{event}": Free(Prior("uniform", (-max_delay, max_delay))) for event in events}
    copies = {}
    for series, of_series in part.copies.items():
        copies[series] = {key: setting for key, setting in of_series.items() if key not in settings}
    timed = replace(part.part, events=tuple(events.tolist()))
    return replace(part, part=timed, settings={**part.settings, **settings}, copies=copies)


def _scan(problem: Problem, transit: SignalKind, max_delay: float) -> tuple[Integers, Floats]:
    """Return the events that show, counted from t0, and the delay at which the fitted transit best matches each."""
    theta = transit.theta
    process = problem.process(theta)
    cycle = Ephemeris(problem.model, transit.first, theta).cycle(problem.curve.time)
    events, event = np.unique(cycle, return_inverse=True)
    fitted = problem.mean.delayed(theta, transit.copies, 0.0)
    weighted_data = process.solve(problem.residual(theta) + fitted)
    trials = max_delay * np.linspace(-1, 1, TRANSIT_TIMING.trial_delays)
    gains = []
    for delay in trials:
        template = problem.mean.delayed(theta, transit.copies, delay)
        gains.append(np.bincount(event, template * (weighted_data - process.solve(template) / 2)))
    is_seen = np.bincount(event, fitted * process.solve(fitted)) > TRANSIT_TIMING.min_sigma**2
    return events[is_seen], 0.95 * trials[np.argmax(gains, axis=0)[is_seen]]  # a start must lie within its prior


def timing_table(transit: SignalKind, fit: Fit, samples: Floats | None) -> list[Report]:
    """Return a row for each timed transit, with its times in days. The percentiles are those of `delay`."""
    rows = []
    for event in sorted(transit.first.part.events):
        slot = transit.first.slots[f"dt{event}"]
        is_free = transit.model.is_free(slot)
        delay = transit.values[f"dt{event}"]
        calculated = transit.values["t0"] + event * transit.values["period"]
        row = {"event": event, "calculated": calculated, "observed": calculated + delay, "delay": delay}
        row["error"] = fit.error[slot] if is_free else None
        if samples is not None:
            for name, percent in _PERCENTILES.items():
                row[name] = np.percentile(samples[:, slot], percent) if is_free else delay
        rows.append(row)
    return rows


def mean_ephemeris(transit: SignalKind, fit: Fit, thetas: Floats) -> Iterator[Derived]:
    """Yield the epoch and the period of the weighted line through the transits' own times, if two or more have one."""
    events = transit.first.part.events
    if len(events) < 2:
        return
    model = transit.model
    values = transit.first.values(model.columns(thetas))
    keys = [f"dt{event}" for event in events]
    delays = np.array([values[key] + np.zeros(len(thetas)) for key in keys])
    errors = np.r_[fit.error, np.full(len(model.fixed), np.nan)][[transit.first.slots[key] for key in keys]]
    weight = 1 / np.nan_to_num(errors, nan=1.0)
    estimators = np.linalg.pinv(np.vander(events, 2, increasing=True) * weight[:, None]) * weight
    for key, estimator in zip(("t0", "period"), estimators, strict=True):
        error = float(np.linalg.norm(np.nan_to_num(estimator * errors)))
        yield Derived(f"{transit.name}.mean_{key}", values[key] + estimator @ delays, "d", error)
