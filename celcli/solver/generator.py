"""The matrix F of a kernel, in the basis of the core."""

from collections.abc import Sequence

import numpy as np

from celcli.containers import Floats


class Generator:
    """For blocks of these orders. A `kernel` has the core's rows, v and the atoms' rates, and a column a walker.

    Each pair of a block couples a state to one partner: by 1 from below, and by its twist from above.
    """

    def __init__(self, orders: Sequence[int]) -> None:
        self.rank, self._pairs = sum(1 << order for order in orders), sum(orders)
        self.atoms, levels = self._pairs + list(orders).count(0), max([*orders, 1])
        self.u = np.zeros((self.rank, 1))
        self._partner = np.tile(np.arange(self.rank), (levels, 1))
        # Places among the atoms' dampings and then a 0; and among the pairs' twists and then a 1 and a 0.
        self._damping, self._coupling = (np.full((levels, self.rank), -1) for _ in range(2))
        start = atom = 0
        for order in orders:
            states, self.u[start] = np.arange(1 << order), 1
            for level in range(max(order, 1)):
                self._damping[level, start + states] = atom
                if order:
                    bit = 1 << (order - 1 - level)
                    self._partner[level, start + states] = start + (states ^ bit)
                    self._coupling[level, start + states] = np.where(states & bit, atom, -2)
                atom += 1
            start += 1 << order

    def _entries(self, kernel: Floats) -> tuple[Floats, Floats]:
        """Return the diagonal (rank, walkers), and each state's entry for each partner (levels, rank, walkers)."""
        damping, twist = np.zeros((2, self.atoms + 2, kernel.shape[1]))
        damping[: self.atoms], twist[-2] = kernel[self.rank : self.rank + self.atoms], 1
        twist[: self._pairs] = damping[: self._pairs] ** 2 - kernel[self.rank + self.atoms :]
        return -damping[self._damping].sum(axis=0), twist[self._coupling]

    def derivatives(self, kernel: Floats) -> tuple[Floats, Floats]:
        """Return F' u and F v."""
        (diagonal, coupling), v = self._entries(kernel), kernel[: self.rank]
        of_u = diagonal * self.u + self.u[self._partner].sum(axis=0) * (1 - self.u)  # a head is below every partner
        return of_u, diagonal * v + (coupling * v[self._partner]).sum(axis=0)

    def matrix(self, kernel: Floats) -> Floats:
        """Return F, of shape (walkers, rank, rank)."""
        (diagonal, coupling), states = self._entries(kernel), np.arange(self.rank)
        out = np.zeros((kernel.shape[1], self.rank, self.rank))
        out[:, states, states] = diagonal.T
        for partner, entries in zip(self._partner, coupling, strict=True):
            out[:, states, partner] += entries.T
        return out
