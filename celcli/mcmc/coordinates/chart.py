"""Coordinates in which an orbit's posterior is nearly Gaussian (Ford 2006; Eastman, Gaudi and Agol 2013)."""

from itertools import product
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.mcmc.coordinates.levels import shared_levels
from celcli.model.components import Columns, Component
from celcli.model.parts import orbits
from celcli.model.parts.base import Mean
from celcli.model.parts.coordinates import FARTHEST, into_box, log_box_constant, out_of_box
from celcli.model.priors import TURN, Prior
from celcli.optimise.objective import Posterior
from celcli.posterior.aliases import periodic_parts
from celcli.search.aliases import central_time, nearest_repeat
from celcli.solver import Values

_RADIUS, _STRIDE = 6.0, 0.3  # on the plane of e and omega, where the prior is about a Gaussian of 0.7
_MOST_STRETCH = 10.0  # of a duration, beside a circular, central transit's
# u1 has no bound where q2 reaches 1, but an exponential edge of this width in q2.
_SOFTNESS = 0.1
_WHOLE_ROOM = np.logaddexp(0, 1 / _SOFTNESS)
_EDGE = 0.02  # likewise in ln a, where its prior ends
_CLEAR = 0.02  # of a prior's width: an epoch nearer to its bound keeps its coordinate, in which that is no cliff
_ROOM = 1e4  # widths of its prior, on either side of a level whose coordinate stretches with a process
_WIDE = 0.25  # of the period: a narrower prior on an epoch may be what settles it, so that epoch is left as it is


class _Epoch(NamedTuple):
    slot: int
    mean: Component[Mean]
    best: float
    central: float  # that of the best fit, from which the axis counts


class _Size(NamedTuple):
    slot: int
    mean: Component[Mean]
    power: int  # of a, that it goes as
    low: float  # the log of its prior's lower limit
    edge: float  # the width of that limit's soft edge, in the log
    edges: Floats  # the prior's width in those: (1,)


