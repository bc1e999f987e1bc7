"""Seeds for a comb of oscillations: the hump in the periodogram, then the spacing within it."""

from typing import NamedTuple

import numpy as np

from celcli.arrays import Floats
from celcli.model.clues import Clues, Ranges
from celcli.model.parameters import MICROHERTZ

_BINS = 150
_PHASES = 60
_CANDIDATES = 6


class Comb(NamedTuple):
    numax: float
    dnu: float
    epsilon: float
    width: float
    variance: float  # of all the modes


class _Hump(NamedTuple):
    score: float
    numax: float
    width: float
    height: float
    weights: Floats  # of the columns of `_shapes`


def find_combs(clues: Clues, ranges: Ranges, *, has_dipoles: bool) -> list[Comb]:
    """The likeliest combs, best first."""
    frequency, _, power = clues.periodogram(1 / ranges["numax"][1])
    is_resolved = frequency > 2 / clues.scales.span
    is_resolved &= frequency <= max(0.5 / clues.scales.cadence, 1.3 * ranges["numax"][1])
    frequency, power = frequency[is_resolved], power[is_resolved]
    if len(frequency) < 20 or not power.any():
        return []
    hump = _find_hump(frequency, power, ranges["numax"], clues.scales.cadence)
    near = np.abs(frequency - hump.numax) < 3 * hump.width
    if near.sum() < 20:
        return []
    frequency, power = frequency[near], power[near]
    shapes = _shapes(frequency, hump.numax, hump.width, clues.scales.cadence)
    smooth = shapes @ hump.weights
    # To first order, this is what ln L gains if the hump's power gathers at a frequency.
    gain = shapes[:, -1] / smooth * (np.minimum(power / smooth, 8) - 1)
    variance = max(hump.height * np.sqrt(2 * np.pi) * hump.width, 1e-4 * clues.scales.scatter**2)
    return [
        Comb(hump.numax, dnu, epsilon, hump.width, variance)
        for dnu, epsilon in _find_spacings(frequency - hump.numax, gain, hump, ranges["dnu"], has_dipoles)
    ]


def _shapes(frequency: Floats, numax: float, width: float, cadence: float) -> Floats:
    """White noise, activity, two scales of granulation that follow numax, and last the hump."""
    corners = (numax / 30, numax / 3.6, numax)
    signals = [
        1 / (1 + (frequency / corners[0]) ** 2),
        *(1 / (1 + (frequency / c) ** 4) for c in corners[1:]),
    ]
    signals.append(np.exp(-0.5 * ((frequency - numax) / width) ** 2))
    smearing = np.sinc(np.minimum(frequency * cadence, 0.5)) ** 2
    return np.column_stack([np.ones_like(frequency), *(signal * smearing for signal in signals)])


def _find_hump(frequency: Floats, power: Floats, allowed: tuple[float, float], cadence: float) -> _Hump:
    """Try each numax, fitting the heights of the shapes to the binned periodogram by Whittle's likelihood."""
    from scipy.optimize import nnls

    cell = np.floor(np.log(frequency / frequency[0]) * _BINS / np.log(frequency[-1] / frequency[0]))
    cell = np.unique(cell, return_inverse=True)[1]
    size = np.bincount(cell)
    centre = np.bincount(cell, frequency) / size
    binned = np.bincount(cell, power) / size + 1e-12 * power.mean()
    lowest, highest = np.clip(allowed, frequency[0], frequency[-1])
    humps = []
    for numax in np.geomspace(lowest, highest, 2 + int(np.log(highest / lowest) / 0.03)):
        width = 0.28 * MICROHERTZ * (numax / MICROHERTZ) ** 0.88  # Mosser et al. 2012, as a deviation
        shapes, model = _shapes(centre, numax, width, cadence), binned
        for _ in range(3):
            scale = np.sqrt(size) / model
            norm = np.linalg.norm(shapes * scale[:, None], axis=0) + 1e-300
            weights = nnls(shapes * scale[:, None] / norm, binned * scale, maxiter=500)[0] / norm
            model = shapes @ weights + 1e-12 * binned
        score = -float(size @ (np.log(model) + binned / model))
        humps.append(_Hump(score, float(numax), width, weights[-1] * np.sinc(numax * cadence) ** 2, weights))
    return max(humps, key=lambda hump: hump.score)


def _find_spacings(
    distance: Floats, gain: Floats, hump: _Hump, allowed: tuple[float, float], has_dipoles: bool
) -> list[tuple[float, float]]:
    """Fold the gain on each spacing near the usual one, and match it with the pattern of modes."""
    usual = 0.263 * MICROHERTZ * (hump.numax / MICROHERTZ) ** 0.772  # Stello et al. 2009
    low, high = max(0.72 * usual, allowed[0]), min(1.35 * usual, allowed[1])
    if low > high or allowed[1] < 2 * allowed[0]:
        low, high = allowed
    trials = np.geomspace(low, high, min(2 + int(np.log(high / low) / 0.002), 2000))
    phase = np.arange(_PHASES) / _PHASES
    ridges = [(0.0, 1.0, 0.03)] + has_dipoles * [(0.5, 0.8, 0.06), (-0.12, 0.5, 0.03)]  # place, height, width
    pattern = sum(height / (1 + (((phase - place + 0.5) % 1 - 0.5) / wide) ** 2) for place, height, wide in ridges)
    cells = (np.rint(distance / dnu * _PHASES).astype(np.intp) % _PHASES for dnu in trials)
    folded = np.array([np.bincount(cell, gain - gain.mean(), _PHASES) for cell in cells])
    score = np.fft.irfft(np.fft.rfft(folded) * np.conj(np.fft.rfft(pattern - np.mean(pattern))), _PHASES)
    found = []
    for _ in range(_CANDIDATES):
        row, column = np.unravel_index(np.argmax(score), score.shape)
        if not np.isfinite(score[row, column]):
            break
        found.append((float(trials[row]), float(((phase[column] + 0.5) % 1 - 0.5) * trials[row])))
        same_phase = np.abs((phase - phase[column] + 0.5) % 1 - 0.5) < 0.2
        score[np.ix_(np.abs(np.log(trials / trials[row])) < 0.03, same_phase)] = -np.inf
    return found
