"""The initial-state correction to the Whittle likelihood, for components of the kernel that have a long memory.

Whitening absorbs a coherent sinusoid or a trend in the first few innovations, so the periodogram of the whitened
residual does not say how large it is. That information is in the state with which the component begins.
"""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.surrogate.settings import WHITTLE
from celcli.solver import Process
from celcli.solver.sampled import Atoms


class SpectralLines(NamedTuple):
    """The nearly coherent oscillations that the initial states hold. Each array has shape (lines,)."""

    frequency: Floats  # angular, in radians a day
    energy: Floats  # the sum over the points of the squared oscillation


class InitialStateCorrection:
    """The change in ln L that comes from the variances of the initial states.

    `atoms` are the kernel's oscillators and then its exponentials at the anchor, `process` is the anchor's, and `white`
    is its whitened residual. The states are the value of each atom that has a long memory, and then the derivative of
    each such oscillator. Another variance for one state changes the covariance by a matrix of rank one, and so ln L in
    closed form, by the Sherman–Morrison formula. The states are taken one at a time, as if they were independent.
    """

    def __init__(self, atoms: Atoms, process: Process, white: Floats) -> None:
        time = process.time - process.time[0]
        damping = atoms.damping[:, 0]
        stiffness = atoms.stiffness[:, 0]
        self._slow_atoms = np.flatnonzero(damping * time[-1] < WHITTLE.max_decay_times)
        self._slow_oscillators = self._slow_atoms[self._slow_atoms < len(stiffness)]
        # The frequency of an overdamped oscillator is imaginary. That of a critically damped one is kept off 0.
        frequencies = [np.emath.sqrt(stiffness[atom] - damping[atom] ** 2) + 1e-100 for atom in self._slow_oscillators]

        responses = _free_responses(time, damping[self._slow_atoms], frequencies)
        whitened = process.whiten(responses.T) if len(responses) else responses.T
        self._anchor_variances = self._state_variances(atoms)
        self._projection = (white @ whitened)[:, None]  # uᵀ K⁻¹ r, for each response u and the residual r
        self._precision = np.square(whitened).sum(axis=0)[:, None]  # uᵀ K⁻¹ u

        states = (self._anchor_variances * self._projection)[:, 0]  # their means, given the data
        is_line = np.real(frequencies) > WHITTLE.min_line_sharpness * damping[self._slow_oscillators]
        energies = []
        for index in np.flatnonzero(is_line):
            value_and_derivative = [index, len(self._slow_atoms) + index]
            oscillation = states[value_and_derivative] @ responses[value_and_derivative]
            energies.append(oscillation @ oscillation)
        self.lines = SpectralLines(np.real(frequencies)[is_line], np.array(energies))

    def __call__(self, atoms: Atoms) -> tuple[Floats, Floats]:
        """Return what ln L gains over the anchor through the determinant, and through χ², each as (walkers,)."""
        change = self._state_variances(atoms) - self._anchor_variances
        determinant_ratio = np.maximum(1 + self._precision * change, 1e-9)
        through_determinant = -0.5 * np.log(determinant_ratio).sum(axis=0)
        through_chi_squared = 0.5 * self._projection[:, 0] ** 2 @ (change / determinant_ratio)
        return through_determinant, through_chi_squared

    def _state_variances(self, atoms: Atoms) -> Floats:
        """Return the stationary variance of each state, with shape (states, walkers)."""
        of_derivatives = atoms.variance[self._slow_oscillators] * atoms.stiffness[self._slow_oscillators]
        return np.concatenate([atoms.variance[self._slow_atoms], of_derivatives])


def _free_responses(time: Floats, damping: Floats, frequencies: list[complex]) -> Floats:
    """Return how each atom evolves from a unit of each initial state with no driving noise, as (states, points).

    `damping` is that of every atom. The first of them are oscillators, and have these angular `frequencies`.
    """
    from_value = [np.exp(-rate * time) for rate in damping]
    from_derivative = []
    for index, frequency in enumerate(frequencies):
        envelope = from_value[index]
        from_derivative.append(envelope * (np.sin(frequency * time) / frequency).real)
        from_value[index] = envelope * np.cos(frequency * time).real + damping[index] * from_derivative[index]
    return np.reshape(from_value + from_derivative, (-1, len(time)))
