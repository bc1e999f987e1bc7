"""Coordinates in which an orbit's posterior is nearly Gaussian (Ford 2006; Eastman, Gaudi and Agol 2013)."""

from typing import NamedTuple

import numpy as np

from celcli.arrays import Floats
from celcli.model import orbits
from celcli.model.model import Component
from celcli.model.parts import Mean
from celcli.model.priors import TURN
from celcli.optimise.aliases import periodic_parts
from celcli.optimise.objective import Posterior

_FARTHEST, _STRIDE = 6.0, 0.3  # on the plane of e and omega, where the prior is about a Gaussian of 0.7
_MOST_STRETCH = 10.0  # of a duration, beside a circular, central transit's
_WIDE = 0.25  # of the period: a narrower prior on an epoch may be what settles it, so that epoch is left as it is


class _Epoch(NamedTuple):
    slot: int
    mean: Component[Mean]
    cycles: float  # from t0 to the data's centre
    is_mean_longitude: bool


class _Size(NamedTuple):
    slot: int
    mean: Component[Mean]
    power: int  # of a, that it goes as


class Chart:
    """The posterior, with these in the place of some of the priors' coordinates:

    - For e and omega, a plane on which a small e is at about √e cos omega, √e sin omega, and the prior's end is at
      infinity. Any other angle that wraps round has its circle cut opposite to `theta`.
    - For t0, the epoch at the data's centre. Without a transit, that is when the mean longitude is 90°.
    - For a transit's `a` or `density`, that which a circular, central transit of the same duration would have.
    """

    def __init__(self, posterior: Posterior, theta: Floats) -> None:
        self.posterior, self._model, self._priors = posterior, posterior.problem.model, posterior.priors
        self.low, self.high, self.stride = posterior.low.copy(), posterior.high.copy(), posterior.stride.copy()
        self._circles = np.flatnonzero(self._priors.is_circle)
        self.low[self._circles], self.high[self._circles] = theta[self._circles] + [[-TURN / 2], [TURN / 2]]
        self._e, self._omega = planes = np.array(self._planes(), dtype=np.intp).reshape(-1, 2).T
        self._circles = np.setdiff1d(self._circles, self._omega)
        self.low[planes], self.high[planes], self.stride[planes] = -_FARTHEST, _FARTHEST, _STRIDE
        self._epochs = self._wide_epochs(theta)
        for epoch in self._epochs:
            margin = epoch.mean.values(self._model.columns(theta))["period"] * (abs(epoch.cycles) + 1)
            self.low[epoch.slot] -= margin
            self.high[epoch.slot] += margin
        self._sizes = self._transit_sizes()
        for slot, _, power in self._sizes:
            reach = _MOST_STRETCH**power
            self.low[slot] = self.low[slot] - np.log(reach) if self._priors.is_log[slot] else 0.0
            self.high[slot] = self.high[slot] + np.log(reach) if self._priors.is_log[slot] else self.high[slot] * reach

    def _planes(self) -> list[tuple[int, int]]:
        priors, count, found = self._priors, len(self.low), dict[int, int]()
        for mean in self._model.means:
            e, omega = (mean.slots.get(key, count) for key in ("e", "omega"))
            if max(e, omega) < count and priors.is_circle[omega] and priors.least[e] == priors.low[e] == 0:
                found |= {} if omega in found.values() else {e: omega}
        return list(found.items())

    def _wide_epochs(self, theta: Floats) -> list[_Epoch]:
        found, time = {}, self.posterior.problem.curve.time
        for part in periodic_parts(self.posterior, theta):
            mean, centre = part.mean, time @ part.weight / (part.weight.sum() or np.nan)
            cycles = float(np.nan_to_num(np.rint((centre - part.epoch) / part.period)))
            is_mean_longitude = "e" in mean.slots and not mean.part.is_eclipse
            for slot in part.epoch_slots if cycles or is_mean_longitude else ():
                if self._priors.each[slot].kind == "uniform" and self._priors.width[slot] > _WIDE * part.period:
                    found[slot] = _Epoch(slot, mean, cycles, is_mean_longitude)
        return list(found.values())

    def _transit_sizes(self) -> list[_Size]:
        """Each goes by the first transit that has it."""
        found = {}
        for mean in reversed(self._model.means):
            for key, power in ("a", 1), ("density", 3):
                if (slot := mean.slots.get(key, len(self.low))) < len(self.low) and self._priors.each[slot].is_flat:
                    found[slot] = _Size(slot, mean, power)
        return list(found.values())

    def __call__(self, points: Floats) -> Floats:
        x, log_jacobian = self.to_priors(points)
        return self.at(x) + log_jacobian

    def at(self, x: Floats) -> Floats:
        """In the priors' coordinates, whose bounds a moved one may have passed."""
        values = self.posterior(x)
        for slot, *_ in (*self._epochs, *self._sizes):
            values[(x[:, slot] < self._priors.low[slot]) | (x[:, slot] > self._priors.high[slot])] = -np.inf
        return values

    def to_priors(self, points: Floats) -> tuple[Floats, Floats | float]:
        """Also the log of the Jacobian, up to a constant."""
        x, log_jacobian = points.copy(), 0.0
        if len(self._e):
            across, along = points[..., self._e], points[..., self._omega]
            squared = across * across + along * along
            x[..., self._e] = -self._priors.high[self._e] * np.expm1(-squared)
            x[..., self._omega], log_jacobian = np.degrees(np.arctan2(along, across)), -squared.sum(axis=-1)
        return x, log_jacobian + self._move(x, -1)

    def from_priors(self, x: Floats) -> Floats:
        points, low = x.copy(), self.low[self._circles]
        self._move(points, 1)
        points[..., self._circles] = low + (x[..., self._circles] - low) % TURN
        radius = np.sqrt(-np.log1p(-np.minimum(x[..., self._e] / self._priors.high[self._e], 1 - 1e-12)))
        angle = np.radians(x[..., self._omega])
        points[..., self._e], points[..., self._omega] = radius * np.cos(angle), radius * np.sin(angle)
        return points

    def _move(self, x: Floats, sign: int) -> Floats | float:
        """The epochs and the sizes, in place, by amounts that depend on neither. Returns the log of the Jacobian."""
        columns, log_jacobian = self._model.columns(self._priors.to_natural(x)) if self._epochs or self._sizes else (), 0.0
        for slot, mean, power in self._sizes:
            given = mean.values(columns)
            e, omega = orbits.shape(given)
            chord = np.maximum(((1 + given["ror"]) ** 2 - given["b"] ** 2) * (1 - e * e), 0)
            stretch = np.clip(np.sqrt(chord) / (1 + e * np.sin(omega) + 1e-300), 1 / _MOST_STRETCH, _MOST_STRETCH)
            change = -sign * power * np.log(np.transpose(stretch))
            if self._priors.is_log[slot]:
                x[..., slot] += change
            else:
                x[..., slot], log_jacobian = x[..., slot] * np.exp(change), log_jacobian + change
        for epoch in self._epochs:
            given = epoch.mean.values(columns)
            turns = epoch.cycles
            if epoch.is_mean_longitude:
                e, omega = orbits.shape(given)
                turns += (np.pi / 2 - omega - orbits.mean_anomaly(e, np.pi / 2 - omega)) / (2 * np.pi)
            x[..., epoch.slot] += sign * np.transpose(turns * given["period"])
        return log_jacobian
