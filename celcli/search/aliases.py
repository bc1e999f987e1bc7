"""Ephemerides that the sampling cannot tell from a known one: across a long gap, or between two lone transits."""

import numpy as np

from celcli.containers import Floats
from celcli.model.problem import Problem
from celcli.search.periodogram import Grid, local_maxima, transform
from celcli.solver import Values

_OVERSAMPLING = 8
_ALIKE = 0.6  # of the window's height at zero: a lower peak of it puts most cycles out of phase
_MOST, _MOST_CYCLES = 240, 2e6
_NEWTON_STEPS, _BLOCK = 3, 2_000_000  # the second in peaks × cycles


def find_aliases(
    time: Floats, weight: Floats, period: float, epoch: float, allowed: tuple[float, float], most: int = _MOST
) -> tuple[Floats, Floats]:
    """Other periods in the allowed range, nearest first, and an epoch of each near the given one.

    `weight` is what each point says of the signal. Summed in each cycle it gives a window function, whose peaks are
    the changes of frequency that leave every observed cycle in phase.
    """
    cycles, which = np.unique(np.rint((time - epoch) / period)[weight > 0], return_inverse=True)
    if len(cycles) < 2 or np.ptp(cycles) > _MOST_CYCLES:
        return np.empty(0), np.empty(0)
    weight = np.bincount(which, weight[weight > 0]) / weight.sum()
    size = _OVERSAMPLING * int(np.ptp(cycles))
    window = np.abs(transform(cycles, weight, Grid(-0.5, 1 / size, size)))
    peaks = local_maxima(window)
    beside = np.maximum(np.roll(window, 1), np.roll(window, -1))  # its two ends are neighbours
    shifts = peaks[window[peaks] >= np.maximum(beside[peaks], _ALIKE)] / size - 0.5
    shifts = _sharpened(shifts[np.argsort(np.abs(shifts))][: min(most, _BLOCK // len(cycles) + 8)], cycles, weight)
    lags = np.angle(np.exp(2j * np.pi * np.outer(shifts, cycles)) @ weight) / (2 * np.pi)
    # The window repeats with each whole turn a cycle.
    turns = (shifts + np.arange(most // len(shifts) + 2)[:, None]).ravel()
    periods, lags = period / np.maximum(turns, 1e-9), np.resize(lags, len(turns))
    is_other = (periods >= allowed[0]) & (periods <= allowed[1]) & (np.abs(turns - 1) * size > 1) & (turns * size > 1)
    order = np.flatnonzero(is_other)[np.argsort(np.abs(np.log(turns[is_other])))][:most]
    return periods[order], epoch + (lags * periods)[order]


def _sharpened(shifts: Floats, cycles: Floats, weight: Floats) -> Floats:
    """Newton's method on the window's height. A transit needs its peaks to a thousandth of their width."""
    centred = 2 * np.pi * (cycles - weight @ cycles)
    reach = 1 / (_OVERSAMPLING * np.ptp(cycles))
    for _ in range(_NEWTON_STEPS):
        waves = np.exp(1j * np.outer(shifts, centred)) * weight
        waves *= np.exp(-1j * np.angle(waves.sum(axis=1)))[:, None]
        shifts = shifts - np.clip(waves.imag @ centred / np.maximum(waves.real @ centred**2, 1e-300), -reach, reach)
    return shifts


def signal_weights(problem: Problem, theta: Floats, name: str) -> Floats:
    """What each point says of the part of the mean that has this name."""
    model, curve = problem.model, problem.curve
    noise = np.take([model.scales_of([index]).noise for index in range(len(curve.series))], curve.series_index)
    return np.nan_to_num(problem.mean.parts(theta)[name]) ** 2 / (curve.error**2 + noise**2)


def central_time(time: Floats, weight: Floats) -> float:
    """A median, and so where there are data: in a gap, the phase would differ from one alias to the next."""
    return time[np.argmax(weight.cumsum() >= weight.sum() / 2)]


def nearest_repeat(epoch: Floats, period: Values, wanted: float, low: Values, high: Values) -> tuple[Floats, Floats]:
    """The turns to the repeat within the limits that is nearest the wanted time, and how many they hold.

    Where they hold none, it leads outside.
    """
    first, last = np.ceil((low - epoch) / period), np.floor((high - epoch) / period)
    return np.minimum(np.maximum(np.rint((wanted - epoch) / period), first), last), last - first + 1
