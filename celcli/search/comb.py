"""A comb of oscillations: the hump in the periodogram, then the spacing within it."""

from typing import NamedTuple

import numpy as np

from celcli.containers import Floats
from celcli.model.parts.parameters import MICROHERTZ
from celcli.model.parts.scales import Scales
from celcli.model.parts.searches import Comb, Ranges
from celcli.search.periodogram import Grid, transform
from celcli.search.residuals import Residuals

_BINS, _PHASES = 150, 60  # of the periodogram, and of its fold on a spacing
_NUMAX_STEP, _DNU_STEP = 0.03, 0.002  # in the logarithm: each about a quarter of what it must resolve
_DNU_RANGE = 0.72, 1.35  # about the usual spacing, which stops short of its half and its double
_CANDIDATES = 6
_MOST_GAIN, _MOST_DOUBT = 0.7, 8.0  # in ln L; the first for each resolved frequency in one deviation of a hump
_LONGEST_BRIDGE = 5  # cadences
_OVERSAMPLING, _MOST_FREQUENCIES = 2, 1 << 22  # the modes are broader than the resolution, so few will do
_SPIKE = 20  # times the median power nearby, which noise passes once in a million


class _Hump(NamedTuple):
    score: float
    numax: float
    width: float
    height: float
    weights: Floats  # of the columns of `_shapes`


def find_combs(data: Residuals, ranges: Ranges, *, has_dipoles: bool) -> list[Comb]:
    """The likeliest combs, best first."""
    frequency, power = _spectrum(
        data, max(0.5 / data.scales.cadence, min(1.3 * ranges["numax"][1], 5 / data.scales.cadence))
    )
    if len(frequency) < 20 or not power.any():
        return []
    corners = np.geomspace(frequency[0], frequency[-1], 2 + int(np.log2(frequency[-1] / frequency[0])))
    hump = _find_hump(frequency, _without_spikes(frequency, power), corners, ranges["numax"], data.scales)
    near = np.abs(frequency - hump.numax) < 3 * hump.width
    if near.sum() < 20:
        return []
    frequency, power = frequency[near], power[near]
    shapes = _shapes(frequency, corners, hump.numax, hump.width, data.scales.cadence)
    smooth = shapes @ hump.weights
    # To first order, this is what ln L gains if the hump's power gathers at a frequency.
    gain = shapes[:, -1] / smooth * (np.minimum(power / smooth, 8) - 1)
    variance = max(hump.height * np.sqrt(2 * np.pi) * hump.width, 1e-4 * data.scales.scatter**2)
    return [
        Comb(hump.numax, dnu, epsilon, hump.width, variance)
        for dnu, epsilon in _find_spacings(frequency - hump.numax, gain, hump, ranges["dnu"], has_dipoles)
    ]


def usual_spacing(numax: float) -> float:
    return 0.263 * MICROHERTZ * (numax / MICROHERTZ) ** 0.772  # Stello et al. 2009


def usual_width(numax: float) -> float:
    return 0.28 * MICROHERTZ * (numax / MICROHERTZ) ** 0.88  # Mosser et al. 2012, as a deviation


def usual_height(numax: float, full_flux: float) -> float:
    return 2e7 * (numax / MICROHERTZ) ** -2.38 * (1e-6 * full_flux) ** 2 / MICROHERTZ  # Mosser et al. 2012


def _spectrum(data: Residuals, highest: float) -> tuple[Floats, Floats]:
    """The weighted periodogram, one-sided and for each cycle a day, at the frequencies that the span resolves.

    Short gaps are filled with straight lines. Left empty, they scatter slow variability over every frequency. So would
    uneven weights, so a poor point is drawn towards the line through its good neighbours.
    """
    scales = data.scales
    trust = np.minimum(data.weight / np.median(data.weight), 1)
    is_good = trust > 0.5
    value = trust * data.value + (1 - trust) * np.interp(data.time, data.time[is_good], data.value[is_good])
    steps = np.rint(np.diff(data.time) / scales.cadence)
    knots = np.append(0, np.cumsum(np.where((steps >= 1) & (steps <= _LONGEST_BRIDGE), steps, 1)))
    time, value = (np.interp(np.arange(knots[-1] + 1), knots, x) for x in (data.time - scales.start, value))
    step = max(1 / (_OVERSAMPLING * scales.span), highest / _MOST_FREQUENCIES)
    grid = Grid(2 / scales.span, step, max(int((highest - 2 / scales.span) / step), 1))
    return grid.frequency, np.abs(transform(time, value, grid)) ** 2 * 2 * scales.cadence / len(time)


