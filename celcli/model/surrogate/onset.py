"""What whitening hides: the state in which the terms with a long memory begin.

A steady wave or a trend is taken up by the first few innovations, so their periodogram does not say how large it is.
"""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.solver import Process
from celcli.solver.sampled import Atoms

_LONG_MEMORY = 10.0  # decay times in the span, under which an atom's onset counts; `python -m benchmarks guiding`
_RINGING = 1.5  # its frequency over its damping, from which an atom is a line


class Lines(NamedTuple):
    frequency: Floats  # angular, in radians a day
    energy: Floats  # the summed square of the wave with which each begins


class Onset:
    """`atoms` and `process` are those of the anchor, and `white` is its whitened residual.

    Another variance for one first state changes the covariance by rank one, and so ln L in closed form. The states are
    taken one at a time: each atom's value, and an oscillator's slope.
    """

    def __init__(self, atoms: Atoms, process: Process, white: Floats) -> None:
        time = process.time - process.time[0]
        damping, stiffness = atoms.damping[:, 0], atoms.stiffness[:, 0]
        self._values = np.flatnonzero(damping * time[-1] < _LONG_MEMORY)
        self._slopes = self._values[self._values < len(stiffness)]
        columns = [np.exp(-damping[atom] * time) for atom in self._values]
        turning = [np.emath.sqrt(stiffness[atom] - damping[atom] ** 2) + 1e-100 for atom in self._slopes]
        for place, (atom, rate) in enumerate(zip(self._slopes, turning, strict=True)):
            columns.append(columns[place] * (np.sin(rate * time) / rate).real)
            columns[place] = columns[place] * np.cos(rate * time).real + damping[atom] * columns[-1]
        free = np.reshape(columns, (-1, len(time)))
        whitened = process.whiten(free.T) if columns else free.T
        self._variance = self._variances(atoms)
        self._pull, self._precision = (white @ whitened)[:, None], np.square(whitened).sum(axis=0)[:, None]

        first, ringing = (self._variance * self._pull)[:, 0], np.real(turning) > _RINGING * damping[self._slopes]
        waves = (first[[i, len(self._values) + i]] @ free[[i, len(self._values) + i]] for i in np.flatnonzero(ringing))
        self.lines = Lines(np.real(turning)[ringing], np.array([wave @ wave for wave in waves]))

    def __call__(self, atoms: Atoms) -> tuple[Floats, Floats]:
        """What ln L gains through the determinant, and through the misfit."""
        change = self._variances(atoms) - self._variance
        factor = np.maximum(1 + self._precision * change, 1e-9)
        return -0.5 * np.log(factor).sum(axis=0), 0.5 * self._pull[:, 0] ** 2 @ (change / factor)

    def _variances(self, atoms: Atoms) -> Floats:
        slopes = atoms.variance[self._slopes] * atoms.stiffness[self._slopes]
        return np.concatenate([atoms.variance[self._values], slopes])
