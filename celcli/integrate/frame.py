"""The sampling coordinates about one point, with the prior normalised in them."""

from collections.abc import Collection

import numpy as np

from celcli.containers import Floats, Mask
from celcli.integrate.integrand import Integrand
from celcli.posterior.coordinates import SamplingSpace

_SAME = 0.5  # standard deviations: how near a point must come back from natural units


class Frame:
    """Sampling coordinates about an `anchor`, with an axis for each parameter that is not `left_out`.

    Called on points, it gives the integrand times the prior, with those parameters held at the anchor. A point stands
    for every repeat of its epochs, so the prior's density there is the sum of theirs.
    """

    def __init__(self, integrand: Integrand, anchor: Floats, left_out: Collection[int] = ()) -> None:
        self.integrand, self.anchor = integrand, anchor
        self.slots = np.array([slot for slot in range(len(anchor)) if slot not in left_out], dtype=np.intp)
        problem = integrand.problem
        if left_out:
            problem = problem.holding(anchor, left_out)
        self._space = space = SamplingSpace(problem, anchor[self.slots])
        self.low, self.high, self.stride = space.low, space.high, space.stride
        self._epochs = [epoch for epoch in integrand.epochs if epoch.slot not in left_out]
        # The space counts the repeats of the epochs whose axis is a phase. Those of the others are counted here.
        self._unfolded = [epoch for epoch in self._epochs if epoch.slot not in self.slots[space.folded]]

    def __call__(self, points: Floats) -> Floats:
        theta, log_prior = self.with_log_prior(points, self.anchor)
        return self.integrand(theta, np.isfinite(log_prior)) + log_prior

    def with_log_prior(self, points: Floats, others: Floats) -> tuple[Floats, Floats]:
        """Return the parameters, with those that are left out taken from `others`, and the prior's log density here."""
        theta = others + np.zeros((len(points), 1))
        with np.errstate(all="ignore"):
            theta[:, self.slots], log_prior = self._space.with_log_prior(points)
            for epoch in self._unfolded:
                is_nearest = epoch.cycles_to(theta, self.anchor[epoch.slot]) == 0
                log_prior += np.where(is_nearest, epoch.log_repeats(theta), -np.inf)
        return theta, np.where(log_prior < np.inf, log_prior, -np.inf)

    def to_natural(self, points: Floats) -> tuple[Floats, Mask]:
        """Return the parameters, and which points they lead back to. Far past a bound, all round to the bound."""
        theta, log_prior = self.with_log_prior(points, self.anchor)
        return theta, np.isfinite(log_prior) & (np.abs(self.from_natural(theta) - points) < _SAME).all(axis=1)

    def from_natural(self, theta: Floats, margin: float = 1e-10) -> Floats:
        """Return the points that stand for these parameters."""
        with np.errstate(all="ignore"):
            points = self._space.from_natural(self.with_nearest_epochs(theta)[:, self.slots], margin)
        return np.nan_to_num(points, posinf=0, neginf=0)

    def with_nearest_epochs(self, theta: Floats) -> Floats:
        """Return the parameters with each epoch that has an axis at its repeat that is nearest to the anchor's."""
        theta = theta.copy()
        for epoch in self._epochs:
            epoch.move_near(theta, self.anchor[epoch.slot])
        return theta

    def locate(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the points that stand for these parameters, and the prior's log density at them."""
        points = self.from_natural(theta)
        return points, self.with_log_prior(points, theta)[1]
