"""The geometry of an orbit (Winn 2010). Lengths are in the star's radius, and `omega` is the star's, in degrees.

Each function takes a part's natural values as `p`: numbers, or arrays of shape (walkers,). Times are in days. An orbit
without `e` is circular. Its size is given by one of `duration`, `a` and `density`.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.solver import Values
from celcli.solver.builds import load_core

Orbit = Mapping[str, Values]

CIRCULAR = {"e": 0.0, "omega": 90.0}
GRAVITATION = 6.6743e-11  # in SI units
# The density in g/cm³ of a star around which an orbit of one stellar radius takes a day.
UNIT_DENSITY = 3 * np.pi / (GRAVITATION * 86400.0**2) / 1e3
SOLAR_RADIUS = 6.957e8  # m
_SOLAR_RADIUS_IN_DAYS = SOLAR_RADIUS / 299792458 / 86400  # of light's travel
_SOLAR_AXIS = 4.2083  # in solar radii: the semi-major axis of an orbit of one day about the Sun
_LEAST_ROR = 1e-6
# In ln distance. Two circular orbits then touch at a ratio of periods of 1.16; Kepler-36 b and c have 1.17.
_MARGIN = 0.05
_MANY_WALKERS = 16  # from which it pays to look for those with the same orbit
_SOFTNESS = 0.025  # the overlap at which half of the log below applies
_LOG_CROSSING_SURVIVAL = -6.0  # a resonance protects a few pairs that cross
# The limits of the fixed-point iteration for an eccentric orbit of a given duration.
_MAX_ITERATIONS = 12
_TOLERANCE = 1e-12


class Crossing(NamedTuple):
    """The path of a planet across its star."""

    a: Floats  # the semi-major axis
    middle: Floats  # the days from conjunction to the closest approach
    # The days from the closest approach to contacts 3 and 4, with shape (2, walkers). An eccentric orbit is not
    # symmetric, and has two more rows: the days back to contacts 2 and 1.
    ends: Floats


def shape(p: Orbit) -> tuple[Values, Values]:
    """Return the eccentricity, and omega in radians."""
    return p.get("e", CIRCULAR["e"]), np.radians(p.get("omega", CIRCULAR["omega"]))


def size_key(keys: Collection[str]) -> str:
    """Return which of these parameters gives the orbit its size: `duration`, `a` or `density`."""
    return next(key for key in ("duration", "a", "density") if key in keys)


def mean_anomaly(e: Values, true_anomaly: Values) -> Values:
    """Return the mean anomaly at a true anomaly, in radians. It is continuous from one cycle to the next."""
    beta = e / (1 + np.sqrt(1 - e * e))
    eccentric_anomaly = true_anomaly - 2 * np.arctan2(beta * np.sin(true_anomaly), 1 + beta * np.cos(true_anomaly))
    return eccentric_anomaly - e * np.sin(eccentric_anomaly)


def since_periastron(p: Orbit) -> Values:
    """Return the days from a periastron to the conjunction at `t0`."""
    e, omega = shape(p)
    return p["period"] / (2 * np.pi) * mean_anomaly(e, np.pi / 2 - omega)


def at_conjunction(p: Orbit) -> Values:
    """Return the planet's distance from the star at conjunction, over the semi-major axis."""
    e, omega = shape(p)
    return (1 - e * e) / (1 + e * np.sin(omega))


def overlaps(planets: Sequence[Orbit]) -> Floats:
    """Return how far each two orbits about one star reach into each other, in ln distance. It is 0 if they do not.

    The result has shape (planets, planets), and then that of their values. Each orbit claims a margin on both sides.
    """
    values = np.array(np.broadcast_arrays(*(x for p in planets for x in (p["period"], p.get("e", 0.0)))))
    with np.errstate(all="ignore"):
        log_axis, e = 2 / 3 * np.log(values[::2]), values[1::2]
        nearest, farthest = log_axis + np.log1p(-e) - _MARGIN, log_axis + np.log1p(e) + _MARGIN
    reach = farthest[:, None] - nearest
    overlap = np.fmax(np.minimum(reach, reach.swapaxes(0, 1)), 0.0)
    overlap[np.diag_indices(len(planets))] = 0
    return overlap


