"""The geometry of an orbit (Winn 2010). Lengths are in the star's radius, and `omega` is the star's, in degrees.

Each function takes a part's values: numbers, or arrays with one for each walker.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.solver import Values
from celcli.solver.builds import load_core

Orbit = Mapping[str, Values]

CIRCULAR = {"e": 0.0, "omega": 90.0}
GRAVITATION = 6.6743e-11  # in SI units
# In g/cm³, of a star whose planet, at one stellar radius, takes a day.
UNIT_DENSITY = 3 * np.pi / (GRAVITATION * 86400.0**2) / 1e3
_ROUNDS, _EXACT = 12, 1e-12  # of the search for an eccentric orbit of a given duration


class Crossing(NamedTuple):
    """A transit's course."""

    a: Floats
    middle: Floats  # days from conjunction to the closest approach
    ends: Floats  # (stages, walkers): days from that to contacts 3 and 4; unless it is symmetric, also back to 2 and 1


def shape(p: Orbit) -> tuple[Values, Values]:
    """The eccentricity, and omega in radians."""
    return p.get("e", CIRCULAR["e"]), np.radians(p.get("omega", CIRCULAR["omega"]))


def size_key(keys: Collection[str]) -> str:
    """Which of the three parameters that can give a transit its length is used."""
    return next(key for key in ("duration", "a", "density") if key in keys)


def mean_anomaly(e: Values, true: Values) -> Values:
    """It is continuous in the true anomaly, from turn to turn."""
    beta = e / (1 + np.sqrt(1 - e * e))
    eccentric = true - 2 * np.arctan2(beta * np.sin(true), 1 + beta * np.cos(true))
    return eccentric - e * np.sin(eccentric)


def since_periastron(p: Orbit) -> Values:
    """The days from a periastron to `t0`."""
    e, omega = shape(p)
    return p["period"] / (2 * np.pi) * mean_anomaly(e, np.pi / 2 - omega)


def at_conjunction(p: Orbit) -> Values:
    """The planet's distance then, over the semi-major axis."""
    e, omega = shape(p)
    return (1 - e * e) / (1 + e * np.sin(omega))


def velocities(p: Orbit, time: Floats, exposures: Floats) -> Floats:
    """The star's, with shape (points, walkers)."""
    elements = np.empty((5, len(p["period"])))
    for row, key in enumerate(("period", "t0", "K", "e", "omega")):
        elements[row] = p[key] if key in p else CIRCULAR[key]
    load_core().read_velocities(time, exposures, elements, out := np.empty((len(time), elements.shape[1])))
    return out


def semimajor_axis(p: Orbit) -> Values:
    if "a" in p:
        return p["a"]
    if "density" in p:
        return np.cbrt(p["density"] * p["period"] ** 2 / UNIT_DENSITY)
    a, aim = _axis_for(p, p["duration"]), p["duration"]
    for _ in range(_ROUNDS * ("e" in p)):
        ratio = p["duration"] / _length(_crossing(p, a))
        a = _axis_for(p, aim := aim * ratio)
        if not np.any(np.abs(ratio - 1) > _EXACT):
            break
    return a


def _axis_for(p: Orbit, duration: Values) -> Values:
    """Exact for a circle; else as if the planet kept the distance that it has at conjunction (Kipping 2010)."""
    distance = at_conjunction(p)
    angle = np.pi * duration / p["period"] * np.sqrt(1 - shape(p)[0] ** 2) / distance**2
    sine = np.where(angle < np.pi / 2, np.sin(angle), np.nan)
    return np.sqrt(((1 + p["ror"]) ** 2 - p["b"] ** 2) / sine**2 + p["b"] ** 2) / distance


def density(p: Orbit) -> Values:
    """The star's (Seager and Mallén-Ornelas 2003)."""
    with np.errstate(all="ignore"):
        return p["density"] if "density" in p else UNIT_DENSITY * semimajor_axis(p) ** 3 / p["period"] ** 2


def duration(p: Orbit) -> Values:
    """From first to fourth contact."""
    return p["duration"] if "duration" in p else _length(crossing(p))


def _length(course: Crossing) -> Values:
    return course.ends[1] + course.ends[-1]


def crossing(p: Orbit) -> Crossing:
    """Its ends are NaN for a planet that misses the star, or that runs into it."""
    return _crossing(p, semimajor_axis(p))


def _crossing(p: Orbit, a: Values) -> Crossing:
    (e, omega), ror, b, rate = shape(p), p["ror"], p["b"], 2 * np.pi / p["period"]
    is_possible = (b < 1 + ror) & (a * (1 - e) > 1 + ror) & (e < 1)
    if "e" not in p:
        reaches = np.broadcast_arrays(np.maximum((1 - ror) ** 2 - b * b, 0), (1 + ror) ** 2 - b * b, a)[:2]
        ends = np.arcsin(np.sqrt(np.array(reaches) / (a * a - b * b))) / rate
        return Crossing(a, np.zeros(1), np.where(is_possible, ends, np.nan))
    geometry = np.array(np.broadcast_arrays(b, a * at_conjunction(p), e * np.cos(omega), e * np.sin(omega), ror))
    load_core().find_contacts(geometry.reshape(5, -1), (tangents := np.empty(geometry.shape)).reshape(5, -1))
    times = mean_anomaly(e, np.pi / 2 - omega + 2 * np.arctan(tangents)) / rate
    return Crossing(a, times[0] - since_periastron(p), np.where(is_possible, np.abs(times[1:] - times[0]), np.nan))


def separation(p: Orbit, a: Values, since: Floats) -> Floats:
    """On the sky, at these days from conjunction. The walkers are on the last axis."""
    rate, b = 2 * np.pi / p["period"], p["b"]
    if "e" not in p:
        return np.sqrt(b * b + (a * a - b * b) * np.sin(rate * since) ** 2)
    (e, omega), anomaly = shape(p), rate * (since + since_periastron(p))
    load_core().solve_kepler(
        anomaly.reshape(-1, len(e)), e.copy(), solved := np.empty((2, since.size // len(e), len(e)))
    )
    x, y = solved[1] - e, np.sqrt(1 - e * e) * solved[0]
    across, towards = x * np.cos(omega) - y * np.sin(omega), x * np.sin(omega) + y * np.cos(omega)
    return np.sqrt(np.square(a * across) + np.square(b / at_conjunction(p) * towards)).reshape(since.shape)