class Chart:
    """The posterior, with these in the place of some of the priors' coordinates:

    - For e and omega, a plane on which a small e is at about √e cos omega, √e sin omega, and the prior's end is at
      infinity. Any other angle that wraps round has its circle cut opposite to `theta`.
    - For t0, the epoch at the data's centre: of the transit, or without one of a mean longitude of 90°. Epochs whole
      periods apart are one model, so each point weighs as many as the prior holds, and stands for one near `theta`'s.
    - For q1 and q2, √q1 and u1 / 2, in which the limb darkening is linear.
    - For a transit's `a` or `density`, the log of what a circular, central transit of the same duration would have.
    - For the levels of series that share a process, those of `SharedLevels`.

    Points have shape (count, k).
    """

    def __init__(self, posterior: Posterior, theta: Floats) -> None:
        self.posterior, self._model, self._priors = posterior, posterior.problem.model, posterior.priors
        self.low, self.high, self.stride = posterior.low.copy(), posterior.high.copy(), posterior.stride.copy()
        self._circles = np.flatnonzero(self._priors.is_circle)
        self.low[self._circles], self.high[self._circles] = theta[self._circles] + [[-TURN / 2], [TURN / 2]]
        self._e, self._omega = planes = np.array(self._planes(), dtype=np.intp).reshape(-1, 2).T
        self._circles = np.setdiff1d(self._circles, self._omega)
        self.low[planes], self.high[planes], self.stride[planes] = -_RADIUS, _RADIUS, _STRIDE
        self._q1, self._q2 = np.array(self._limbs(), dtype=np.intp).reshape(-1, 2).T
        self.high[self._q2] = 1 + FARTHEST * _SOFTNESS
        self._epochs = self._wide_epochs(theta)
        for slot, mean, *_ in self._epochs:
            longest, period = self._model.ranges(mean)["period"][1], mean.values(self._model.columns(theta))["period"]
            self.low[slot], self.high[slot], self.stride[slot] = -longest / 2, longest / 2, period / 4
        self._sizes = self._transit_sizes()
        for size in self._sizes:
            reach = size.power * np.log(_MOST_STRETCH) + FARTHEST * size.edge
            self.low[size.slot], self.high[size.slot] = size.low - reach, size.low + size.edge * size.edges[0] + reach
            self.stride[size.slot] = min(size.edge * size.edges[0] / 4, 1.0)
        plain = [slot for slot, x in enumerate(self._priors.each) if x.kind in ("uniform", "normal")]
        self._levels = list(shared_levels(self._model, theta, [x for x in plain if self._is_clear(x, theta)]))
        self._moved = [slot for levels in self._levels for slot in levels.slots]
        self.low[self._moved] -= _ROOM * self._priors.width[self._moved]
        self.high[self._moved] += _ROOM * self._priors.width[self._moved]

    def _planes(self) -> list[tuple[int, int]]:
        priors, count, found = self._priors, len(self.low), dict[int, int]()
        for mean in self._model.means:
            e, omega = (mean.slots.get(key, count) for key in ("e", "omega"))
            if max(e, omega) < count and priors.is_circle[omega] and priors.least[e] == priors.low[e] == 0:
                found |= {} if omega in found.values() else {e: omega}
        return list(found.items())

    def _limbs(self) -> list[tuple[int, int]]:
        """Those under Kipping's prior, which is flat in the triangle that this makes of it."""
        count, flat = len(self.low), Prior("uniform", (0, 1))
        pairs = {(mean.slots.get("q1", count), mean.slots.get("q2", count)) for mean in self._model.means}
        slots = [slot for pair in pairs for slot in pair]
        return sorted(
            x for x in pairs if all(y < count and self._priors.each[y] == flat and slots.count(y) == 1 for y in x)
        )

    def _wide_epochs(self, theta: Floats) -> list[_Epoch]:
        found, time, model = {}, self.posterior.problem.curve.time, self._model
        for part in periodic_parts(self.posterior, theta):
            centre = central_time(time, part.weight)
            for slot in part.epoch_slots:
                users = [mean for mean in model.means if slot in mean.slots.values()]
                repeats = all(x.slots.get("period") == part.period_slot and not x.part.events for x in users)
                periods = self._priors.width[slot] / part.period * (self._priors.each[slot].kind == "uniform")
                if repeats and (periods > 1 or (periods > _WIDE and self._is_clear(slot, theta))):
                    central = theta[slot] + part.period * users[0].part.reference_phase(
                        users[0].values(model.columns(theta))
                    )
                    central += part.period * np.rint((centre - central) / part.period)
                    found[slot] = _Epoch(slot, users[0], theta[slot], central)
        return list(found.values())

    def _transit_sizes(self) -> list[_Size]:
        """Each goes by the first transit that has it."""
        found, priors = {}, self._priors
        for mean, (key, power) in product(reversed(self._model.means), (("a", 1), ("density", 3))):
            if (slot := mean.slots.get(key, len(self.low))) < len(self.low) and priors.each[slot].is_flat:
                low, high = np.log([priors.least[slot] or 1e-12 * priors.most[slot], priors.most[slot]])
                edge = min(_EDGE * power, (high - low) / 10)
                found[slot] = _Size(slot, mean, power, low, edge, np.array([(high - low) / edge]))
        return list(found.values())

    def _is_clear(self, slot: int, theta: Floats) -> bool:
        priors, x = self._priors, self._priors.to_coordinates(theta)[slot]
        return min(x - priors.low[slot], priors.high[slot] - x) > _CLEAR * priors.width[slot]

    @property
    def folded(self) -> list[int]:
        """The epochs whose points each stand for every repeat."""
        return [epoch.slot for epoch in self._epochs]

    @property
    def log_constant(self) -> float:
        """What `to_priors` leaves out of the log of the Jacobian."""
        return float(
            np.log(self._priors.high[self._e] * TURN / np.pi).sum()
            + len(self._q1) * np.log(2 / (_SOFTNESS * _WHOLE_ROOM))
            - sum(np.log(levels.usual) for levels in self._levels)
            + sum(log_box_constant(size.edges) for size in self._sizes)
        )

    def __call__(self, points: Floats) -> Floats:
        x, log_weight = self.to_priors(points)
        return self.posterior(x) + log_weight

    def to_priors(self, points: Floats) -> tuple[Floats, Floats]:
        """Also the log of the Jacobian, less `log_constant`; it is -inf for a point that lies outside the priors."""
        x, log_jacobian, priors = points.copy(), np.zeros(len(points)), self._priors
        if len(self._e):
            across, along = points[:, self._e], points[:, self._omega]
            squared = across * across + along * along
            x[:, self._e] = -priors.high[self._e] * np.expm1(-squared)
            x[:, self._omega], log_jacobian = np.degrees(np.arctan2(along, across)), -squared.sum(axis=-1)
        with np.errstate(all="ignore"):
            if len(self._q1):
                root = points[:, self._q1]
                room = (1 - points[:, self._q2] / (root + 1e-300)) / _SOFTNESS
                x[:, self._q1], x[:, self._q2] = root * root, 1 - np.logaddexp(0, room) / _WHOLE_ROOM
                log_jacobian -= np.logaddexp(0, -room).sum(axis=-1)
            columns = self._columns(x)
            if self._levels:
                log_jacobian += sum(levels.to_priors(x, columns) for levels in self._levels)
                own = x[:, self._moved]
                log_jacobian[((own < priors.low[self._moved]) | (own > priors.high[self._moved])).any(axis=1)] = -np.inf
            for slot, mean, power, low, edge, edges in self._sizes:
                plain = points[:, slot] + power * _log_stretch(mean.values(columns))
                inside, more = into_box((plain[:, None] - low) / edge, edges)
                log_size = low + edge * inside[:, 0]
                x[:, slot] = log_size if priors.is_log[slot] else np.exp(log_size)
                log_jacobian += more + (0.0 if priors.is_log[slot] else log_size)
            for slot, mean, best, central in self._epochs:
                period = (given := mean.values(columns))["period"]
                epoch = central + points[:, slot] - period * mean.part.reference_phase(given)
                turns, repeats = nearest_repeat(epoch, period, best, priors.low[slot], priors.high[slot])
                x[:, slot] = epoch + period * turns
                log_jacobian += np.log(repeats * (np.abs(points[:, slot]) <= period / 2))
        return x, log_jacobian

    def from_priors(self, x: Floats, margin: float) -> Floats:
        """What lies on a soft edge of its prior is moved inside by about `margin` of that edge's width."""
        points, low, columns = x.copy(), self.low[self._circles], self._columns(x)
        for levels in self._levels:
            levels.from_priors(points, columns)
        for slot, mean, power, least, edge, edges in self._sizes:
            above = ((x[:, slot] if self._priors.is_log[slot] else np.log(x[:, slot])) - least) / edge
            plain = least + edge * out_of_box(above, edges - above, margin)
            points[:, slot] = plain - power * _log_stretch(mean.values(columns))
        for slot, mean, _, central in self._epochs:
            period = (given := mean.values(columns))["period"]
            since = x[:, slot] - central + period * mean.part.reference_phase(given)
            points[:, slot] = since - period * np.rint(since / period)
        points[:, self._q1] = np.sqrt(np.maximum(x[:, self._q1], (margin * _SOFTNESS) ** 2))
        room = np.log(np.expm1(_WHOLE_ROOM * np.maximum(1 - x[:, self._q2], margin * _SOFTNESS)))
        points[:, self._q2] = points[:, self._q1] * (1 - _SOFTNESS * room)
        points[:, self._circles] = low + (x[:, self._circles] - low) % TURN
        radius = np.sqrt(-np.log1p(-np.minimum(x[:, self._e] / self._priors.high[self._e], 1 - 1e-12)))
        angle = np.radians(x[:, self._omega])
        points[:, self._e], points[:, self._omega] = radius * np.cos(angle), radius * np.sin(angle)
        return points

    def _columns(self, x: Floats) -> Columns:
        """No epoch, size or level is read from them, so it does not matter which coordinates those are in."""
        if not (self._epochs or self._sizes or self._levels):
            return ()
        return self._model.columns(self._priors.to_natural(x))


def _log_stretch(given: orbits.Orbit) -> Values:
    """Of a transit's duration, beside that of a central one on a circle."""
    e, omega = orbits.shape(given)
    chord = np.maximum(((1 + given["ror"]) ** 2 - given["b"] ** 2) * (1 - e * e), 0)
    return np.log(np.clip(np.sqrt(chord) / (1 + e * np.sin(omega) + 1e-300), 1 / _MOST_STRETCH, _MOST_STRETCH))
