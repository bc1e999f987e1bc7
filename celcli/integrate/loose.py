"""Densities for some parameters that are known beforehand, and so need no lessons."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from celcli.arrays import Floats
from celcli.model.priors import Priors


class Loose(Protocol):
    slots: list[int]

    def draw(self, random: np.random.RandomState, theta: Floats) -> Floats:
        """`theta` with new values in the `slots`."""

    def log_ratio(self, theta: Floats) -> Floats:
        """The density over the prior's."""

    def shift(self, theta: Floats) -> Floats:
        """How far the other parameters move with these. It does not depend on any that it moves."""


class FromPrior:
    def __init__(self, priors: Priors, slots: Sequence[int]) -> None:
        self.slots, self._priors = list(slots), Priors([priors.each[slot] for slot in slots])

    def draw(self, random: np.random.RandomState, theta: Floats) -> Floats:
        out = theta.copy()
        out[:, self.slots] = self._priors.draw(random, len(theta))
        return out

    def log_ratio(self, theta: Floats) -> Floats:
        return np.zeros(len(theta))

    def shift(self, theta: Floats) -> Floats:
        return np.zeros(theta.shape)
