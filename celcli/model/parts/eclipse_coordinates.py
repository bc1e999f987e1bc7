"""Coordinates in which the posterior of a binary is nearly Gaussian.

Those for least squares are ones in which the light curve is nearly linear, even on their bounds. Those for sampling
follow what the data fix directly: the two depths, the duration, and e cos omega. Each function takes the columns of a
part's parameters, and returns its reparameterisation if the priors allow it.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from celcli.containers import Floats
from celcli.model.parts import eclipses, orbits
from celcli.model.parts.coordinates import Reparameterisation
from celcli.model.parts.orbit_coordinates import eccentricity_plane
from celcli.model.parts.transit_shape import covered_fraction
from celcli.model.priors import Priors
from celcli.solver import Values

_SIZES = "radius_ratio", "inclination", "brightness_ratio", "radius_sum"
_MIN_DEPTH = 3e-4  # of a first eclipse whose coordinates are used, as they leave out binaries that have none


def eccentricity_vector(slots: Mapping[str, int], priors: Priors) -> list[Reparameterisation]:
    """Return e cos omega and e sin omega, where `eccentricity_plane` applies and e's prior has no pole at 0."""
    planes = eccentricity_plane(slots, priors)
    if not planes or priors.each[slots["e"]].power < 1:
        return planes
    return [EccentricityVector(slots["e"], slots["omega"], priors.high[slots["e"]])]


def squared_cosine(slot: int, priors: Priors) -> list[Reparameterisation]:
    """Return cos² of an inclination, if that is free, and its prior is not in its logarithm."""
    if slot < len(priors.each) and not priors.is_log[slot]:
        return [SquaredCosine(slot, priors.low[slot], priors.high[slot])]
    return []


def eclipse_shapes(slots: Mapping[str, int], priors: Priors, p: Mapping[str, float]) -> list[Reparameterisation]:
    """Return coordinates for the depths and the duration, if there is an eclipse and all that sets them is free."""
    own = {slots[key] for key in _SIZES}
    are_free = len(own) == len(_SIZES) and all(x < len(priors.each) and priors.each[x].power == 1 for x in own)
    return [EclipseShapes(slots, priors)] if are_free and eclipses.depths(p)[0] > _MIN_DEPTH else []


class EccentricityVector(Reparameterisation):
    """e cos omega and e sin omega. Two eclipses fix the first far better than the second, along a straight line."""

    log_constant = float(np.log(np.degrees(1)))

    def __init__(self, e: int, omega: int, highest: float) -> None:
        self.slots = [e, omega]
        self.low, self.high, self.stride = -highest, highest, highest / 4

    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        e, omega = self.slots
        radius = np.hypot(points[:, e], points[:, omega])
        x[:, e] = np.minimum(radius, self.high)
        x[:, omega] = np.degrees(np.arctan2(points[:, omega], points[:, e]))
        return np.where(radius <= self.high, -np.log(radius + 1e-12), -np.inf)

    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        e, omega = self.slots
        points[:, e] = x[:, e] * np.cos(np.radians(x[:, omega]))
        points[:, omega] = x[:, e] * np.sin(np.radians(x[:, omega]))


class SquaredCosine(Reparameterisation):
    """cos² of an inclination from 0 to 90°. Eclipses change in proportion to that, even where they are central."""

    def __init__(self, slot: int, lowest: float, highest: float) -> None:
        self.slots = [slot]
        self.low, self.high = np.sin(np.radians([90 - highest, 90 - lowest])) ** 2
        self.stride = (self.high - self.low) / 4
        self.log_constant = float(np.log(np.degrees(0.5)))

    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        (slot,) = self.slots
        x[:, slot] = 90 - np.degrees(np.arcsin(np.sqrt(points[:, slot])))
        return -np.log(points[:, slot] * (1 - points[:, slot]) + 1e-30) / 2

    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        (slot,) = self.slots
        points[:, slot] = np.sin(np.radians(90 - x[:, slot])) ** 2


