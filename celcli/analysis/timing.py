"""The times of the transits that each have their own: observed, calculated, and the difference."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from celcli.containers import Floats
from celcli.model.components import Component, copies_of
from celcli.model.model import Model
from celcli.model.parts.base import Mean
from celcli.posterior.fit import Fit

_PERCENTS = {"p16": 16, "median": 50, "p84": 84}


def timed_transits(model: Model) -> Iterator[Component[Mean]]:
    return (copies[0] for copies in copies_of(mean for mean in model.means if mean.part.events).values())


def describe_timing(model: Model, fit: Fit, samples: Floats | None) -> dict[str, list[dict[str, Any]]]:
    """A row for each event, in days. The percentiles are those of `delay`."""
    tables: dict[str, list[dict[str, Any]]] = {}
    for transit in timed_transits(model):
        given = transit.values(model.columns(fit.theta))
        for event in sorted(transit.part.events):
            slot, delay = transit.slots[key := f"dt{event}"], given[key]
            calculated, is_free = given["t0"] + event * given["period"], slot < len(fit.theta)
            row = {"event": event, "calculated": calculated, "observed": calculated + delay, "delay": delay}
            row["error"] = fit.error[slot] if is_free else None
            if samples is not None:
                row |= {name: np.percentile(samples[:, slot], x) if is_free else delay for name, x in _PERCENTS.items()}
            tables.setdefault(transit.origin, []).append(row)
    return tables


def mean_ephemerides(model: Model, fit: Fit, theta: Floats) -> Iterator[tuple[str, Floats, float]]:
    """The epoch and the period of the line through each part's times, for each row of `theta`; and the fit's error."""
    errors = np.r_[fit.error, np.full(len(model.fixed), np.nan)]
    for transit in (transit for transit in timed_transits(model) if len(transit.part.events) > 1):
        given, keys = transit.values(model.columns(theta)), [f"dt{event}" for event in transit.part.events]
        own = errors[[transit.slots[key] for key in keys]]
        weight = 1 / np.nan_to_num(own, nan=1.0)
        solution = np.linalg.pinv(np.vander(transit.part.events, 2, increasing=True) * weight[:, None]) * weight
        delays = np.array([given[key] + np.zeros(len(theta)) for key in keys])
        for key, row in zip(("t0", "period"), solution, strict=True):
            yield (
                f"{transit.origin}.mean_{key}",
                given[key] + row @ delays,
                float(np.linalg.norm(np.nan_to_num(row * own))),
            )
