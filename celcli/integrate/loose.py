"""Densities for some parameters that are known beforehand, and so need no lessons."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from celcli.containers import Floats
from celcli.model.priors import Priors

_SHARES = np.array([0.03, 0.15, 0.4, 0.7, 1.0])


class Loose(Protocol):
    slots: list[int]

    def draw(self, random: np.random.RandomState, theta: Floats) -> Floats:
        """`theta` with new values in the `slots`."""

    def log_ratio(self, theta: Floats) -> Floats:
        """The density over the prior's."""

    def shift(self, theta: Floats) -> Floats:
        """How far the other parameters move with these. It does not depend on any that it moves."""


class FromPrior:
    """Those that are `faint` stay, together, within one of a few shares of their priors, counted from below."""

    def __init__(self, priors: Priors, slots: Sequence[int], faint: Sequence[int] = ()) -> None:
        self.slots, self._plain, self._faint = [*slots, *faint], list(slots), list(faint)
        self._priors, self._sizes = Priors([priors.each[x] for x in slots]), [priors.each[x] for x in faint]

    def draw(self, random: np.random.RandomState, theta: Floats) -> Floats:
        out = theta.copy()
        out[:, self._plain] = self._priors.draw(random, len(theta))
        shares = random.choice(_SHARES, len(theta)) if self._faint else 1.0
        for slot, prior in zip(self._faint, self._sizes, strict=True):
            out[:, slot] = prior.quantiles(shares * random.random_sample(len(theta)))
        return out

    def log_ratio(self, theta: Floats) -> Floats:
        is_within = np.ones((len(theta), len(_SHARES)), dtype=bool)
        for slot, prior in zip(self._faint, self._sizes, strict=True):
            is_within &= prior.share_below(theta[:, [slot]]) <= _SHARES + 1e-12
        return np.log((is_within / _SHARES ** len(self._faint)).mean(axis=1))

    def shift(self, theta: Floats) -> Floats:
        return np.zeros(theta.shape)