def log_survival(planets: Sequence[Orbit]) -> Values:
    """Return about the log of the chance that these orbits last, which falls smoothly to a floor as two cross."""
    squares = np.minimum(overlaps(planets), 1e3) ** 2
    return _LOG_CROSSING_SURVIVAL / 2 * np.sum(squares / (squares + _SOFTNESS**2), axis=(0, 1))


def velocities(p: Orbit, time: Floats, exposures: Floats) -> Floats:
    """Return the star's radial velocity, averaged over the exposures, with shape (points, walkers)."""
    return along_the_orbit(p, [p["K"]], time, exposures)


def along_the_orbit(p: Orbit, weights: Sequence[Values], time: Floats, exposures: Floats) -> Floats:
    """Return what the core's `read_orbit` gives for these weights, with shape (points, walkers)."""
    walkers = len(p["period"])
    elements = np.empty((4 + len(weights), walkers))
    for row, values in enumerate((p["period"], p["t0"], *(p.get(key, CIRCULAR[key]) for key in CIRCULAR), *weights)):
        elements[row] = values
    # In the steps of a gradient, most walkers have moved some other part, and keep the first one's orbit.
    is_own = (elements != elements[:, :1]).any(axis=0) if walkers >= _MANY_WALKERS else np.ones(walkers, dtype=bool)
    is_own[:1] = True
    curve = np.empty((len(time), np.count_nonzero(is_own)))
    load_core().read_orbit(time, exposures, elements.compress(is_own, axis=1), curve)
    return curve if curve.shape[1] == walkers else curve.take((np.cumsum(is_own) - 1) * is_own, axis=1)


def reversed_orbit(p: Orbit) -> dict[str, Values]:
    """Return the period, the conjunction and the shape of the same orbit, with the companion taken as the star."""
    if "e" not in p:
        return {"period": p["period"], "t0": p["t0"] + p["period"] / 2}
    e, omega = shape(p)
    turn = mean_anomaly(e, 3 * np.pi / 2 - omega) - mean_anomaly(e, np.pi / 2 - omega)
    conjunction = p["t0"] + p["period"] * turn / (2 * np.pi)
    return {"period": p["period"], "t0": conjunction, "e": e, "omega": (np.degrees(omega) + 180 + 0 * e) % 360}


def seen_from_behind(p: Orbit) -> dict[str, Values]:
    """Return the geometry of the occultation as that of a transit, of the star across its companion."""
    ror = np.maximum(p["ror"], _LEAST_ROR)
    behind = reversed_orbit(p)
    impact = p["b"] * at_conjunction(behind) / at_conjunction(p)
    return behind | {"ror": 1 / ror, "a": semimajor_axis(p) / ror, "b": impact / ror}


def light_time(p: Orbit, star: Mapping[str, Values]) -> Values:
    """Return the days that light takes from the planet's place at occultation to its place at transit.

    The orbit's size comes from the star's radius, or else from its mass, or else from the Sun's.
    """
    a = semimajor_axis(p)
    axis = a * star["radius"] if "radius" in star else _SOLAR_AXIS * np.cbrt(star.get("mass", 1.0) * p["period"] ** 2)
    sine = np.sqrt(1 - (p["b"] / (a * at_conjunction(p))) ** 2)
    return _SOLAR_RADIUS_IN_DAYS * axis * sine * (at_conjunction(p) + at_conjunction(reversed_orbit(p)))


def semimajor_axis(p: Orbit) -> Values:
    """Return the semi-major axis over the star's radius."""
    if "a" in p:
        return p["a"]
    if "density" in p:
        return np.cbrt(p["density"] * p["period"] ** 2 / UNIT_DENSITY)
    a = _approximate_axis(p, p["duration"])
    if "e" not in p:
        return a
    # Adjust the duration that the approximation is given, until the exact one is right.
    adjusted_duration = p["duration"]
    for _ in range(_MAX_ITERATIONS):
        ratio = p["duration"] / _total_duration(_crossing(p, a))
        adjusted_duration = adjusted_duration * ratio
        a = _approximate_axis(p, adjusted_duration)
        if not np.any(np.abs(ratio - 1) > _TOLERANCE):
            break
    return a


