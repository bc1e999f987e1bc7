"""Coordinates in which an orbit's posterior is nearly Gaussian (Ford 2006; Eastman, Gaudi and Agol 2013).

Each function takes the columns of a part's parameters, and returns its reparameterisation if the priors allow it.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from celcli.containers import Floats
from celcli.model.parts import orbits
from celcli.model.parts.coordinates import FARTHEST, Reparameterisation, beyond_soft_edges, within_soft_edges
from celcli.model.parts.transit_shape import covered_middle, radii_of_equal_depth, relative_brightness
from celcli.model.priors import FULL_CIRCLE, Prior, Priors
from celcli.solver import Values


def eccentricity_plane(slots: Mapping[str, int], priors: Priors) -> list[Reparameterisation]:
    """Return the plane of e and omega, if e may be 0 and omega may take any value."""
    count = len(priors.each)
    e, omega = slots.get("e", count), slots.get("omega", count)
    if max(e, omega) < count and priors.is_circle[omega] and priors.natural_low[e] == priors.low[e] == 0:
        return [EccentricityPlane(e, omega, priors.high[e])]
    return []


def limb_darkening(q1: int, q2: int, priors: Priors) -> list[Reparameterisation]:
    """Return linear coordinates for the q1 and q2 in these columns, if each may be anything from 0 to 1."""
    is_whole = [
        x < len(priors.each) and priors.each[x].support == (0, 1) and priors.each[x].power == 1 for x in (q1, q2)
    ]
    return [LinearLimbDarkening(q1, q2)] if all(is_whole) and q1 != q2 and not priors.is_log[[q1, q2]].any() else []


def transit_depth(slots: Mapping[str, int], priors: Priors, p: Mapping[str, float]) -> list[Reparameterisation]:
    """Return a coordinate for `ror` that follows the transit's depth, if its prior is flat and `b` is free too."""
    count = len(priors.each)
    if max(slots["ror"], slots["b"]) >= count or not priors.each[slots["ror"]].is_flat or not p["b"] < 1 + p["ror"]:
        return []
    return [TransitDepth(slots, priors, p)]


def transit_size(slots: Mapping[str, int], priors: Priors) -> list[Reparameterisation]:
    """Return a coordinate for `a` or `density` that follows the transit's duration, if its prior is flat."""
    key = orbits.size_key(slots)
    if key == "duration" or slots[key] >= len(priors.each) or not priors.each[slots[key]].is_flat:
        return []
    return [TransitSize(slots, key, priors.each[slots[key]])]


class EccentricityPlane(Reparameterisation):
    """A plane on which a small e lies at about (√e cos omega, √e sin omega), and the prior's end is at infinity."""

    low = -6.0  # the prior is about a Gaussian of deviation 0.7
    high = 6.0
    stride = 0.3

    def __init__(self, e: int, omega: int, highest: float) -> None:
        self.slots = [e, omega]
        self._highest = highest  # of e, in its prior's coordinate
        self.log_constant = float(np.log(highest * FULL_CIRCLE / np.pi))

    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        e, omega = self.slots
        across, along = points[:, e], points[:, omega]
        exponent = -(across * across + along * along)
        x[:, e] = -self._highest * np.expm1(exponent)
        x[:, omega] = np.degrees(np.arctan2(along, across))
        return exponent

    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        e, omega = self.slots
        radius = np.sqrt(-np.log1p(-np.minimum(x[:, e] / self._highest, 1 - 1e-12)))
        angle = np.radians(x[:, omega])
        points[:, e] = radius * np.cos(angle)
        points[:, omega] = radius * np.sin(angle)


class LinearLimbDarkening(Reparameterisation):
    """√q1 and u1 / 2, in which the flux is linear and Kipping's prior is flat over a triangle.

    Where q2 reaches 1, u1 has no bound but an exponential edge.
    """

    _SOFTNESS = 0.1  # the width of that edge, in q2
    _WHOLE_ROOM = float(np.logaddexp(0, 1 / _SOFTNESS))

    low = 0.0
    high = np.array([1.0, 1 + FARTHEST * _SOFTNESS])
    stride = 0.25
    log_constant = float(np.log(2 / (_SOFTNESS * _WHOLE_ROOM)))

    def __init__(self, q1: int, q2: int) -> None:
        self.slots = [q1, q2]

    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        q1, q2 = self.slots
        root = points[:, q1]
        room = (1 - points[:, q2] / (root + 1e-300)) / self._SOFTNESS
        x[:, q1] = root * root
        x[:, q2] = 1 - np.logaddexp(0, room) / self._WHOLE_ROOM
        return -np.logaddexp(0, -room)

    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        q1, q2 = self.slots
        least = margin * self._SOFTNESS
        room = np.log(np.expm1(self._WHOLE_ROOM * np.maximum(1 - x[:, q2], least)))
        points[:, q1] = np.sqrt(np.maximum(x[:, q1], least**2))
        points[:, q2] = points[:, q1] * (1 - self._SOFTNESS * room)


