"""Ephemerides that the sampling cannot tell from a known one: across a long gap, or between two lone transits.

They are the peaks of the window function (Deeming 1975), with each point weighted by what it says of the signal.
"""

import numpy as np

from celcli.containers import Floats
from celcli.model.problem import Problem
from celcli.search.periodogram import Grid, local_maxima, transform

_OVERSAMPLING = 8  # of the window function
_LEAST_POWER = 0.6  # of the window function, which is 1 at zero: a lower peak puts most cycles out of phase
_MAX_CYCLES = 2e6
_NEWTON_STEPS = 3
_BLOCK = 2_000_000  # peaks × cycles at once


def find_aliases(
    time: Floats, weight: Floats, period: float, epoch: float, allowed: tuple[float, float], count: int = 240
) -> tuple[Floats, Floats]:
    """Return up to `count` other periods in the allowed range, nearest first, and an epoch of each near the given one.

    `weight` is what each point says of the signal. Summed in each cycle it gives a window function, whose peaks are
    the changes of frequency that leave every observed cycle in phase. Times and periods are in days.
    """
    cycles, cycle_of_point = np.unique(np.rint((time - epoch) / period)[weight > 0], return_inverse=True)
    if len(cycles) < 2 or np.ptp(cycles) > _MAX_CYCLES:
        return np.empty(0), np.empty(0)
    weight = np.bincount(cycle_of_point, weight[weight > 0]) / weight.sum()
    grid_size = _OVERSAMPLING * int(np.ptp(cycles))
    shifts = _window_peaks(cycles, weight, grid_size, min(count, _BLOCK // len(cycles) + 8))
    phases = np.angle(np.exp(2j * np.pi * np.outer(shifts, cycles)) @ weight) / (2 * np.pi)

    # The window function repeats at each multiple of the frequency.
    ratios = (shifts + np.arange(count // len(shifts) + 2)[:, None]).ravel()  # of each frequency to the known one
    periods = period / np.maximum(ratios, 1e-9)
    is_allowed = (periods >= allowed[0]) & (periods <= allowed[1])
    is_alias = is_allowed & (np.abs(ratios - 1) * grid_size > 1) & (ratios * grid_size > 1)
    nearest = np.flatnonzero(is_alias)[np.argsort(np.abs(np.log(ratios[is_alias])))][:count]
    return periods[nearest], epoch + (np.resize(phases, len(ratios)) * periods)[nearest]


def _window_peaks(cycles: Floats, weight: Floats, grid_size: int, count: int) -> Floats:
    """Return up to `count` high peaks of the window function, nearest to zero first, as fractions of the frequency.

    Newton's method refines them, as a transit needs each to a thousandth of its width.
    """
    window = np.abs(transform(cycles, weight, Grid(-0.5, 1 / grid_size, grid_size)))
    peaks = local_maxima(window)
    beside = np.maximum(np.roll(window, 1), np.roll(window, -1))  # its two ends are neighbours
    shifts = peaks[window[peaks] >= np.maximum(beside[peaks], _LEAST_POWER)] / grid_size - 0.5
    shifts = shifts[np.argsort(np.abs(shifts))][:count]

    centred = 2 * np.pi * (cycles - weight @ cycles)
    for _ in range(_NEWTON_STEPS):
        phasors = np.exp(1j * np.outer(shifts, centred)) * weight
        phasors *= np.exp(-1j * np.angle(phasors.sum(axis=1)))[:, None]
        step = phasors.imag @ centred / np.maximum(phasors.real @ centred**2, 1e-300)
        shifts = shifts - np.clip(step, -1 / grid_size, 1 / grid_size)
    return shifts


def signal_weights(problem: Problem, theta: Floats, name: str) -> Floats:
    """Return the squared signal-to-noise ratio, at each point, of the part of the mean that has this name."""
    model, curve = problem.model, problem.curve
    noise = np.take([model.scales_of([index]).noise for index in range(len(curve.series))], curve.series_index)
    return np.nan_to_num(problem.mean.parts(theta)[name]) ** 2 / (curve.error**2 + noise**2)


def central_time(time: Floats, weight: Floats) -> float:
    """Return the weighted median of the times. A mean could lie in a gap, where each alias has another phase."""
    return time[np.argmax(weight.cumsum() >= weight.sum() / 2)]
