"""The sampler's coordinates about one point, with the prior normalised in them."""

from collections.abc import Callable, Collection

import numpy as np

from celcli.containers import Floats, Integers, Mask
from celcli.integrate.integrand import Integrand
from celcli.mcmc.coordinates.unbounded import Unbounded
from celcli.model.spec import Fixed

INSIDE = 0.3  # deviations: how far from a bound a climb starts
_SAME = 0.5  # likewise: how near a point must come back
_TRIES = 8  # at a width


class Frame:
    """It has an axis for each parameter that is not `left_out`. As an objective, it holds those at the `anchor`.

    A point stands for every repeat of its epochs, so the prior's density there is the sum of theirs.
    """

    def __init__(self, integrand: Integrand, anchor: Floats, left_out: Collection[int] = ()) -> None:
        self.integrand, self.anchor, problem = integrand, anchor, integrand.problem
        self.kept = np.array([slot for slot in range(len(anchor)) if slot not in left_out], dtype=np.intp)
        if held := {problem.names[slot]: Fixed(float(anchor[slot])) for slot in left_out}:
            problem = problem.with_model(problem.model.spec.with_settings(held.get))
        self._space = space = Unbounded(problem, anchor[self.kept])
        self.low, self.high, self.stride = space.low, space.high, space.stride
        self._epochs = [epoch for epoch in integrand.epochs if epoch.slot not in left_out]
        self.folded = self.kept[space.folded].tolist()  # the epochs whose axis is a phase at the data
        self._unfolded = [epoch for epoch in self._epochs if epoch.slot not in self.folded]

    def __call__(self, points: Floats) -> Floats:
        theta, log_prior = self.to_natural(points, self.anchor)
        return self.integrand(theta, log_prior) + log_prior

    def widths(self, points: Floats, axes: Integers, guess: Floats | float, of_sides: Callable[..., Floats]) -> Floats:
        """The step from each point along its axis that costs a half in ln L, going by `of_sides` of the two costs."""
        widths, heights, along = guess + np.zeros(len(points)), self(points), np.eye(len(self.kept))[axes]
        for _ in range(_TRIES):
            with np.errstate(all="ignore"):
                cost = of_sides([heights - self(points + sign * widths[:, None] * along) for sign in (1, -1)], axis=0)
                widths *= np.clip(np.nan_to_num(np.abs(2 * cost) ** -0.5, nan=1.0), 0.1, 4)
        return np.minimum(widths, self.stride[axes] + 1)

    def to_natural(self, points: Floats, others: Floats) -> tuple[Floats, Floats]:
        """With what is left out taken from `others`. Also the prior's log density at the points."""
        theta = others + np.zeros((len(points), 1))
        with np.errstate(all="ignore"):
            theta[:, self.kept], log_prior = self._space.with_log_prior(points)
            for epoch in self._unfolded:
                is_nearest = epoch.turns_to(theta, self.anchor[epoch.slot]) == 0
                log_prior += np.where(is_nearest, epoch.log_repeats(theta), -np.inf)
        return theta, np.where(log_prior < np.inf, log_prior, -np.inf)

    def placed(self, points: Floats) -> tuple[Floats, Mask]:
        """In natural units, and which lead back to where they were. Far past a bound, all round to the bound itself."""
        theta, log_prior = self.to_natural(points, self.anchor)
        return theta, np.isfinite(log_prior) & (np.abs(self.from_natural(theta) - points) < _SAME).all(axis=1)

    def from_natural(self, theta: Floats, margin: float = 1e-10) -> Floats:
        with np.errstate(all="ignore"):
            points = self._space.from_natural(self.nearest(theta)[:, self.kept], margin)
        return np.nan_to_num(points, posinf=0, neginf=0)

    def nearest(self, theta: Floats) -> Floats:
        """With each epoch that has an axis at its repeat that is nearest the anchor's."""
        theta = theta.copy()
        for epoch in self._epochs:
            theta[:, epoch.slot] += epoch.period(theta) * epoch.turns_to(theta, self.anchor[epoch.slot])
        return theta

    def located(self, theta: Floats) -> tuple[Floats, Floats]:
        """The points, and the prior's log density at them."""
        points = self.from_natural(theta)
        return points, self.to_natural(points, theta)[1]