def _without_spikes(frequency: Floats, power: Floats) -> Floats:
    """Cut down single high peaks, of rotation or a binary, which would pass for a hump."""
    edges = np.searchsorted(frequency, frequency[0] * 1.4 ** np.arange(1, np.log(frequency[-1] / frequency[0]) / 0.34))
    bands = [band for band in np.split(power, edges) if len(band)]
    return np.concatenate([np.minimum(band, _SPIKE * np.median(band)) for band in bands]) + 1e-12 * power.mean()


def _shapes(frequency: Floats, corners: Floats, numax: float, width: float, cadence: float) -> Floats:
    """White noise, a falling background at every scale, and last the hump, which alone can rise."""
    smearing = np.sinc(np.minimum(frequency * cadence, 0.5)) ** 2
    background = smearing[:, None] / (1 + (frequency[:, None] / corners) ** 4)
    # Even sampling folds what lies above the Nyquist frequency back below it.
    images = (frequency, 1 / cadence - frequency) if frequency[-1] * cadence < 0.51 else (frequency,)
    hump = sum(np.exp(-0.5 * ((image - numax) / width) ** 2) for image in images) * smearing
    return np.column_stack([np.ones_like(frequency), background, hump])


def _find_hump(
    frequency: Floats, power: Floats, corners: Floats, allowed: tuple[float, float], scales: Scales
) -> _Hump:
    """Try each numax, fitting the heights of the shapes to the binned periodogram."""
    cell = np.floor(np.log(frequency / frequency[0]) * _BINS / np.log(frequency[-1] / frequency[0]))
    cell = np.unique(cell, return_inverse=True)[1]
    size = np.bincount(cell)
    centre, binned = np.bincount(cell, frequency) / size, np.bincount(cell, power) / size
    independent = size * (frequency[1] - frequency[0]) * scales.span
    plain = _whittle(_shapes(centre, corners, 1.0, 1.0, scales.cadence)[:, :-1], binned, independent)[0]
    lowest, highest = np.clip(allowed, frequency[0], frequency[-1])
    humps = []
    for numax in np.geomspace(lowest, highest, 2 + int(np.log(highest / lowest) / _NUMAX_STEP)):
        width = usual_width(numax)
        score, weights = _whittle(_shapes(centre, corners, numax, width, scales.cadence), binned, independent)
        height = weights[-1] * np.sinc(numax * scales.cadence) ** 2
        humps.append(_Hump(score - plain, float(numax), width, height, weights))
    # Rotation stands far higher than oscillations do, but over few frequencies. So each frequency's say is capped.
    tops = [hump for i, hump in enumerate(humps) if hump.score >= max(x.score for x in humps[max(i - 5, 0) : i + 6])]
    return max(
        tops,
        key=lambda hump: (
            min(hump.score, _MOST_GAIN * hump.width * scales.span) - _doubt(hump.numax, hump.height, scales.full_flux)
        ),
    )


def _doubt(numax: float, height: float, full_flux: float) -> float:
    """What a hump loses in ln L for being far fainter than a star's at that numax, as chance ones are."""
    usual = usual_height(numax, full_flux)
    return min(2 * np.log(max(usual / 4 / (height + 1e-12 * usual + 1e-300), 1)) ** 2, _MOST_DOUBT)


def _whittle(shapes: Floats, power: Floats, count: Floats) -> tuple[float, Floats]:
    """The best ln L (Whittle 1953) of a binned periodogram, and the shapes' weights, by reweighted least squares."""
    from scipy.optimize import nnls

    model = power
    for _ in range(4):
        scale = np.sqrt(count) / model
        norm = np.linalg.norm(shapes * scale[:, None], axis=0) + 1e-300
        weights = nnls(shapes * scale[:, None] / norm, power * scale, maxiter=2000)[0] / norm
        model = shapes @ weights + 1e-12 * power
    return -float(count @ (np.log(model) + power / model)), weights


def _find_spacings(
    distance: Floats, gain: Floats, hump: _Hump, allowed: tuple[float, float], has_dipoles: bool
) -> list[tuple[float, float]]:
    """Fold the gain on each spacing near the usual one, and match it with the pattern of modes."""
    usual = usual_spacing(hump.numax)
    low, high = max(_DNU_RANGE[0] * usual, allowed[0]), min(_DNU_RANGE[1] * usual, allowed[1])
    if low > high or allowed[1] < 2 * allowed[0]:
        low, high = max(allowed[0], allowed[1] / 100), allowed[1]
    trials = np.geomspace(low, high, min(2 + int(np.log(high / low) / _DNU_STEP), 2000))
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