def _approximate_axis(p: Orbit, duration: Values) -> Values:
    """Return the semi-major axis for a transit of this duration, which is exact for a circular orbit.

    In any other, the planet is taken to keep the distance that it has at conjunction (Kipping 2010).
    """
    e, _ = shape(p)
    distance = at_conjunction(p)
    half_angle = np.pi * duration / p["period"] * np.sqrt(1 - e**2) / distance**2
    sine = np.where(half_angle < np.pi / 2, np.sin(half_angle), np.nan)
    return np.sqrt(((1 + p["ror"]) ** 2 - p["b"] ** 2) / sine**2 + p["b"] ** 2) / distance


def density(p: Orbit) -> Values:
    """Return the star's mean density in g/cm³, by Kepler's third law (Seager and Mallén-Ornelas 2003)."""
    if "density" in p:
        return p["density"]
    with np.errstate(all="ignore"):
        return UNIT_DENSITY * semimajor_axis(p) ** 3 / p["period"] ** 2


def duration(p: Orbit) -> Values:
    """Return the days from first to fourth contact, or NaN if there is no transit."""
    if "duration" in p:
        return p["duration"]
    return np.where(p["b"] < 1 + p["ror"], _total_duration(crossing(p)), np.nan)


def _total_duration(path: Crossing) -> Values:
    return path.ends[1] + path.ends[-1]


def crossing(p: Orbit) -> Crossing:
    """Return the path of the transit. Its ends are 0 if the planet misses the star, and NaN if it hits it."""
    return _crossing(p, semimajor_axis(p))


def _crossing(p: Orbit, a: Values) -> Crossing:
    """Return the path of the transit at this semi-major axis, whatever size `p` gives the orbit."""
    e, omega = shape(p)
    ror, b = p["ror"], p["b"]
    mean_motion = 2 * np.pi / p["period"]
    is_possible = (a * (1 - e) > 1 + ror) & (e < 1)
    if "e" not in p:
        # These are the squares of half the chord between contacts 2 and 3, and between contacts 1 and 4.
        inner, outer, _ = np.broadcast_arrays((1 - ror) ** 2 - b * b, (1 + ror) ** 2 - b * b, a)
        ends = np.arcsin(np.sqrt(np.maximum([inner, outer], 0) / (a * a - b * b))) / mean_motion
        return Crossing(a, np.zeros(1), np.where(is_possible, ends, np.nan))

    # For the closest approach and for each contact, the core finds the tangent of half the angle from conjunction.
    geometry = np.array(np.broadcast_arrays(b, a * at_conjunction(p), e * np.cos(omega), e * np.sin(omega), ror))
    tangents = np.empty(geometry.shape)
    load_core().find_contacts(geometry.reshape(5, -1), tangents.reshape(5, -1))
    times = mean_anomaly(e, np.pi / 2 - omega + 2 * np.arctan(tangents)) / mean_motion  # since periastron
    closest, contacts = times[0], times[1:]
    return Crossing(a, closest - since_periastron(p), np.where(is_possible, np.abs(contacts - closest), np.nan))


def separation(p: Orbit, a: Values, since: Floats) -> Floats:
    """Return the distance on the sky between the planet and the star's centre, at these days from conjunction.

    `since` and the result have the walkers on their last axis.
    """
    mean_motion = 2 * np.pi / p["period"]
    b = p["b"]
    if "e" not in p:
        return np.sqrt(b * b + (a * a - b * b) * np.sin(mean_motion * since) ** 2)
    e, omega = shape(p)
    walkers = len(e)
    anomaly = mean_motion * (since + since_periastron(p))
    solution = np.empty((2, since.size // walkers, walkers))
    load_core().solve_kepler(anomaly.reshape(-1, walkers), e.copy(), solution)
    sine, cosine = solution  # of the eccentric anomaly

    # The position in the orbit's plane, over a: first with x towards periastron, and then relative to the observer.
    x = cosine - e
    y = np.sqrt(1 - e * e) * sine
    across = x * np.cos(omega) - y * np.sin(omega)
    towards = x * np.sin(omega) + y * np.cos(omega)
    return np.sqrt(np.square(a * across) + np.square(b / at_conjunction(p) * towards)).reshape(since.shape)
