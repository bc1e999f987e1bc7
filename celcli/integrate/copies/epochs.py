"""The repeats of an epoch that its prior holds. One is integrated, and weighs as much as all of them."""

import math
from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.mcmc.densities.mixture import log_sum
from celcli.model.model import Model
from celcli.model.priors import Priors
from celcli.search.aliases import nearest_repeat

_TAIL = 1e-15  # of a Gaussian prior, beyond which no repeat counts
_SUMMED = 10  # repeats on either side of the prior's mode; beyond them the sum is an integral


class Epoch(NamedTuple):
    """A free `t0` that can move by whole periods, and leave the model as it was."""

    slot: int
    period_slot: int
    model: Model
    prior: Priors
    window: Floats  # where its prior ends
    median: float

    def period(self, theta: Floats) -> Floats:
        return self.model.columns(theta)[self.period_slot] + np.zeros(len(theta))

    def turns_to(self, theta: Floats, wanted: float) -> Floats:
        return nearest_repeat(theta[:, self.slot], self.period(theta), wanted, self.prior.least, self.prior.most)[0]

    def log_repeats(self, theta: Floats) -> Floats:
        """The prior's density at all the repeats together, over that at this one."""
        epoch, period, (prior,) = theta[:, self.slot], self.period(theta), self.prior.each
        first = np.minimum(np.ceil((self.window[0] - epoch) / period), 0)
        count = np.maximum((self.window[1] - epoch) // period, 0) - first + 1
        if prior.kind == "uniform" or count.max(initial=1) == 1:
            return np.log(count)
        nearest = epoch + period * np.rint((prior.mode - epoch) / period)
        repeats = nearest + period * np.arange(-_SUMMED, _SUMMED + 1)[:, None]
        beyond = prior.share_below(repeats[0] - period / 2) + 1 - prior.share_below(repeats[-1] + period / 2)
        beyond = np.maximum(beyond, 0)  # rounding can leave less, where the bounds hold no further repeat
        each = np.vstack([self.prior.log_natural_density(repeats[..., None]), np.log(beyond / period + 1e-300)])
        return np.maximum(log_sum(each) - self.prior.log_natural_density(epoch[:, None]), 0)


def epochs_of(model: Model) -> list[Epoch]:
    found = []
    for slot in sorted({x.slots["t0"] for x in model.means if x.slots.get("t0", math.inf) < len(model.names)}):
        users = [x for x in model.components if slot in x.every_slot()]
        periods = {x.slots.get("period") if x.slots.get("t0") == slot and not x.part.events else None for x in users}
        if len(periods) == 1 and (period_slot := periods.pop()) is not None:
            prior = model.priors.each[slot]
            window = prior.quantiles(np.array([_TAIL, 1 - _TAIL])) if prior.is_normal else np.array(prior.support)
            found.append(Epoch(slot, period_slot, model, Priors([prior]), window, prior.quantile(0.5)))
    return found
