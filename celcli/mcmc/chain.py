"""What the sampler finds. Parameters are in natural units, in the problem's order."""

from dataclasses import dataclass
from typing import Any

from celcli.containers import Floats, Integers, Mask


@dataclass(frozen=True, kw_only=True, eq=False)
class Chain:
    """A chain holds every step so far, burn-in included, and what the next step needs."""

    theta: Floats  # (steps, walkers, k)
    log_posterior: Floats  # (steps, walkers)
    moves: str
    burn_in_end: int  # the moves are fixed from this step on; it may lie ahead
    rejected: int  # proposals with no finite likelihood, as if each walker made one a step
    position: Floats  # (walkers, parameters that are not held), in the sampling coordinates
    log_density: Floats  # (walkers,), at that position
    random_state: tuple[Any, ...]

    @property
    def steps(self) -> int:
        return len(self.theta)

    @property
    def walkers(self) -> int:
        return self.theta.shape[1]

    @property
    def is_held(self) -> Mask:
        """Which parameters stay at the MAP. The walkers start apart in every other one."""
        return (self.theta[0] == self.theta[0, 0]).all(axis=0)

    @property
    def burn(self) -> int:
        """The number of steps to leave out. A chain that stopped within its burn-in loses its first half."""
        return self.burn_in_end if self.burn_in_end < self.steps else self.steps // 2

    def accepted(self) -> Integers:
        """Return how many times each walker has moved."""
        return (self.theta[1:] != self.theta[:-1]).any(axis=2).sum(axis=0)

    def samples(self) -> Floats:
        """Return the posterior's samples, with shape (count, k)."""
        return self.theta[self.burn :].reshape(-1, self.theta.shape[2])
