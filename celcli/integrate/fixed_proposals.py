"""Proposal densities for some of the parameters that are known beforehand, and so need no adaptation."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.random import RandomState

from celcli.containers import Floats
from celcli.model.priors import Priors

_QUANTILES = np.array([0.03, 0.15, 0.4, 0.7, 1.0])  # of their priors, under one of which faint amplitudes all stay


class FixedProposal(Protocol):
    """A density for the parameters in `slots`. Every `theta` is in natural units, with shape (count, k)."""

    slots: list[int]

    def draw(self, random: RandomState, theta: Floats) -> Floats:
        """Return `theta` with new values in the `slots`."""

    def log_ratio(self, theta: Floats) -> Floats:
        """Return the log of its density over the prior's."""

    def shift(self, theta: Floats) -> Floats:
        """Return how far the other parameters move with these. That does not depend on any that it moves."""


class PriorProposal:
    """The prior of the parameters in `slots`, and the lower parts of the priors of those that are `faint`."""

    def __init__(self, priors: Priors, slots: Sequence[int], faint: Sequence[int] = ()) -> None:
        self.slots = [*slots, *faint]
        self._plain = list(slots)
        self._plain_priors = Priors([priors.each[slot] for slot in slots])
        self._faint_priors = {slot: priors.each[slot] for slot in faint}

    def draw(self, random: RandomState, theta: Floats) -> Floats:
        drawn = theta.copy()
        drawn[:, self._plain] = self._plain_priors.draw(random, len(theta))
        highest = random.choice(_QUANTILES, len(theta)) if self._faint_priors else 1.0
        for slot, prior in self._faint_priors.items():
            drawn[:, slot] = prior.quantiles(highest * random.random_sample(len(theta)))
        return drawn

    def log_ratio(self, theta: Floats) -> Floats:
        is_within = np.ones((len(theta), len(_QUANTILES)), dtype=bool)
        for slot, prior in self._faint_priors.items():
            is_within &= prior.cdf(theta[:, [slot]]) <= _QUANTILES + 1e-12
        return np.log((is_within / _QUANTILES ** len(self._faint_priors)).mean(axis=1))

    def shift(self, theta: Floats) -> Floats:
        return np.zeros(theta.shape)
