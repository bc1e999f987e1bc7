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
_WIDE = 0.25  # of the period: a narrower prior on an epoch may be what settles it, so that epoch is left as it is


class _Epoch(NamedTuple):
    slot: int
    mean: Component[Mean]
    cycles: float  # from t0 to the data's centre
    is_mean_longitude: bool


class Chart:
    """The posterior, with these in the place of some of the priors' coordinates:

    - For e and omega, a plane on which a small e is at about √e cos omega, √e sin omega, and the prior's end is at
      infinity. Any other angle that wraps round has its circle cut opposite to `theta`.
    - For t0, the epoch at the data's centre. Without a transit, that is when the mean longitude is 90°.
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

    def __call__(self, points: Floats) -> Floats:
        x, log_jacobian = self.to_priors(points)
        return self.at(x) + log_jacobian

    def at(self, x: Floats) -> Floats:
        """In the priors' coordinates, which a moved epoch may have left."""
        values = self.posterior(x)
        for slot, *_ in self._epochs:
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
        self._move_epochs(x, -1.0)
        return x, log_jacobian

    def from_priors(self, x: Floats) -> Floats:
        points, low = x.copy(), self.low[self._circles]
        self._move_epochs(points, 1.0)
        points[..., self._circles] = low + (x[..., self._circles] - low) % TURN
        radius = np.sqrt(-np.log1p(-np.minimum(x[..., self._e] / self._priors.high[self._e], 1 - 1e-12)))
        angle = np.radians(x[..., self._omega])
        points[..., self._e], points[..., self._omega] = radius * np.cos(angle), radius * np.sin(angle)
        return points

    def _move_epochs(self, x: Floats, sign: float) -> None:
        """In place. The shift does not depend on any epoch, so it keeps volume."""
        columns = self._model.columns(self._priors.to_natural(x)) if self._epochs else ()
        for epoch in self._epochs:
            given = epoch.mean.values(columns)
            turns = epoch.cycles
            if epoch.is_mean_longitude:
                e, omega = orbits.shape(given)
                turns += (np.pi / 2 - omega - orbits.mean_anomaly(e, np.pi / 2 - omega)) / (2 * np.pi)
            x[..., epoch.slot] += sign * np.transpose(turns * given["period"])