class TransitDepth(Reparameterisation):
    """About the log of the `ror` that a central transit of the same depth would have, with no limb darkening.

    The data fix the depth. A planet nearer to the limb must be larger to give it, and one that grazes far larger, which
    is a thin and sharply curved ridge (Gilbert 2022). What is scaled is the excess of `ror` over the least that touches
    the star, by a factor that is tabled for the depth at the MAP, `p`. The limits of the prior become soft edges.
    """

    _EDGE = 0.02  # the width of those edges, in ln excess
    _REACH = 4.0  # in ln excess, past the prior's limits; it leaves out only planets that all but miss the star
    _LEAST_EXCESS = 1e-9
    _NODES = 600  # of the table

    reads_others = True

    def __init__(self, slots: Mapping[str, int], priors: Priors, p: Mapping[str, float]) -> None:
        self.slots = [slots["ror"]]
        self._transit = slots
        prior = priors.each[slots["ror"]]
        self._is_log, self._limits = prior.is_log, prior.support
        self._impacts = np.linspace(0, min(priors.natural_high[slots["b"]], 1 + prior.support[1], 2), self._NODES)
        radii = radii_of_equal_depth(p, self._impacts)
        excess = radii - np.maximum(self._impacts - 1, 0)
        self._middles = np.minimum(covered_middle(radii, self._impacts), 0.999)
        self._log_factors = np.log(excess / excess[0]) + np.log(relative_brightness(self._middles, p)) / 2

        least = max(prior.support[0], 1e-4 * prior.support[1])
        self.low, self.high = np.log(least) - self._REACH, np.log(prior.support[1]) + self._REACH
        self.stride = min(np.log(prior.support[1] / least) / 4, 1.0)

    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        (slot,) = self.slots
        clearance, log_factor, lowest, highest = self._given(columns)
        log_excess, log_jacobian = within_soft_edges(points[:, slot] + log_factor, lowest, highest, self._EDGE)
        ror = clearance + np.exp(log_excess)
        x[:, slot] = np.log(ror) if self._is_log else ror
        return log_jacobian + log_excess - self._is_log * np.log(ror)

    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        (slot,) = self.slots
        clearance, log_factor, lowest, highest = self._given(columns)
        log_excess = np.log(np.maximum(columns[slot] - clearance, self._LEAST_EXCESS))
        points[:, slot] = beyond_soft_edges(log_excess, lowest, highest, self._EDGE, margin) - log_factor

    def _given(self, columns: Sequence[Values]) -> tuple[Values, Values, Values, Values]:
        """Return the least `ror` that touches the star, the log of the factor, and the limits of the log excess."""
        p = {key: columns[self._transit[key]] for key in ("b", "q1", "q2")}
        brightness = relative_brightness(np.interp(p["b"], self._impacts, self._middles), p)
        log_factor = np.interp(p["b"], self._impacts, self._log_factors) - np.log(brightness) / 2
        clearance = np.maximum(p["b"] - 1, 0)
        lowest, highest = (np.log(np.maximum(limit - clearance, self._LEAST_EXCESS)) for limit in self._limits)
        return clearance, log_factor, lowest, highest


class TransitSize(Reparameterisation):
    """The log of the `a` or the `density` that a circular, central transit of the same duration would have.

    The limits of the prior become soft edges, as they no longer lie along this axis.
    """

    _EDGE = 0.02  # the width of those edges, in ln a
    _MAX_STRETCH = 10.0  # of a duration, beside that of a circular, central transit

    reads_others = True

    def __init__(self, slots: Mapping[str, int], key: str, prior: Prior) -> None:
        self.slots = [slots[key]]
        self._orbit = slots
        self._power = 3 if key == "density" else 1  # of a
        self._is_log = prior.is_log
        least, most = prior.support
        self._lowest, self._highest = lowest, highest = np.log([least or 1e-12 * most, most])
        self._edge = min(self._EDGE * self._power, (highest - lowest) / 10)

        reach = self._power * np.log(self._MAX_STRETCH) + FARTHEST * self._edge
        self.low, self.high = lowest - reach, highest + reach
        self.stride = min((highest - lowest) / 4, 1.0)

    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        (slot,) = self.slots
        unbounded = points[:, slot] + self._log_stretch(columns)
        log_size, log_jacobian = within_soft_edges(unbounded, self._lowest, self._highest, self._edge)
        x[:, slot] = log_size if self._is_log else np.exp(log_size)
        return log_jacobian if self._is_log else log_jacobian + log_size

    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        (slot,) = self.slots
        log_size = x[:, slot] if self._is_log else np.log(x[:, slot])
        unbounded = beyond_soft_edges(log_size, self._lowest, self._highest, self._edge, margin)
        points[:, slot] = unbounded - self._log_stretch(columns)

    def _log_stretch(self, columns: Sequence[Values]) -> Values:
        """Return the log of the size over that of a circular, central transit which lasts as long."""
        orbit = {key: columns[slot] for key, slot in self._orbit.items()}
        e, omega = orbits.shape(orbit)
        chord = np.sqrt(np.maximum(((1 + orbit["ror"]) ** 2 - orbit["b"] ** 2) * (1 - e * e), 0))
        stretch = chord / (1 + e * np.sin(omega) + 1e-300)
        return self._power * np.log(np.clip(stretch, 1 / self._MAX_STRETCH, self._MAX_STRETCH))