class EclipseShapes(Reparameterisation):
    """An angle along the ridge of equal depths, and the logs of the first depth, of their ratio and of the duration.

    Call β the impact parameter over that of a grazing eclipse. In the plane of (ln radius_ratio / 2, β), eclipses are
    deepest at the origin, where twins cover each other, and grow shallower along every ray from there. So the ray's
    angle and the depth name one point. The angle runs from total eclipses of star 1, through partial ones, to annular.
    The duration is the eclipse's area over its depth, which the data fix whatever its shape.
    """

    _MAX_DISTANCE = 6.0  # from the origin, which is a radius ratio of 160,000
    _MISSED = 1e-4  # of the area that the first eclipse covers, which is taken for the second's if it has none
    _STEP = 1e-6  # of the differences in the distance
    _TOLERANCE = 1e-9  # in ln depth
    _MAX_ITERATIONS = 40
    _CHORD = (np.arange(6)[:, None] + 0.5) / 6  # the fractions of the half chord at which the area is summed

    reads_others = True
    low = np.array([0.0, -16.0, -16.0, -12.0])
    high = np.array([np.pi, 0.0, 16.0, 3.0])
    stride = 0.5
    log_constant = float(np.log(2 * np.degrees(1)))

    def __init__(self, slots: Mapping[str, int], priors: Priors) -> None:
        self.slots = [slots[key] for key in _SIZES]
        self._others = {key: slot for key, slot in slots.items() if key not in _SIZES}
        self._is_log = priors.is_log[self.slots]
        self._lowest, self._highest = priors.low[self.slots], priors.high[self.slots]

    def to_priors(self, points: Floats, x: Floats, columns: Sequence[Values]) -> Floats:
        p = {key: columns[slot] for key, slot in self._others.items()}
        angle, log_depth, log_ratio, log_duration = points[:, self.slots].T
        distance, slope = self._distance(p, angle, log_ratio, np.log(1 - p.get("third_light", 0.0)) - log_depth)
        ratio, impact = np.exp(2 * distance * np.cos(angle)), distance * np.sin(angle)
        first, second = self._covered(p, ratio, impact)

        # This is the sum of the radii over the distance at conjunction, and first also over sin i.
        size = np.exp(log_duration) / self._duration_per_size(p, ratio, impact, first)
        size /= np.hypot(1, impact * size)
        sine = np.sqrt(1 - (impact * size) ** 2)
        brightness = np.exp(log_ratio) * first / second / ratio**2
        values = np.column_stack(
            [ratio, np.degrees(np.arccos(impact * size)), brightness, size * orbits.at_conjunction(p)]
        )

        in_priors = np.where(self._is_log, np.log(values), values)
        is_inside = ((in_priors >= self._lowest) & (in_priors <= self._highest)).all(axis=1) & (slope > 0)
        x[:, self.slots] = np.where(is_inside[:, None], in_priors, (self._lowest + self._highest) / 2)
        # The Jacobian is first that of the inclination, and of the logs of the other three.
        to_own = np.log(values) @ (np.array([1, 0, 1, 1]) - self._is_log)
        return np.where(is_inside, np.log(distance / slope * size * sine) + to_own, -np.inf)

    def from_priors(self, x: Floats, points: Floats, columns: Sequence[Values], margin: float) -> None:
        p = {key: columns[slot] for key, slot in self._others.items()}
        ratio, inclination, brightness, radius_sum = (columns[slot] for slot in self.slots)
        size = radius_sum / orbits.at_conjunction(p)
        impact = np.minimum(np.sin(np.radians(90 - inclination)) / size, 1 - 1e-4)
        first, second = self._covered(p, ratio, impact)
        light = brightness * ratio**2
        points[:, self.slots] = np.column_stack(
            [
                np.arctan2(impact, np.log(ratio) / 2),
                np.log((1 - p.get("third_light", 0.0)) * first / (1 + light)),
                np.log(light * second / first),
                np.log(size / np.sin(np.radians(inclination)) * self._duration_per_size(p, ratio, impact, first)),
            ]
        )

    def _covered(self, p: orbits.Orbit, ratio: Floats, impact: Floats) -> tuple[Floats, Floats]:
        """Return the fraction of each star's flux that is hidden at its conjunction."""
        first, second = eclipses.covered_fractions(p, ratio, impact)
        return first, second + self._MISSED * first / ratio**2

    def _duration_per_size(self, p: orbits.Orbit, ratio: Floats, impact: Floats, central: Floats) -> Floats:
        """Return about the first eclipse's area over its depth, in radians of mean anomaly, for a size of 1."""
        chord = np.sqrt(1 - impact**2)
        apart = (1 + ratio) * np.hypot(impact, chord * self._CHORD)
        covered = covered_fraction({"ror": ratio, "b": apart, "q1": p["q1_1"], "q2": p["q2_1"]})
        e, _ = orbits.shape(p)
        return 2 * chord * covered.mean(axis=0) / central * orbits.at_conjunction(p) ** 2 / np.sqrt(1 - e * e)

    def _distance(self, p: orbits.Orbit, angle: Floats, log_ratio: Floats, wanted: Floats) -> tuple[Floats, Floats]:
        """Return how far along each ray the log of the stars' flux over the first depth is as `wanted`, and its slope.

        Newton's method is kept within a bracket by bisection. The slope is NaN where there is no such place.
        """
        farthest = np.minimum(1 / np.sin(angle), self._MAX_DISTANCE)
        low, high, distance = np.zeros(len(angle)), farthest, np.minimum(0.5, farthest / 2)
        for _ in range(self._MAX_ITERATIONS):
            pair = np.array([distance, distance + self._STEP])
            first, second = self._covered(p, np.exp(2 * pair * np.cos(angle)), pair * np.sin(angle))
            excess, beyond = np.log(1 / first + np.exp(log_ratio) / second) - wanted
            slope = (beyond - excess) / self._STEP
            is_found = np.abs(excess) < self._TOLERANCE
            may_be_found = (high > self._STEP) & (low < farthest - self._STEP)
            if (is_found | ~may_be_found).all():
                break
            low, high = np.where(excess < 0, distance, low), np.where(excess < 0, high, distance)
            newton = distance - excess / slope
            bisected = np.where((low == 0) & (newton < 0), high / 30, (low + high) / 2)  # faster towards the origin
            distance = np.where(is_found, distance, np.where((newton > low) & (newton < high), newton, bisected))
        return distance, np.where(is_found & may_be_found, slope, np.nan)
